"""Draws the pictures of paths.md and fronts.md. It needs what gallery.py needs.

    for file in prm/paths/*.prm prm/fronts/*.prm; do ./run "$file"; done
    /usr/bin/python3 doc/pictures/paths_and_fronts.py output
"""

import csv
import math
import sys
from pathlib import Path
from typing import Any

from gallery import KNOWN, new_figure, read_series, save


def draw_path(axes: Any, directory: Path, along: str, up: str, sign: float) -> None:
    with open(directory / "solves.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    for chosen, style in ((rows, ".-"), ([row for row in rows if row["fold"] == "true"], "o")):
        axes.plot([sign * float(row[along]) for row in chosen], [float(row[up]) for row in chosen], style)


def paths(output: Path) -> None:
    figure = new_figure()
    left, right = figure.subplots(1, 2)
    draw_path(left, output / "bratu", "lambda", "peak", 1)
    left.set(title="Bratu", xlabel="lambda", ylabel="largest u")
    draw_path(right, output / "arch", "probe_1_uy", "weight", -1)
    right.set(title="the arch", xlabel="deflection of the crown", ylabel="weight")
    save(figure, "paths")


def fronts(output: Path) -> None:
    figure = new_figure()
    celia, loam, stefan = figure.subplots(1, 3)
    for axes, name, stride in ((celia, "celia", 9), (loam, "loam-over-sand", 2)):
        for solution in read_series(output / name)[::stride]:
            depth, head = solution.along_x("h")
            axes.plot(head, depth)
        axes.set(title=name.replace("-", " ").capitalize(), xlabel="head (cm)", ylabel="depth (cm)")
        axes.invert_yaxis()
    x, temperature = read_series(output / "stefan")[-1].along_x("T")
    s = 0.3834099
    stefan.plot(x, temperature, color="C1", linewidth=3, label="computed")
    stefan.plot(x, [1 - math.erf(z) / math.erf(s) if z < s else (math.erfc(z) / math.erfc(s) - 1) / 2 for z in x / 2], label="Neumann", **KNOWN)
    stefan.set(title="Stefan", xlabel="x", ylabel="T", xlim=(0, 3))
    stefan.legend(frameon=False)
    save(figure, "fronts")


if __name__ == "__main__":
    paths(Path(sys.argv[1]))
    fronts(Path(sys.argv[1]))
