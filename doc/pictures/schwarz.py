"""Draws the figures of method.md and coarse-levels.md. Needs python3-matplotlib.

    /usr/bin/python3 doc/pictures/schwarz.py
"""

from pathlib import Path
from typing import Any

import numpy
from matplotlib import pyplot

BLUE, PALE, RED, GREY = "#1f5fa8", "#cfe0f3", "#c23b22", "#b0b0b0"


def save(figure: Any, name: str) -> None:
    with pyplot.rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
        figure.savefig(Path(__file__).with_name(name + ".svg"), metadata={"Date": None})


def square(axes: Any, low: float, high: float, **style: Any) -> None:
    axes.add_patch(pyplot.Rectangle((low, low), high - low, high - low, **style))


def show_overlap(axes: Any) -> None:
    square(axes, 4, 14, color=PALE)
    square(axes, 6, 12, color="#7fa9d8")
    for step, colour, width in ((1, GREY, 0.3), (6, "black", 0.8)):
        lines = range(0, 19, step)
        axes.hlines(lines, 0, 18, colour, linewidth=width)
        axes.vlines(lines, 0, 18, colour, linewidth=width)
    square(axes, 4, 14, fill=False, color=RED, linewidth=2, zorder=3)
    for text, x, y in (("artificial\nboundary", 14, 13), ("overlap", 13, 9.5), ("core", 10, 6.8)):
        axes.annotate(text, (x, y), (19, y), va="center", arrowprops={"arrowstyle": "-", "shrinkB": 0})
    axes.set(aspect="equal", xlim=(-0.2, 24), ylim=(-0.2, 18.2))
    axes.axis("off")


def show_sweep(axes: Any, title: str, length: float) -> None:
    """For -u'' = 2 from u = 0, with w + length dw/dn = 0 on the artificial boundaries."""
    end = 0.6
    slope = (end**2 + 2 * length * end) / (end + length)
    x = numpy.linspace(0, 1, 41)
    axes.axvspan(1 - end, end, color=PALE)
    axes.plot(x, x * (1 - x), "k:")
    axes.text(0.5, 0.26, "solution", ha="center")
    for reach, style in ((end, {"color": RED, "linewidth": 1}), (0.5, {"color": BLUE, "linewidth": 2.5})):
        for points in (reach * x, 1 - reach * x):
            axes.plot(points, reach * x * (slope - reach * x), **style)
    axes.text(0.27, 0.27 * (slope - 0.27) - 0.04, "N(u)", color=BLUE, ha="center")
    axes.set(title=title, xlim=(0, 1), ylim=(0, 0.29), xticks=[0, 0.4, 0.6, 1], yticks=[])


def geneo_function(coefficient: Any, ramp: Any) -> Any:
    """A function D v, from the lowest modes of A v = lambda D A D v on bilinear cells, that lives on the first channel."""
    n = len(ramp)
    cell = numpy.array([[4, -1, -1, -2], [-1, 4, -2, -1], [-1, -2, 4, -1], [-2, -1, -1, 4]]) / 6
    a = 1e-8 * numpy.eye(n * n)
    for (i, j), value in numpy.ndenumerate(coefficient):
        nodes = i * n + j + numpy.array([0, 1, n, n + 1])
        a[numpy.ix_(nodes, nodes)] += value * cell
    d = ramp.ravel()
    inverse = numpy.linalg.inv(numpy.linalg.cholesky(a))
    modes = inverse.T @ numpy.linalg.eigh(inverse @ (d[:, None] * a * d) @ inverse.T)[1][:, -2:]
    on_channels = numpy.flatnonzero(coefficient[:, 0] > 1) * n + n // 2
    return (d * (modes @ numpy.linalg.solve(modes[on_channels], [1, 0]))).reshape(n, n)


def show_coarse_functions(all_axes: Any) -> None:
    """On 3 x 3 subdomains of 12 x 12 cells, with an overlap of 2."""
    x = numpy.arange(37)
    weight = numpy.interp(x, [11, 13, 23, 25], [0, 1, 1, 0])
    hat = numpy.interp(x, [0, 12, 24], [0, 1, 0])
    ramp = numpy.interp(x[10:27], [10, 14, 22, 26], [0, 1, 1, 0])
    coefficient = numpy.ones((16, 16))
    coefficient[[5, 10]] = 1e4
    functions = {"nicolaides": numpy.outer(weight, weight), "mesh": numpy.outer(hat, hat),
                 "geneo, with two channels": numpy.pad(geneo_function(coefficient, numpy.outer(ramp, ramp)), 10)}
    for axes, (title, values) in zip(all_axes, functions.items()):
        axes.imshow(values, cmap="Blues", vmin=0, vmax=1, origin="lower", interpolation="none")
        axes.hlines([12, 24], 0, 36, "black", linewidth=0.8)
        axes.vlines([12, 24], 0, 36, "black", linewidth=0.8)
        axes.set(title=title, xlim=(0, 36), ylim=(0, 36), xticks=[], yticks=[])
    all_axes[-1].hlines([15.5, 20.5], 0, 36, RED, linewidth=1.5)


def main() -> None:
    pyplot.rc("axes", titlesize=10)
    figure, axes = pyplot.subplots(figsize=(4.2, 3.2), layout="constrained")
    show_overlap(axes)
    save(figure, "overlap")

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(7.2, 2.4), layout="constrained")
    show_sweep(left, "Dirichlet transmission", 0)
    show_sweep(right, "Robin transmission, p = 1.5", 1 / 1.5)
    save(figure, "sweep")

    figure, all_axes = pyplot.subplots(1, 3, figsize=(7.2, 2.6), layout="constrained")
    show_coarse_functions(all_axes)
    save(figure, "coarse-functions")


if __name__ == "__main__":
    main()
