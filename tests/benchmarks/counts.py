"""The steps of raspen and oraspen by name: from hard starts, at high contrast, and in fast flow."""

from cold_starts import CASES, Case, attempt
from timing import ROOT, Summary, table

METHODS = ("raspen", "oraspen")


def counts(summary: Summary | None) -> str:
    return f"{summary['iterations']}/{summary['linear_iterations']}" if summary else "fails"


def by_name() -> str:
    files = [Case(f"{path.parent.name}/{path.stem}", ()) for folder in ("hard", "gallery") for path in sorted((ROOT / "prm" / folder).glob("*.prm"))]
    rows = []
    for method in METHODS:
        failures = [[case.name for case in cases if not attempt(case, method, 120, [])] for cases in (files, CASES)]
        rows.append([f"`{method}`", len(files) - len(failures[0]), len(CASES) - len(failures[1]), "; ".join(failures[0] + failures[1])])
    return table(["Method", f"Of the {len(files)} files", f"Of the {len(CASES)} cold starts", "It fails on"], rows)


def contrast() -> str:
    def cell(method: str, n: int, ratio: str) -> str:
        summary = attempt(Case("benchmarks/channels", (f"N={n}", f"contrast={ratio}", "Schwarz/Coarse space=geneo")), method, 300)
        return counts(summary) + (f" ({max(step['linear_iterations'] for step in summary['solves'][0]['history'])})" if summary else "")

    ratios = ("1", "1e3", "1e6", "1e8")
    return table(["Subdomains", "Method", *[f"Contrast {ratio}" for ratio in ratios]],
                 [[n * n, f"`{method}`", *[cell(method, n, ratio) for ratio in ratios]] for n in (4, 8, 16, 32) for method in METHODS])


def cavity() -> str:
    rows = []
    for cells, n in ((48, 4), (64, 8), (128, 16), (128, 32)):
        runs = [attempt(Case("flow/cavity", (f"N={cells}", f"Re={reynolds}", f"Schwarz/Subdomains={n}")), "oraspen", 300) for reynolds in (1000, 2500)]
        rows.append([f"{cells} x {cells}", n * n, *[counts(run) for run in runs]])
    return table(["Cells", "Subdomains", "Re 1000", "Re 2500"], rows)
