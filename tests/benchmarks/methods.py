"""Our methods beside each other."""

import shlex
import shutil
import tempfile
from functools import partial
from pathlib import Path

from scale import BRATU, CUBE
from timing import BUILD, ROOT, Summary, check, execute, medians, raspen, summary_in, table

FORCHHEIMER = "gu-kwok/forchheimer"


def newton() -> str:
    """Each method with the faster of one level and two."""
    methods = ["raspen", "oraspen", "newton(preconditioner=oras, line_search=bt)", "newton(preconditioner=oras)"]
    rows = []
    for label, file, constant in (("p-Laplacian, 256^2", "benchmarks/p-laplace-schwarz", "N=256"),
                                  ("Forchheimer, beta = 1", FORCHHEIMER, "beta=1"), ("Forchheimer, beta = 100", FORCHHEIMER, "beta=100")):
        timings = medians(*[partial(raspen, file, constant, f"Solver/Method={method}", "Schwarz/Subdomains=8", "Solver/Maximum iterations=300",
                                    f"Schwarz/Coarse space={space}", "Output/Format=none") for method in methods for space in ("none", "mesh")])
        for timing in timings:
            check(timing, timings[0].answer, 1e-5)
        best = [min(pair, key=lambda timing: timing.solve) for pair in zip(timings[::2], timings[1::2])]
        ours = min(best[0].solve, best[1].solve)
        rows.append([label, *[f"{t.solve:.2f} ({t.counts})" for t in best], best[2].solve / ours, best[3].solve / ours])
    return table(["Seconds (steps/solves)", "RASPEN", "ORASPEN", "Newton, `bt`", "Newton, `auto`", "Gain over `bt`", "over `auto`"], rows)


def formula() -> str:
    square = "(u_x^2 + u_y^2)"
    permeability = "if((x < 0.5 && abs(y - 0.3) < 0.1) || (x > 0.5 && abs(y - 0.7) < 0.1), 1, 1000)"
    rows = []
    for name, constant, entries in (
            (BRATU, "N=256", ["Source = lambda*exp(u)"]), ("benchmarks/bratu", "N=512", ["Source = lambda*exp(u)"]),
            ("benchmarks/p-laplace", "N=384", [f"Diffusion = (1e-10 + {square}/2)^1.5"]),
            (FORCHHEIMER, "beta=1", [f"Diffusion = 2*{permeability}/(1 + sqrt(1 + 4*beta*{permeability}*sqrt{square}))"])):
        with tempfile.TemporaryDirectory() as directory:
            # The resolved input, less the entries that only the built-in model has.
            lines = execute([BUILD / "raspen", ROOT / f"prm/{name}.prm", "--print-parameters"], 1).output.splitlines()
            own = ("set Lambda", "set Exponent", "set Regularization", "set Permeability", "set Beta")
            twin = Path(directory, "twin")
            twin.with_suffix(".prm").write_text("\n".join([line for line in lines if not line.strip().startswith(own)] + [
                "subsection Model", "set Name = formula", *["set " + entry for entry in entries], "end"]))
            built_in, formulas = medians(partial(raspen, name, constant), partial(raspen, str(twin), constant))
        check(formulas, built_in.answer, 1e-8)
        rows.append([f"`{Path(name).name}`, {constant}", built_in.solve, formulas.solve, formulas.solve / built_in.solve])
    return table(["Solve", "Built in, s", "As formulas, s", "Ratio"], rows)


def matrix_free() -> str:
    rows = []
    for label, problem, across in (("2D", (), 768), ("3D", CUBE, 48)):
        for degree in (1, 2, 3, 4):
            timings = medians(*[partial(raspen, "benchmarks/bratu", *problem, f"N={across // degree}", f"Discretization/Degree={degree}",
                                        f"Solver/Method=newton(preconditioner=mg, operators={operators})", "Output/Format=none")
                                for operators in ("matrix_free", "rediscretized")])
            check(timings[0], timings[1].answer, 1e-7)
            rows.append([f"{label} Q{degree}", timings[0].unknowns, *[figure for t in timings for figure in (t.solve + t.setup_and_output, t.megabytes)]])
    return table(["Element", "Unknowns", "`matrix_free`: s", "MB", "`rediscretized`: s", "MB"], rows)


def automatic() -> str:
    """The timings behind `auto` for Subdomains, Coarse space and Coarse correction; each the least of two."""
    def seconds(name: str, *assignments: str) -> float:
        return min(raspen(name, *assignments, "Output/Format=none").solve for _ in range(2))

    text = ""
    for label, problem, sides in (("Bratu, 256^2", ("N=256",), (8, 16, 32, 64, 128)), ("Bratu, 32^3", ("N=32", *CUBE), (4, 8, 11, 16))):
        text += table(["Cells along a subdomain", *sides], [[label, *[
            seconds(BRATU, *problem, f"Schwarz/Subdomains=int(N/{side})", "Schwarz/Coarse space=mesh") for side in sides]]]) + "\n"
    counts = (4, 6, 8, 16)
    return text + table(["Forchheimer, subdomains in a row", *counts], [
        [f"{space}, {kind}", *[seconds(FORCHHEIMER, f"N={n}", f"Schwarz/Coarse space={space}", f"Schwarz/Coarse correction={kind}") for n in counts]]
        for space, kind in (("none", "auto"), ("mesh", "galerkin"), ("mesh", "fas"), ("rgdsw", "galerkin"), ("nicolaides", "galerkin"))])


def documented_sweep(name: str, title: str, more_methods: str = "", picture: str = "") -> list[Summary]:
    """The sweep that stands under a title in a parameter file, on both cores if it has a picture."""
    lines = (ROOT / f"prm/{name}.prm").read_text().splitlines()
    words = shlex.split(lines[lines.index(f"# {title}:") + 1].lstrip("# "))[2:]
    words[-1] += more_methods
    if name == "brune/arch":
        # The file's rows serve any N. The paper's mesh has coarser levels.
        words[-1] = words[-1].replace("=amg", "=mg")
        words += ["--set", "Solver/Maximum iterations=400"]
    with tempfile.TemporaryDirectory() as directory:
        execute([BUILD / "raspen", ROOT / f"prm/{name}.prm", *words, "--output", directory,
                 "--threads", 2 if picture else 1, "--set", "Output/Format=none"], 2, may_fail=True)
        if picture:
            shutil.copy(Path(directory, "convergence.svg"), ROOT / f"doc/pictures/{picture}.svg")
        return [summary_in(f"{directory}/run-{k + 1}") for k in range(len(list(Path(directory).glob("run-*"))))]


def brune(name: str, title: str, papers: list[str], more_methods: list[str]) -> str:
    summaries = documented_sweep("brune/" + name, title, "".join(";" + method for method in more_methods), "brune-" + name)
    return table(["Method", "The paper's steps", "Ours", "Krylov steps", "Seconds"],
                 [[f"`{s['method']}`", paper, s["iterations"] if s["converged"] else f"fails after {s['iterations']}: {s['reason']}",
                   s["linear_iterations"], s["seconds"]["solve"]] for s, paper in zip(summaries, papers + [""] * len(more_methods), strict=True)]
                 ) + f"\n![The residuals of these runs](pictures/brune-{name}.svg)\n"


def brune_p_laplace() -> str:
    return brune("p-laplace", "Tables 6.10 to 6.12", "2960 352 124 24 33 92 13 308".split(),
                 ["raspen", "oraspen", "raspen(coarse_space=mesh)", "fas", "newton(preconditioner=mg)"])


def brune_arch() -> str:
    return brune("arch", "Tables 6.2 to 6.4", "27 4495 9 11 13 13".split(),
                 ["oraspen(maximum_iterations=20)", "newton(preconditioner=mg, grid_sequencing=true)"])


def brune_cavity() -> str:
    return brune("cavity", "Tables 6.6 to 6.8", "17 10 162 50 24 5 10".split(),
                 ["oraspen(maximum_iterations=20)", "newton(preconditioner=mg, grid_sequencing=true)"])


def koko() -> str:
    direct = documented_sweep("koko/boundary", "Tables 1 to 6")
    rows = []
    for k, (alpha, paper) in enumerate(((2, "4/10, 1.72"), (3, "4/6, 2.18"), (5, "4/6, 2.18"))):
        plain, ours, frozen = (s["seconds"]["solve"] for s in direct[15 * k + 12:15 * k + 15])
        rows.append([alpha, paper, " ".join(f"{s['iterations']}/{s['linear_iterations']}" for s in direct[15 * k + 1:15 * k + 15:3]),
                     f"{plain:.3f}", plain / ours, plain / frozen])
    seconds = [s["seconds"]["solve"] for s in documented_sweep("koko/boundary", "Tables 7 to 9")]
    return table(["alpha", "The paper: counts, speed-up", "Our counts on 11 to 161 nodes", "Newton, s", "Speed-up of `koko`", "of `frozen`"], rows
                 ) + "\n" + table(["Speed-up with `ic`, drop tolerance", "1e-2", "1e-4", "1e-6"],
                                  [[f"alpha = {alpha}", *[seconds[i] / seconds[i + 1] for i in range(6 * k, 6 * k + 6, 2)]] for k, alpha in enumerate((2, 3, 5))])
