"""raspen beside PETSc's own examples, unchanged, with the fastest settings that a search found."""

import os
import re
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable, Sequence

from timing import BUILD, ROOT, Timing, check, execute, medians, raspen, table

EXAMPLES = Path(os.environ.get("PETSC_EXAMPLES", "/usr/share/petsc/3.18/share/petsc/examples/src"))
BRATU_MAXIMUM = [0.7971091]
P_LAPLACE_MAXIMUM = [0.22395159]
CAVITY_CENTRE = [-18.950, 2.110, 164.49, 0.61186]


@dataclass(frozen=True)
class Petsc:
    label: str
    example: str
    options: str
    # From the solution, and what it must be.
    answer: Callable[[Sequence[float]], list[float]]
    expected: Sequence[float]
    tolerance: float

    def __call__(self) -> Timing:
        program = BUILD / f"petsc-{self.example}"
        if not program.exists():
            flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
            source = EXAMPLES / f"snes/tutorials/{self.example}.c"
            subprocess.check_call(["mpicc", "-O3", "-march=native", str(source), *flags, "-lm", "-o", str(program)])
        with tempfile.TemporaryDirectory() as directory:
            run = execute([program, *self.options.split(), *"-snes_rtol 1e-8 -snes_stol 0 -snes_converged_reason -log_view".split(),
                           "-snes_view_solution", f"binary:{directory}/u"], 1)
            data = Path(directory, "u").read_bytes()[8:]
        seconds = re.search(r"^SNESSolve +\d+ \S+ (\S+)", run.output, re.M)
        steps = re.search(r"CONVERGED_FNORM_RELATIVE iterations (\d+)", run.output)
        if seconds is None or steps is None:
            sys.exit(f"PETSc's {self.example} did not converge")
        timing = Timing(float(seconds.group(1)), run.seconds, run.megabytes,
                        self.answer(struct.unpack(f">{len(data) // 8}d", data)), steps.group(1))
        check(timing, self.expected, self.tolerance)
        return timing


def fas(levels: int, sweeps: int, coarse_steps: int, prefix: str = "") -> str:
    options = (f"snes_type fas,snes_fas_levels {levels},fas_levels_snes_type ngs,fas_levels_snes_ngs_sweeps {sweeps},"
               f"fas_levels_snes_max_it 1,fas_coarse_snes_max_it {coarse_steps},fas_coarse_pc_type lu,fas_coarse_ksp_type preonly")
    return "".join(f" -{prefix}{option} " for option in options.split(","))


def largest(u: Sequence[float]) -> list[float]:
    return [max(u)]


EX15 = "-p 5 -lambda 0 -source 0.1 -da_grid_x 385 -da_grid_y 385"
ASPIN = " -snes_type aspin -da_local_subdomains 64 -npc_sub_snes_rtol 1e-3 -ksp_rtol 1e-3"
P_LAPLACE_ASPIN = Petsc("ASPIN", "ex15", EX15 + ASPIN + " -da_overlap 6 -npc_sub_snes_max_it 20", largest, P_LAPLACE_MAXIMUM, 2e-3)
P_LAPLACE_FAS = Petsc("FAS", "ex15", EX15 + fas(7, 2, 5) + "-snes_fas_cycles 2 -fas_levels_snes_ngs_stol 1e-4 "
                      "-fas_levels_snes_norm_schedule none", largest, P_LAPLACE_MAXIMUM, 2e-3)
BRATU_ASPIN = Petsc("ASPIN", "ex5", "-mms 0 -par 6 -da_grid_x 513 -da_grid_y 513" + ASPIN +
                    " -da_overlap 4 -npc_sub_pc_type lu -npc_sub_ksp_type preonly", largest, BRATU_MAXIMUM, 1e-5)
BRATU_FAS = Petsc("FAS", "ex5", "-mms 0 -par 6 -da_grid_x 1025 -da_grid_y 1025" + fas(8, 1, 2) +
                  "-fas_levels_snes_ngs_max_it 1 -fas_levels_snes_norm_schedule none", largest, BRATU_MAXIMUM, 1e-5)
# Its gradients are mapped with the wrong inverse, which gives it a smaller sag.
ARCH_NEWTON = Petsc("Newton-MG", "ex16", "-height 3 -width 3 -rad 100 -young 100 -poisson 0.2 -loading -1 -ploading 0 "
                    "-da_grid_x 401 -da_grid_y 9 -da_grid_z 9 -pc_type mg -pc_mg_galerkin -pc_mg_levels 3 "
                    "-mg_levels_ksp_type richardson -mg_levels_pc_type sor -mg_levels_ksp_max_it 1 -mg_coarse_pc_type lu "
                    "-mg_coarse_pc_factor_mat_ordering_type rcm -ksp_rtol 1e-3 -snes_linesearch_type nleqerr",
                    lambda u: [u[3 * (len(u) // 6) + 1]], [-26.8], 0.02)
CAVITY_FAS = Petsc("Anderson, FAS", "ex19", "-lidvelocity 100 -grashof 2e4 -prandtl 1 -da_grid_x 257 -da_grid_y 257 -snes_type anderson "
                   "-snes_anderson_m 5 -npc_snes_max_it 1 -npc_snes_fas_cycles 2 -npc_fas_levels_snes_ngs_max_it 1" + fas(5, 3, 1, "npc_"),
                   lambda u: list(u[4 * (len(u) // 8):][:4]), [-14.047, 1.721, 177.85, 0.55487], 1e-3)


@dataclass
class Row:
    label: str
    file: str
    assignments: list[str]
    peer: Petsc
    expected: Sequence[float]
    tolerance: float


ONE_LEVEL = ["Schwarz/Coarse space=none", "Schwarz/Subdomains=auto"]
ROWS = [
    Row("p-laplace-schwarz", "p-laplace-schwarz", [], P_LAPLACE_ASPIN, P_LAPLACE_MAXIMUM, 1e-6),
    Row("p-laplace-schwarz, one level", "p-laplace-schwarz", ONE_LEVEL, P_LAPLACE_ASPIN, P_LAPLACE_MAXIMUM, 1e-6),
    Row("bratu-schwarz", "bratu-schwarz", [], BRATU_ASPIN, BRATU_MAXIMUM, 1e-5),
    Row("bratu-schwarz, one level", "bratu-schwarz", ONE_LEVEL, BRATU_ASPIN, BRATU_MAXIMUM, 1e-5),
    Row("p-laplace", "p-laplace", [], P_LAPLACE_FAS, P_LAPLACE_MAXIMUM, 1e-6),
    Row("bratu", "bratu", [], BRATU_FAS, BRATU_MAXIMUM, 1e-5),
    Row("arch", "arch", [], ARCH_NEWTON, [0, -53.986319, 0], 1e-6),
    Row("cavity", "cavity", [], CAVITY_FAS, CAVITY_CENTRE, 1e-4),
    Row("cavity, 32 x 32", "cavity", ["N=32"], CAVITY_FAS, CAVITY_CENTRE, 1e-2),
]
HEADER = ["Problem", "Steps/solves", "Solve, s", "Process, s", "MB", "Peer", "Solve, s", "Process, s", "MB", "Our share: solve", "process"]


def side_by_side(label: str, ours: Timing, peer: str, theirs: Timing) -> list[object]:
    return [label, ours.counts, ours.solve, ours.process, ours.megabytes, peer, theirs.solve, theirs.process, theirs.megabytes,
            f"**{ours.solve / theirs.solve:.3f}**", f"**{ours.process / theirs.process:.3f}**"]


def draw(bars: list[tuple[str, float, float]]) -> None:
    """Each pair of bars is scaled to its longer one."""
    svg = (f'<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{44 * len(bars) + 10}" font-family="sans-serif" '
           'font-size="13">\n<rect width="100%" height="100%" fill="white"/>\n')
    for k, (label, ours, theirs) in enumerate(bars):
        svg += f'<text x="200" y="{44 * k + 30}" text-anchor="end">{label}</text>\n'
        for y, name, seconds, colour in ((44 * k + 10, "raspen", ours, "#0072b2"), (44 * k + 26, "PETSc", theirs, "#e69f00")):
            width = 390 * seconds / max(ours, theirs)
            svg += (f'<rect x="210" y="{y}" width="{width:.0f}" height="14" fill="{colour}"/>'
                    f'<text x="{216 + width:.0f}" y="{y + 12}">{name}, {seconds:.3g} s</text>\n')
    (ROOT / "doc/pictures/petsc.svg").write_text(svg + "</svg>\n")


def petsc() -> str:
    bars, lines = [], []
    for peer in [row.peer for k, row in enumerate(ROWS) if k == 0 or row.peer is not ROWS[k - 1].peer]:
        rows = [row for row in ROWS if row.peer is peer]
        theirs, *timings = medians(peer, *[partial(raspen, "benchmarks/" + row.file, *row.assignments) for row in rows])
        for row, ours in zip(rows, timings):
            check(ours, row.expected, row.tolerance)
            if peer is CAVITY_FAS and any(abs(a - true) > abs(b - true) for a, b, true in zip(ours.answer, theirs.answer, CAVITY_CENTRE)):
                sys.exit("our cavity is further from the true centre values than PETSc's")
            bars.append((row.label, ours.solve, theirs.solve))
            lines.append(side_by_side(row.label, ours, peer.label, theirs))
    draw(bars)
    return table(HEADER, lines)
