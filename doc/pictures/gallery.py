"""Draws the gallery's pictures from the results of its runs. Needs python3-matplotlib and VTK's Python modules.

    for file in prm/gallery/*.prm; do ./run "$file"; done
    /usr/bin/python3 doc/pictures/gallery.py output
"""

import io
import sys
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from typing import Any

import numpy
from matplotlib import cm, collections, colors, pyplot
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

KNOWN = {"color": "black", "linestyle": "--", "linewidth": 1}


class Solution:
    """The points and values of a VTU file, and the polygons that show: its cells or, in 3D, its surface."""

    def __init__(self, time: float, path: Path) -> None:
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        surface = vtkDataSetSurfaceFilter()
        surface.SetInputConnection(reader.GetOutputPort())
        surface.Update()
        self.time, self.grid = time, surface.GetOutput()
        self.points = vtk_to_numpy(self.grid.GetPoints().GetData())
        self.x, self.y, _ = self.points.T

    def __getitem__(self, name: str) -> Any:
        return vtk_to_numpy(self.grid.GetPointData().GetArray(name))

    def polygons(self) -> Any:
        return vtk_to_numpy(self.grid.GetPolys().GetConnectivityArray()).reshape(self.grid.GetNumberOfPolys(), -1)

    def triangles(self) -> Any:
        polygons = self.polygons()
        return numpy.vstack([polygons[:, [0, k, k + 1]] for k in range(1, polygons.shape[1] - 1)])

    def along_x(self, name: str) -> tuple[Any, Any]:
        on_axis = numpy.flatnonzero(abs(self.y) < 1e-9)
        order = on_axis[numpy.argsort(self.x[on_axis])]
        return self.x[order], self[name][order]

    def fill(self, axes: Any, values: Any, levels: Any, cmap: str, title: str, ticks: Any = None) -> None:
        picture = axes.tricontourf(self.x, self.y, self.triangles(), values.clip(levels[0], levels[-1] - 1e-6 * (levels[-1] - levels[0])), levels, cmap=cmap)
        axes.set(title=title, aspect="equal")
        if ticks:
            axes.figure.colorbar(picture, ax=axes, ticks=ticks)


def read_series(directory: Path) -> list[Solution]:
    entries = ElementTree.parse(directory / "solution.pvd").iter("DataSet")
    return [Solution(float(entry.attrib["timestep"]), directory / entry.attrib["file"]) for entry in entries]


def new_figure(height: float = 3.4) -> Any:
    return pyplot.figure(figsize=(8.6, height), layout="constrained")


def save(figure: Any, name: str) -> None:
    # A palette makes the file a third of the size.
    picture = io.BytesIO()
    figure.savefig(picture, dpi=90)
    Image.open(picture).convert("RGB").quantize().save(Path(__file__).with_name(name + ".png"), optimize=True)


def show_in_space(figure: Any, place: int, corners: Any, values: Any, cmap: str, title: str, linewidth: float) -> Any:
    axes = figure.add_subplot(place, projection="3d")
    scale = cm.ScalarMappable(colors.Normalize(values.min(), values.max()), cmap)
    axes.add_collection3d(Poly3DCollection(corners, facecolors=scale.to_rgba(values), edgecolors="0.2", linewidths=linewidth))
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    axes.set(title=title, xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    axes.set_box_aspect(high - low, zoom=1.15)
    axes.set_axis_off()
    figure.colorbar(scale, ax=axes, shrink=0.8)
    return axes


def richards(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    for solution in series[1:]:
        depth, head = solution.along_x("h")
        left.plot(head, depth)
        right.plot(0.1 + 0.27 / numpy.hypot(1, 0.03 * head), depth, label=f"{solution.time:g} h")
    left.set(title="pressure head (cm)", ylabel="depth (cm)", ylim=(200, 0))
    right.set(title="water content")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def magnet(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2)
    solution = series[-1]
    triangles = solution.polygons()
    edges = solution.points[triangles[:, 1:], :2] - solution.points[triangles[:, :1], :2]
    rises = solution["A"][triangles[:, 1:]] - solution["A"][triangles[:, :1]]
    induction = numpy.linalg.norm(numpy.linalg.solve(edges, rises[..., None])[..., 0], axis=1)
    figure.colorbar(left.tripcolor(solution.x, solution.y, triangles, induction, cmap="viridis"))
    left.tricontour(solution.x, solution.y, triangles, solution["A"], numpy.linspace(0.004, 0.036, 6), colors="white", linewidths=0.6)
    left.set(title="B (T), and field lines", aspect="equal")
    right.plot(numpy.linalg.norm(solution.points[triangles].mean(axis=1), axis=1), induction, ".", markersize=2)
    radius = numpy.linspace(0.01, 0.04)
    field = 1e6 * 0.005**2 / (2 * radius)
    right.plot(radius, 4e-7 * numpy.pi * field + 1.2 * numpy.arctan(field / 250), label="Ampère's law", **KNOWN)
    right.set(title="B (T)", xlabel="radius (m)")
    right.legend(frameon=False)


def radiation(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2)
    solution = series[-1]
    solution.fill(left, solution["T"], numpy.linspace(800, 1500, 15), "inferno", "temperature (K)", [800, 1000, 1200, 1400])
    radius, temperature = solution.along_x("T")
    right.plot(radius[radius > 0], temperature[radius > 0], "o-", markersize=3)
    right.set(title="temperature (K)", xlabel="radius (m)")


def minimal_surface(figure: Any, series: list[Solution]) -> None:
    solution = series[-1]
    corners = numpy.column_stack([solution.x, solution.y, solution["u"]])[solution.polygons()]
    show_in_space(figure, 121, corners, corners[..., 2].mean(axis=1), "RdYlBu_r", "the film", 0.1).view_init(25, -65)
    right = figure.add_subplot(122)
    right.add_collection(collections.PolyCollection(corners[..., :2], facecolors="none", edgecolors="black", linewidths=0.2))
    right.set(title="the last mesh", aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.4, 1.4))


def porous_medium(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2)
    series[-1].fill(left, series[-1]["u"], numpy.linspace(0, 0.016, 17), "Blues", "u at t = 16", [0, 0.008, 0.016])
    for solution in (series[0], series[1], series[-1]):
        x, u = solution.along_x("u")
        right.plot(x, u, "o", markersize=3, label=f"t = {solution.time:g}")
        (known,) = right.plot(x, (1 - x**2 / solution.time**0.5).clip(0) / (16 * solution.time**0.5), **KNOWN)
    known.set_label("Barenblatt")
    right.set(title="u along the x axis")
    right.legend(frameon=False)


def autocatalysis(figure: Any, series: list[Solution]) -> None:
    panels = figure.subplot_mosaic([["0", "all"], ["1", "all"], ["3", "all"]])
    for k in (0, 1, 3):
        series[k].fill(panels[str(k)], series[k]["b"], numpy.linspace(0, 1, 11), "Oranges", f"b at t = {series[k].time:g}")
    for solution in series[1:]:
        panels["all"].plot(*solution.along_x("b"), color="C1")
        panels["all"].plot(*solution.along_x("a"), color="C0")
    panels["all"].legend(["b", "a"], frameon=False, loc="center left")
    panels["all"].set(title="along the wall, at t = 10, 20, 30, 40")


def busbar(figure: Any, series: list[Solution]) -> None:
    solution = series[-1]
    triangles = solution.polygons()
    show_in_space(figure, 121, solution.points[triangles], solution["T"][triangles].mean(axis=1), "plasma", "temperature (K)", 0.1)
    right = figure.add_subplot(122)
    right.plot(solution["V"], solution["T"], ".", color="C1", markersize=3, label="nodes")
    potential = numpy.linspace(0, 0.1)
    right.plot(potential, numpy.sqrt(293**2 + potential * (0.1 - potential) / 2.44e-8), label="Kohlrausch", **KNOWN)
    right.set(title="temperature (K)", xlabel="potential (V)")
    right.legend(frameon=False)


def cahn_hilliard(figure: Any, series: list[Solution]) -> None:
    for axes, solution in zip(figure.subplots(1, 3, sharey=True), (series[len(series) // 4], series[len(series) // 2], series[-1])):
        solution.fill(axes, solution["c"], numpy.linspace(-1, 1, 21), "RdBu_r", f"t = {solution.time:.2g}", [-1, 0, 1] if solution is series[-1] else None)


def contact(figure: Any, series: list[Solution]) -> None:
    solution = series[-1]
    left, right = figure.subplots(1, 2)
    solution.fill(left, solution["shear"], numpy.linspace(0, 2.75, 23), "viridis", "largest shear stress", [0, 1, 2])
    left.set(xlim=(0, 0.25), ylim=(0, 0.25))
    surface = numpy.flatnonzero((abs(solution.y - 1 + numpy.sqrt(1 - solution.x**2)) < 1e-6) & (solution.x < 0.1))
    right.plot(solution.x[surface], solution["contact_pressure_uy"][surface], ".", color="C1", label="nodes")
    peak = numpy.sqrt(210 / (numpy.pi * 0.91))
    angle = numpy.linspace(0, numpy.pi / 2)
    right.plot(2 / (numpy.pi * peak) * numpy.sin(angle), peak * numpy.cos(angle), label="Hertz", **KNOWN)
    right.set(title="contact pressure", xlabel="x")
    right.legend(frameon=False)


def dam(figure: Any, series: list[Solution]) -> None:
    solution = series[-1]
    left, right = figure.subplots(1, 2)
    solution.fill(left, solution["p"] + solution.y, numpy.linspace(2, 8, 13), "Blues", "hydraulic head", [2, 4, 6, 8])
    left.tricontourf(solution.x, solution.y, solution.triangles(), solution["p"], [-1, -0.01], colors="wheat", zorder=2)
    face = numpy.flatnonzero((solution.x == solution.x.max()) & (solution.y > 2))
    right.plot(-solution["contact_pressure_p"][face], solution.y[face], ".", color="C0")
    right.set(title="outflow on the seepage face", ylabel="height", ylim=(0, 10))


def main() -> None:
    for draw in (richards, magnet, radiation, minimal_surface, porous_medium, autocatalysis, busbar, cahn_hilliard, contact, dam):
        name = draw.__name__.replace("_", "-")
        figure = new_figure()
        draw(figure, read_series(Path(sys.argv[1]) / name))
        save(figure, "gallery-" + name)


if __name__ == "__main__":
    main()
