"""Draws the pictures of flow and solids from the results of their runs. Needs what gallery.py does.

    for file in prm/flow/*.prm prm/solids/*.prm; do ./run "$file"; done
    /usr/bin/python3 doc/pictures/flow_solids.py output
"""

import sys
from pathlib import Path
from typing import Any

import numpy
from gallery import KNOWN, Solution, new_figure, read_series, save, show_in_space
from matplotlib import tri


def draw_streamlines(axes: Any, solution: Solution, velocity: Any, density: float) -> None:
    mesh = tri.Triangulation(solution.x, solution.y, solution.triangles())
    x, y = numpy.meshgrid(*(numpy.linspace(c.min(), c.max(), 300) for c in (solution.x, solution.y)))
    u, v = (tri.LinearTriInterpolator(mesh, velocity[:, d])(x, y) for d in range(2))
    axes.streamplot(x, y, u, v, density=density, color="0.2", linewidth=0.4, arrowsize=0.5)


def cavity(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2)
    solution = series[-1]
    solution.fill(left, solution["vorticity"], numpy.linspace(-5, 5, 21), "RdBu_r", "vorticity and streamlines", [-5, 0, 5])
    draw_streamlines(left, solution, solution["velocity"], 1.3)
    for across, along, name, label in ((solution.x, solution.y, "ux", "ux against y"), (solution.y, solution.x, "uy", "uy against x")):
        line = numpy.flatnonzero(abs(across - 0.5) < 1e-9)
        line = line[numpy.argsort(along[line])]
        right.plot(along[line], solution[name][line], label=label)
    right.plot([0.1717, 0.1578, 0.9092], [-0.388570, 0.376945, -0.527077], "ko", markersize=4, label="Botella and Peyret")
    right.set(title="along the centre lines")
    right.legend(frameon=False)


def cylinder(figure: Any, series: list[Solution]) -> None:
    upper, lower = figure.subplots(2, 1)
    solution = series[-1]
    solution.fill(upper, numpy.linalg.norm(solution["velocity"], axis=1), numpy.linspace(0, 0.4, 21), "viridis", "speed", [0, 0.2, 0.4])
    solution.fill(lower, solution["p"], numpy.linspace(-0.02, 0.14, 17), "magma", "pressure", [0, 0.06, 0.12])


def kovasznay(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2)
    solution = series[-1]
    solution.fill(left, solution["ux"], numpy.linspace(-0.7, 2.7, 18), "YlOrRd", "ux and streamlines", [0, 1, 2])
    draw_streamlines(left, solution, solution["velocity"], 1)
    solution.fill(right, solution["vorticity"], numpy.linspace(-10, 10, 21), "RdBu_r", "vorticity", [-10, 0, 10])


def heated_cavity(figure: Any, series: list[Solution]) -> None:
    for axes, solution in zip(figure.subplots(1, 4, sharey=True), series):
        solution.fill(axes, solution["T"], numpy.linspace(0, 1, 21), "coolwarm", f"T at Ra {solution.time:.0e}".replace("+0", ""))


def cook(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    solution = series[-1]
    solution.fill(left, solution["uy"], numpy.linspace(0, 15.5, 32), "viridis", "uy", [0, 5, 10, 15])
    solution.x, solution.y, _ = (solution.points + solution["displacement"]).T
    solution.fill(right, solution["von_mises"], numpy.linspace(0, 0.14, 15), "inferno", "von Mises stress, deformed", [0, 0.07, 0.14])


def tube(figure: Any, series: list[Solution]) -> None:
    solution = series[-1]
    faces = solution.polygons()
    for place, points, name in ((121, solution.points, "p"), (122, solution.points + solution["displacement"], "von_mises")):
        title = "p, on the mesh" if name == "p" else "von Mises stress, deformed"
        show_in_space(figure, place, points[:, [2, 0, 1]][faces], solution[name][faces].mean(axis=1), "plasma", title, 0).view_init(15, -115)


def stretch(figure: Any, series: list[Solution]) -> None:
    solution = series[-1]
    faces = solution.polygons()
    for place, points, title in ((121, solution.points, "ux, on the mesh"), (122, solution.points + solution["displacement"], "deformed")):
        show_in_space(figure, place, points[faces], solution["ux"][faces].mean(axis=1), "viridis", title, 0.3)


def thick_cylinder(figure: Any, series: list[Solution]) -> None:
    left, right = figure.subplots(1, 2)
    series[-1].fill(left, 1e3 * series[-1]["equivalent_plastic_strain"], numpy.linspace(0, 3, 16), "Reds", "equivalent plastic strain, in 0.001", [0, 1, 2, 3])
    for solution, label in ((series[0], "at 0.1 GPa"), (series[-2], "at 0.18 GPa"), (series[-1], "unloaded")):
        right.plot(*solution.along_x("hoop_stress"), "o", markersize=3, label=label)
    r, k, c = numpy.linspace(100, 200), 0.24 / 3**0.5, 159.8
    loaded = k * numpy.where(r < c, 1 + (c / 200)**2 + 2 * numpy.log(r / c), (c / 200)**2 + (c / r)**2)
    right.plot(r, loaded, **KNOWN)
    right.plot(r, loaded - 0.06 * (1 + (200 / r)**2), label="Hill", **KNOWN)
    right.set(title="hoop stress (GPa)", xlabel="radius (mm)")
    right.legend(frameon=False)


def main() -> None:
    for draw in (cavity, cylinder, kovasznay, heated_cavity, cook, stretch, tube, thick_cylinder):
        name = draw.__name__.replace("_", "-")
        figure = new_figure(2.4 if draw is heated_cavity else 3.4)
        draw(figure, read_series(Path(sys.argv[1]) / name))
        save(figure, "gallery-" + name)


if __name__ == "__main__":
    main()
