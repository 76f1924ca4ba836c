"""Nonlinear Schwarz beside our own best Newton, in seconds, on problems whose nonlinearity is hard."""

import math
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cold_starts import Case, attempt, seconds_of
from timing import BUILD, ROOT, Summary, command_for, execute, table


@dataclass
class Problem:
    label: str
    # All methods are tried on the small case, and each side's two fastest on the large one, or if both fail the next two.
    small: Case
    large: Case


def problem(label: str, file: str, small: str, large: str, *common: str) -> Problem:
    return Problem(label, Case(file, (*common, *small.split(" | "))), Case(file, (*common, *large.split(" | "))))


def problems(busbar_mesh: Path) -> list[Problem]:
    return [problem("plastic zone at a notch", "benchmarks/notch", "N=56", "N=112"),
            problem("porous medium, two long steps", "hard/porous-medium", "N=128", "N=320", "Time/End=0.05", "Time/Step=0.025",
                    "Output/Probes=0.1, 0.25"),
            problem("channels, contrast 1e6", "benchmarks/channels", "N=10", "N=20"),
            problem("cavity, Re 2500", "flow/cavity", "N=56", "N=108", "Re=2500"),
            problem("busbar", "gallery/busbar", "Mesh/Refinements=1", f"Mesh/Refinements=1 | Mesh/File={busbar_mesh}")]


NEWTONS = [*[f"newton(preconditioner={inverse}, line_search={search})" for search in ("auto", "error", "none") for inverse in ("direct", "mg", "ras")],
           *[f"{outer}(solver=newton(preconditioner={inverse}))" for outer in ("continuation", "pseudo_time") for inverse in ("direct", "mg", "oras")]]
SCHWARZ = ["raspen(overlap=2)", "oraspen(overlap=2)", "raspen(overlap=1)", "oraspen(overlap=1)", "raspen(line_search=error)", "elimination(solver=newton)",
           "elimination(solver=newton(preconditioner=mg))", "continuation(solver=raspen)"]


@dataclass
class Run:
    method: str
    summary: Summary | None

    @property
    def seconds(self) -> float:
        return seconds_of(self.summary)


def race(case: Case, methods: list[str], most_seconds: float) -> list[Run]:
    """The fastest first. One that is far behind is stopped."""
    runs: list[Run] = []
    for method in methods:
        runs.append(Run(method, attempt(case, method, 1 + min([most_seconds] + [1.3 * run.seconds for run in runs]))))
    return sorted((run for run in runs if run.summary), key=lambda run: run.seconds)


def best_of(problem: Problem, methods: list[str]) -> Run:
    sequenced = [] if "Time/End=0.05" in problem.small.assignments else [method[:-1] + ", grid_sequencing=true)" for method in methods]
    ranking = [run.method for run in race(problem.small, methods + sequenced, 15)]
    for first in range(0, len(ranking), 2):
        if runs := race(problem.large, 2 * ranking[first:first + 2], 300):
            return runs[0]
    sys.exit(f"none of {methods} solves the {problem.label}")


def reductions(case: Case, method: str) -> int:
    """Of the whole run on two ranks."""
    assignments = [*case.assignments, f"Solver/Method={method}", "Solver/Maximum iterations=500", "Output/Format=none"]
    with tempfile.TemporaryDirectory() as directory:
        output = execute(["mpirun", "-np", 2, "-x", f"LD_PRELOAD={BUILD}/tests/libreductions-benchmark.so",
                          *command_for(case.file, assignments, directory), "--quiet"], 2).output
    return int(re.findall(r"global reductions: (\d+)", output)[0])


def answer(summary: Summary) -> list[float]:
    return list(summary["probes"][0]["value"] if summary["probes"] else summary["maximum"])


def beside_newton() -> str:
    def short(method: str) -> str:
        for default in ("preconditioner=direct", "line_search=auto", "overlap=2", "solver=newton()"):
            method = re.sub(rf"{re.escape(default)}(, )?", "", method).replace(", )", ")")
        return "`" + method.replace("()", "") + "`"

    rows = []
    with tempfile.TemporaryDirectory() as directory:
        mesh = Path(directory, "busbar.msh")
        execute(["gmsh", "-3", ROOT / "prm/gallery/busbar.geo", "-clscale", 0.62, "-o", mesh], 1)
        for each in problems(mesh):
            newton, schwarz = best_of(each, NEWTONS), best_of(each, SCHWARZ)
            assert newton.summary and schwarz.summary
            if math.dist(answer(newton.summary), answer(schwarz.summary)) > 1e-5 * math.hypot(*answer(newton.summary)):
                sys.exit(f"the two sides differ on the {each.label}")
            rows.append([each.label, newton.summary["unknowns"],
                         *[cell for run in (newton, schwarz) for cell in (short(run.method), run.seconds, reductions(each.large, run.method))],
                         f"**{newton.seconds / schwarz.seconds:.1f}**"])
            print(rows[-1], file=sys.stderr, flush=True)
    return table(["Problem", "Unknowns", "Newton by", "s", "Reductions", "Schwarz by", "s", "Reductions", "Gain"], rows)
