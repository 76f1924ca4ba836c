"""The rows of Brune et al. on the true arch, with the paper's line searches and direct solvers: PETSc beside raspen."""

import re
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cold_starts import Case, attempt
from peer import EXAMPLES
from timing import execute, table

MOST_STEPS = 200
# Both codes find this sag on 201 x 5 x 5 nodes.
SAG = -53.8683


@dataclass
class Row:
    method: str
    petsc: str


def newton(prefix: str, line_search: str) -> str:
    return "".join(f" -{prefix}{option}" for option in ("snes_type newtonls", f"snes_linesearch_type {line_search}", "ksp_type preonly",
                                                        "pc_type lu", "pc_factor_mat_ordering_type rcm"))


def composite(kind: str) -> str:
    return f"-snes_type composite -snes_composite_type {kind} -snes_composite_sneses ncg,newtonls -sub_0_snes_max_it 10" + newton("sub_1_", "bt")


ROWS = [Row("newton(line_search=bt)", newton("", "bt")),
        Row("newton(line_search=error)", newton("", "nleqerr")),
        Row("ncg(steps=10) + newton(line_search=bt)", composite("additiveoptimal")),
        Row("ncg(steps=10) * newton(line_search=bt)", composite("multiplicative")),
        Row("ngmres -R newton(line_search=l2)", "-snes_type ngmres -npc_snes_max_it 1" + newton("npc_", "l2")),
        Row("ncg(line_search=none) -L newton", "-snes_type ncg -snes_npc_side left -snes_linesearch_type cp -snes_linesearch_order 2 "
            "-npc_snes_max_it 1" + newton("npc_", "bt"))]


def corrected_example(directory: Path) -> Path:
    """ex16, in which each inverse of the map's derivative is transposed afterwards."""
    transpose = "for (int a = 0; a < 3; a++) for (int b = 0; b < a; b++) { PetscScalar s = invJ[3*a + b]; invJ[3*a + b] = invJ[3*b + a]; invJ[3*b + a] = s; }"
    text, count = re.subn(r"InvertTensor\(J, invJ, &vol\);", r"\g<0> " + transpose, (EXAMPLES / "snes/tutorials/ex16.c").read_text())
    if count != 2:
        sys.exit("PETSc's ex16 is not the one that this benchmark corrects")
    (directory / "ex16.c").write_text(text)
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
    subprocess.check_call(["mpicc", "-O3", "-march=native", str(directory / "ex16.c"), *flags, "-lm", "-o", str(directory / "ex16")])
    return directory / "ex16"


def outcome(steps: int, sag: float) -> str:
    return str(steps) if abs(sag / SAG - 1) < 1e-4 else f"{steps}, to a sag of {-sag:.1f}"


def of_petsc(program: Path, row: Row) -> str:
    solution = program.with_name("u")
    options = ("-height 3 -width 3 -rad 100 -young 100 -poisson 0.2 -loading -1 -ploading 0 -da_grid_x 201 -da_grid_y 5 -da_grid_z 5 "
               f"-snes_rtol 1e-8 -snes_stol 0 -snes_max_it {MOST_STEPS} -snes_max_funcs -1 -snes_divergence_tolerance -1 -snes_converged_reason "
               f"-snes_view_solution binary:{solution} {row.petsc}")
    verdict = re.search(r"due to (\w+) iterations (\d+)", execute([program, *options.split()], 1).output)
    assert verdict is not None
    if verdict[1].startswith("DIVERGED"):
        return f"`{verdict[1]}` after {verdict[2]}"
    data = solution.read_bytes()[8:]
    u = struct.unpack(f">{len(data) // 8}d", data)
    return outcome(int(verdict[2]), u[3 * (len(u) // 6) + 1])


def of_ours(row: Row) -> str:
    summary = attempt(Case("brune/arch", ("N=200",)), row.method, 300, [f"Solver/Maximum iterations={MOST_STEPS}"])
    return outcome(summary["iterations"], summary["probes"][0]["value"][1]) if summary else "fails"


def true_arch() -> str:
    with tempfile.TemporaryDirectory() as directory:
        program = corrected_example(Path(directory))
        return table(["Method", "PETSc's steps", "Ours"], [[f"`{row.method}`", of_petsc(program, row), of_ours(row)] for row in ROWS])
