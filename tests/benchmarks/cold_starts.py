"""Hard cold starts: `auto` beside Newton with backtracking, and beside the best of some methods picked by hand."""

import math
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from timing import Summary, command_for, execute, summary_in, table


@dataclass
class Case:
    file: str
    assignments: tuple[str, ...]

    @property
    def name(self) -> str:
        shown = [a.split("/")[-1] for a in self.assignments if not a.startswith(("Model/Flux", "Solver/"))]
        return f"{Path(self.file).name} " + ", ".join(shown)


def family(file: str, *variants: str, common: str = "") -> list[Case]:
    return [Case(file, tuple(a for a in f"{variant} | {common}".split(" | ") if a)) for variant in variants]


# What the papers' files set for the solver is put back to the defaults.
DEFAULTS = "Solver/Criterion=estimated error | Solver/Maximum iterations=100 | Solver/Maximum linear iterations=2000"
COLUMN = "Dimension=1 | N=400 | Model/Flux=-K"

CASES = [
    *family("hard/p-laplace", "p=1.2", "p=1.5", "p=3", "p=5", "p=10", "p=1.2 | wave=0", "p=4 | wave=0", "p=10 | wave=0"),
    *family("hard/forchheimer", "contrast=1e4 | beta=1", "contrast=1e4 | beta=1e4", "contrast=1e6 | beta=100", "contrast=1e8 | beta=1",
            "contrast=1e8 | beta=1e4"),
    *family("hard/bratu", "lambda=6.8", "lambda=6.808", "Dimension=1 | N=1000 | lambda=3.5138", "Dimension=3 | N=24 | lambda=9.89"),
    *family("hard/dry-soil", "dry=-300", "dry=-1e4", f"{COLUMN} | dry=-1e4", f"{COLUMN} | dry=-1000 | Time/End=0.2 | Time/Step=0.05",
            "N=32 | dry=-1000 | Time/End=0.2 | Time/Step=0.05"),
    *family("hard/porous-medium", "m=2", "m=4", "m=3 | Time/End=0.1 | Time/Step=0.025", "m=6 | Time/End=0.1 | Time/Step=0.025"),
    *family("hard/allen-cahn", "eps=0.05", "eps=0.02", "eps=0.01", "eps=0.03 | noise=1"),
    *family("hard/burgers", "eps=0.01", "N=256 | eps=0.004", "Dimension=1 | N=2000 | eps=1e-3", "Dimension=1 | N=20000 | eps=1e-4"),
    *family("hard/minimal-surface", "height=0.5", "height=2", "height=10"),
    *family("hard/poisson-boltzmann", "potential=10", "potential=30", "potential=100", "potential=0 | charge=1e8"),
    *family("brune/arch", "N=50", "N=100", common=DEFAULTS),
    *family("brune/cavity", "N=64 | Gr=1e4", "N=64 | Gr=2e4", "N=64 | Gr=5e4", "N=64 | Gr=1e5", common=DEFAULTS),
]

BY_HAND = [f"{name}({options}grid_sequencing={sequenced})".replace(", grid_sequencing=false", "").replace("(grid_sequencing=false)", "")
           for name, options in (("newton", "preconditioner=mg, "), ("newton", ""), ("newton", "line_search=error, "), ("raspen", ""),
                                 ("oraspen", ""), ("fas", ""), ("pseudo_time", ""), ("continuation", ""))
           for sequenced in ("true", "false")]


def attempt(case: Case, method: str, most_seconds: float, limits: Sequence[str] = ("Solver/Maximum iterations=500",)) -> Summary | None:
    """None unless it converges in that time. The limits are for any method but `auto`."""
    assignments = [*case.assignments, f"Solver/Method={method}", "Output/Format=none"]
    if method != "auto":
        assignments += limits
    with tempfile.TemporaryDirectory() as directory:
        execute(["timeout", "--signal=KILL", most_seconds, *command_for(case.file, assignments, directory), "--quiet"], 1, may_fail=True)
        summary = summary_in(directory) if Path(directory, "summary.json").exists() else None
    return summary if summary and summary["converged"] else None


def seconds_of(summary: Summary | None) -> float:
    return float(summary["seconds"]["setup"] + summary["seconds"]["solve"]) if summary else math.inf


def cold_starts() -> str:
    def cell(summary: Summary | None) -> str:
        return f"{seconds_of(summary):.3f}" if summary else "fails"

    def method_of(summary: Summary | None) -> str:
        return f"`{summary['method']}`".replace("preconditioner=", "").replace("grid_sequencing=true", "seq") if summary else ""

    rows, ratios, n_newton = [], [], 0
    for case in CASES:
        auto = attempt(case, "auto", 120)
        newton = attempt(case, "newton(line_search=bt)", 30)
        best = newton
        for method in BY_HAND:
            # A slower one does not matter.
            best = min(best, attempt(case, method, 0.5 + min(seconds_of(best), 2 * seconds_of(auto), 30)), key=seconds_of)
        ratios.append(seconds_of(auto) / min(seconds_of(best), 2 * seconds_of(auto)) if auto else math.inf)
        n_newton += newton is not None
        rows.append([case.name, cell(newton), cell(auto), method_of(auto), cell(best) if best or not auto else "slower", method_of(best)])

    solved = [ratio for ratio in ratios if ratio < math.inf]
    return (f"Of {len(CASES)} cases `auto` solves {len(solved)}, and Newton with backtracking {n_newton}. In the median `auto` takes "
            f"{statistics.median(ratios):.2f} times as long as the best method picked by hand, and at most {max(solved):.1f} times.\n\n" +
            table(["Case", "Newton, `bt`, s", "`auto`, s", "It chose", "Best by hand, s", "Which"], rows))
