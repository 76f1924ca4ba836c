"""The counts and errors of doc/bounds.md, paths.md and fronts.md."""

import math
import sys

from cold_starts import Case, attempt, seconds_of
from timing import Summary, table


def solved(file: str, method: str, *assignments: str) -> Summary:
    summary = attempt(Case(file, assignments), method, 600)
    if summary is None:
        sys.exit(f"{method} fails on {file} with {assignments}")
    return summary


def obstacle() -> str:
    rows = []
    for n in (64, 256, 1024):
        runs = [solved("bounds/obstacle", method, f"N={n}") for method in ("auto", "raspen(coarse_space=mesh)", "oraspen(coarse_space=mesh)")]
        rows.append([f"{n}^2", f"{runs[0]['error']['l2']:.1e}", runs[1]["subdomains"],
                     *[f"{run['iterations']}/{run['linear_iterations']}, {seconds_of(run):.2g} s" for run in runs]])
    return table(["Cells", "L2 error", "Subdomains", "`auto`", "`raspen`", "`oraspen`"], rows)


def folds() -> str:
    rows = []
    for dim, n, published in ((1, 200, "3.513830719"), (2, 64, "6.808124423")):
        coarse, fine = (solved("paths/bratu", "auto", f"Dimension={dim}", f"N={cells}")["folds"][0]["value"] for cells in (n, 2 * n))
        rows.append([dim, n, f"{coarse:.9f}", f"{fine:.9f}", f"{(4 * fine - coarse) / 3:.9f}", published])
    return table(["Dimension", "N", "On N cells a side", "On 2 N", "Extrapolated", "Published"], rows)


def front() -> str:
    rows = []
    for label, assignments in (("16^2, halved up to four times", ["Adaptivity/Cycles=4"]), ("256^2", ["N=256", "Adaptivity/Cycles=0"])):
        run = solved("fronts/burgers", "auto", "nu=0.0025", "Time/Step=0.0025", *assignments)
        imbalance = run["stored"][0] - run["initial"]["stored"][0] - math.fsum(flux[0] for flux in run["cumulative_flux"].values())
        rows.append([label, max(solve["cells"] for solve in run["solves"]), f"{run['error']['l2']:.2e}", f"{abs(imbalance):.0e}", seconds_of(run)])
    return table(["Mesh", "Most cells", "L2 error at the end", "Imbalance", "Seconds"], rows)
