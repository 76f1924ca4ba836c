"""How the time grows with the triangles of a mesh file and with the written steps."""

import random
import tempfile
from functools import partial
from pathlib import Path

from peer import BRATU_MAXIMUM
from timing import Timing, check, medians, raspen, table


def write_triangles(path: Path, n: int) -> None:
    """The unit square with 2 n^2 uneven triangles in Gmsh's format 2, nodes and cells in a random order."""
    generator = random.Random(0)
    tags = list(range(1, (n + 1) ** 2 + 1))
    generator.shuffle(tags)
    nodes = {}
    for j in range(n + 1):
        for i in range(n + 1):
            x, y = (k + (generator.uniform(-0.2, 0.2) if 0 < k < n else 0) for k in (i, j))
            nodes[tags[j * (n + 1) + i]] = f"{x / n:.15g} {y / n:.15g} 0"
    cells = []
    for corner in (j * (n + 1) + i for j in range(n) for i in range(n)):
        a, b, c, d = (tags[corner + step] for step in (0, 1, n + 2, n + 1))
        cells += [f"{a} {b} {c}", f"{a} {c} {d}"]
    generator.shuffle(cells)
    path.write_text(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(nodes)}\n" + "".join(f"{tag} {nodes[tag]}\n" for tag in sorted(nodes))
                    + f"$EndNodes\n$Elements\n{len(cells)}\n" + "".join(f"{k + 1} 2 2 1 1 {cell}\n" for k, cell in enumerate(cells))
                    + "$EndElements\n")


def row(label: str, small: Timing, large: Timing) -> list[object]:
    times = [timing.solve + timing.setup_and_output for timing in (small, large)]
    return [label, *times, times[1] / times[0], small.process, large.process, large.process / small.process]


def growth() -> str:
    rows = []
    for name in ("bratu", "bratu-schwarz"):
        timings = medians(*[partial(raspen, "benchmarks/" + name, f"N={n}") for n in (320, 1024)])
        for timing in timings:
            check(timing, BRATU_MAXIMUM, 1e-5)
        rows.append(row(f"`{name}`, 320^2 and 1024^2 cells", *timings))
    with tempfile.TemporaryDirectory() as directory:
        files = [Path(directory, f"{n}.msh") for n in (224, 708)]
        for file in files:
            write_triangles(file, int(file.stem))
        timings = medians(*[partial(raspen, "benchmarks/bratu-schwarz", f"Mesh/File={file}", "Mesh/Cells=1") for file in files])
    for timing in timings:
        check(timing, BRATU_MAXIMUM, 1e-4)
    rows.append(row("`bratu-schwarz` on a file, 100,000 and 1,000,000 triangles", *timings))
    timings = medians(*[partial(raspen, "benchmarks/bratu", "N=8", "Solver/Method=newton", "Solver/Grid sequencing=false", "Time/End=1",
                                f"Time/Step=1/{n}") for n in (1000, 10000)])
    rows.append(row("1,000 and 10,000 written steps on 8^2 cells", *timings))
    return table(["Ten times as much", "Small, s", "Large, s", "Ratio", "Process: small, s", "large, s", "Ratio"], rows)
