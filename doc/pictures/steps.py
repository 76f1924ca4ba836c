"""Runs the steps, and draws their pictures. Needs what gallery.py does.

    /usr/bin/python3 doc/pictures/steps.py build
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy
from gallery import Solution, new_figure, save, show_in_space
from matplotlib import collections
from vtkmodules.util.numpy_support import vtk_to_numpy


def run(step: str, directory: Path, methods: list[str]) -> Path:
    """Gives the directory of the results."""
    sweep = ["--output", "output/" + step, "--sweep", "Solver/Method=" + ";".join(methods)] if methods else []
    subprocess.run([Path(sys.argv[1]).resolve() / step, *sweep], cwd=directory, check=True, capture_output=True)
    return directory / "output" / step


def show_residuals(axes: Any, results: Path, methods: list[str], cost: str) -> None:
    for number, method in enumerate(methods, 1):
        with open(results / f"run-{number}/history.csv", newline="") as file:
            steps = list(csv.DictReader(file))
        first = json.loads((results / f"run-{number}/summary.json").read_text())["solves"][0]["initial_residual"]
        costs = numpy.cumsum([0] + [1 if cost == "steps" else int(step["subdomain_solves"]) for step in steps])
        axes.semilogy(costs, [first] + [float(step["residual"]) for step in steps], "o-" if len(steps) < 20 else "-", label=method)
    axes.set(title="residual", xlabel=cost)
    axes.legend(frameon=False, loc="upper right")


def show_subdomains(axes: Any, solution: Solution, n_parts_of_a_cell: int) -> None:
    """deal.II writes a cell of degree 2 in parts, and its data at their points."""
    parts = solution.polygons().reshape(-1, n_parts_of_a_cell, 4)
    corners = numpy.column_stack([parts[:, 0, 0], parts[:, 1, 1], parts[:, 3, 2], parts[:, 2, 3]])
    cells = collections.PolyCollection(solution.points[corners, :2], array=solution["subdomain"][corners[:, 0]] * 7 % 12,
                                       cmap="Set3", edgecolors="0.2", linewidths=0.15)
    axes.add_collection(cells)
    axes.autoscale_view()
    axes.set(title="mesh and subdomains", aspect="equal")


def step_1(figure: Any, directory: Path) -> None:
    methods = ["oraspen", "raspen", "newton(preconditioner=ras)"]
    results = run("step-1", directory, methods)
    left, right = figure.subplots(1, 2)
    solution = Solution(0, results / "run-1/solution-0000.vtu")
    solution.fill(left, solution["u"], numpy.linspace(1, 1.042, 15), "inferno", "u, and the subdomains", [1, 1.02, 1.04])
    subdomains = vtk_to_numpy(solution.grid.GetCellData().GetArray("subdomain"))
    for number in numpy.unique(subdomains):
        corners = solution.points[solution.polygons()[subdomains == number], :2]
        (x0, y0), (x1, y1) = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        left.plot([x0, x1, x1], [y0, y0, y1], color="white", linewidth=0.5)
    show_residuals(right, results, methods, "subdomain solves")


def step_2(figure: Any, directory: Path) -> None:
    methods = ["raspen", "raspen(coarse_space=mesh)", "aspin"]
    results = run("step-2", directory, methods)
    left, right = figure.subplots(1, 2)
    x, u, _ = numpy.loadtxt(results / "run-1/solution.csv", delimiter=",", skiprows=1).T
    left.plot(x, u)
    left.set(title="u", xlabel="x")
    show_residuals(right, results, methods, "subdomain solves")


def step_3(figure: Any, directory: Path) -> None:
    methods = ["ras", "aitken -L ras", "aitken -L gsn(steps=5) * newton"]
    results = run("step-3", directory, methods)
    left, right = figure.subplots(1, 2)
    solution = Solution(0, results / "run-1/solution-0000.vtu")
    solution.fill(left, solution["u"], numpy.linspace(0, 0.8, 17), "inferno", "u", [0, 0.4, 0.8])
    show_residuals(right, results, methods, "steps")


def step_4(figure: Any, directory: Path) -> None:
    results = run("step-4", directory, [])
    first = Solution(0, results / "solution-0.vtu")
    corners = numpy.column_stack([first.x, first.y, first["u"]])[first.polygons()]
    show_in_space(figure, 121, corners, corners[..., 2].mean(axis=1), "RdYlBu_r", "the film", 0.1).view_init(20, -60)
    show_subdomains(figure.add_subplot(122), Solution(0, results / "solution-5.vtu"), 4)


def step_5(figure: Any, directory: Path) -> None:
    solution = Solution(0, next(run("step-5", directory, []).glob("solution_*4.0.vtu")))
    left, middle, right = figure.subplots(1, 3)
    solution.fill(left, solution["V"], numpy.linspace(-3, 3, 25), "RdBu_r", "V", [-3, 0, 3])
    solution.fill(middle, solution["T"], numpy.linspace(1, 3.2, 23), "inferno", "T", [1, 2, 3])
    show_subdomains(right, solution, 4)


def step_6(figure: Any, directory: Path) -> None:
    solution = Solution(0, next(run("step-6", directory, []).glob("solution_*0.0.vtu")))
    upper, lower = figure.subplots(2, 1)
    solution.fill(upper, numpy.linalg.norm(solution["velocity"], axis=1), numpy.linspace(0, 0.4, 21), "viridis", "speed", [0, 0.2, 0.4])
    show_subdomains(lower, solution, 4)


def main() -> None:
    for draw in (step_1, step_2, step_3, step_4, step_5, step_6):
        figure = new_figure(2.6 if draw is step_5 else 3.4)
        with tempfile.TemporaryDirectory() as directory:
            draw(figure, Path(directory))
        save(figure, draw.__name__.replace("_", "-"))


if __name__ == "__main__":
    main()
