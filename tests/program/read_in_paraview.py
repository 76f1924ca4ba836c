"""Writes, as JSON, what ParaView sees at each time of some series. It needs no display.

    pvpython read_in_paraview.py REPORT.json SOLUTION.pvd...
"""

import json
import sys

from paraview import servermanager, simple
from vtkmodules.vtkCommonCore import reference


def describe(reader, time):
    # Integration weighs cells by their signed size, so an inverted or twisted one shows.
    integrator = simple.IntegrateVariables(Input=reader)
    integrator.UpdatePipeline(time)
    sums = servermanager.Fetch(integrator)
    grid = reader.GetClientSideObject().GetOutputDataObject(0)
    points, cells = grid.GetPointData(), grid.GetCellData()
    measure = next(array for array in map(sums.GetCellData().GetArray, ("Volume", "Area", "Length")) if array)

    def integrals(data, summed):
        return {name: summed.GetArray(name).GetTuple(0) for name in map(data.GetArrayName, range(data.GetNumberOfArrays()))}

    # Points of the first cell between its nodes, by VTK's own shape functions.
    cell, on_edge = grid.GetCell(0), [[0.0] * 3 for _ in range(2)]
    for share, point in zip((0.1, 0.7), on_edge):
        cell.EvaluateLocation(reference(0), (share, 0, 0), point, [0.0] * cell.GetNumberOfPoints())

    return {"time": time, "on_bottom_edge": on_edge, "cells": grid.GetNumberOfCells(), "measure": measure.GetValue(0),
            "point_integrals": integrals(points, sums.GetPointData()), "cell_integrals": integrals(cells, sums.GetCellData()),
            "scalars": points.GetScalars() and points.GetScalars().GetName(),
            "vectors": points.GetVectors() and points.GetVectors().GetName(),
            "subdomains": cells.GetArray("subdomain").GetRange()}


def main():
    report = {}
    for path in sys.argv[2:]:
        reader = simple.OpenDataFile(path)
        times = reader.GetProperty("TimestepValues")
        report[path] = [describe(reader, times.GetElement(k)) for k in range(len(times))]
    with open(sys.argv[1], "w") as file:
        json.dump(report, file)


if __name__ == "__main__":
    main()
