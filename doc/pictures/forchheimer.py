"""Draws the README's picture from the main job's VTU file. Needs python3-vtk9 and python3-matplotlib.

    /usr/bin/python3 doc/pictures/forchheimer.py output/forchheimer/solution-0000.vtu
"""

import sys
from pathlib import Path

import numpy
from matplotlib import colors, pyplot
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def main() -> None:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(sys.argv[1])
    reader.Update()
    grid = reader.GetOutput()
    x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
    triangles = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 3)
    pressure = vtk_to_numpy(grid.GetPointData().GetArray("u"))
    flux = numpy.linalg.norm(vtk_to_numpy(grid.GetCellData().GetArray("flux")), axis=1)
    subdomain = vtk_to_numpy(grid.GetCellData().GetArray("subdomain"))

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8.6, 3.6), layout="constrained")
    figure.colorbar(left.tricontourf(x, y, triangles, pressure, numpy.linspace(0, 1, 21), cmap="RdYlBu_r"),
                    ticks=[0, 0.5, 1])
    figure.colorbar(right.tripcolor(x, y, triangles, flux, norm=colors.LogNorm(0.5, 50), cmap="magma"))
    for number in numpy.unique(subdomain):
        nodes = triangles[subdomain == number]
        corner = (x[nodes].min(), y[nodes].min())
        right.add_patch(pyplot.Rectangle(corner, numpy.ptp(x[nodes]), numpy.ptp(y[nodes]), fill=False,
                                         color="white", linewidth=0.5))
    for axes, title in ((left, "pressure"), (right, "flux, and the subdomains")):
        axes.set(title=title, aspect="equal", xlim=(0, 1), ylim=(0, 1), xticks=[0, 1], yticks=[0, 1])
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)


if __name__ == "__main__":
    main()
