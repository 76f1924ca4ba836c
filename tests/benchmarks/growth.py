"""How the time grows with the unknowns, the triangles of a mesh file and the written steps."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

from peer import BRATU_MAXIMUM
from timing import ROOT, Side, check, medians, raspen, table


def row(label: str, small: Side, large: Side, tolerance: float) -> list[object]:
    timings = medians(small, large)
    for timing in timings:
        check(timing, BRATU_MAXIMUM, tolerance)
    times = [timing.solve + timing.setup_and_output for timing in timings]
    return [label, timings[0].counts, times[0], timings[1].counts, times[1], times[1] / times[0]]


def on_triangles(directory: Path, size: float) -> Side:
    """The file `bratu-schwarz`, with Gmsh's triangles of this size for its box."""
    geometry, stem = directory / "square.geo", directory / f"triangles-{round(1 / size)}"
    geometry.write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 1, 1};\n')
    subprocess.run(["gmsh", "-2", "-v", "1", "-clmax", str(size), str(geometry), "-o", f"{stem}.msh"], check=True)
    text = (ROOT / "prm/benchmarks/bratu-schwarz.prm").read_text()
    stem.with_suffix(".prm").write_text(text.replace("set Cells = N", f"set File = {stem}.msh"))
    return partial(raspen, str(stem))


def in_steps(n: int) -> Side:
    return partial(raspen, "benchmarks/bratu", "N=8", "Solver/Method=newton", "Solver/Grid sequencing=false", "Time/End=10", f"Time/Step=10/{n}")


def growth() -> str:
    rows = [row(f"`{name}`, 320^2 and 1024^2 cells", partial(raspen, f"benchmarks/{name}", "N=320"),
                partial(raspen, f"benchmarks/{name}", "N=1024"), 1e-5) for name in ("bratu", "bratu-schwarz")]
    with tempfile.TemporaryDirectory() as directory:
        rows.append(row("`bratu-schwarz`, files of 100,000 and 1,000,000 triangles", on_triangles(Path(directory), 0.00482),
                        on_triangles(Path(directory), 0.00152), 1e-4))
    rows.append(row("1,000 and 10,000 written time steps on 8^2 cells", in_steps(1000), in_steps(10000), 1e-1))
    return table(["Run", "Steps/solves", "s", "Ten times as large: steps/solves", "s", "Ratio"], rows)
