"""The benchmarks: ./run --benchmark [NAME]...

Each prints a table for doc/performance.md. The sides of a comparison take turns, their answers are
checked, and times are medians. Run nothing else meanwhile.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
BRATU = ROOT / "prm/benchmarks/bratu-schwarz.prm"
FORCHHEIMER = ROOT / "prm/gu-kwok/forchheimer.prm"
BRATU_MAXIMUM = 0.7971091
PETSC_EXAMPLES = Path(os.environ.get("PETSC_EXAMPLES", "/usr/share/petsc/3.18/share/petsc/examples/src"))


@dataclass
class Timing:
    solve: float
    process: float
    megabytes: float
    answer: float
    counts: str


def execute(command: list[str], cores: int) -> tuple[str, float, float]:
    """The output, seconds and peak megabytes of a command that is held to so many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    if len(allowed) < cores:
        sys.exit(f"this benchmark needs {cores} cores")
    environment = dict(os.environ, OPENBLAS_NUM_THREADS="1", OMPI_ALLOW_RUN_AS_ROOT="1",
                       OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    start = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True,
                               preexec_fn=lambda: os.sched_setaffinity(0, allowed))
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    return output, time.perf_counter() - start, usage.ru_maxrss / 1024


def raspen(file: Path, *assignments: str, ranks: int = 1, threads: int = 1) -> Timing:
    with tempfile.TemporaryDirectory() as directory:
        command = [str(BUILD / "raspen"), str(file), "--output", directory, "--threads", str(threads)]
        for assignment in assignments:
            command += ["--set", assignment]
        launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
        _, seconds, _ = execute(launcher + command, ranks * threads)
        summary = json.loads(Path(directory, "summary.json").read_text())
    return Timing(summary["seconds"]["solve"], seconds, summary["peak_memory_mb"], summary["maximum"][0],
                  f"{summary['iterations']}/{summary['subdomain_solves']}")


def petsc_aspin() -> Timing:
    """PETSc's own Bratu example, unchanged, with the fastest ASPIN settings that a search found."""
    program = BUILD / "petsc-ex5"
    if not program.exists():
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True).split()
        source = PETSC_EXAMPLES / "snes/tutorials/ex5.c"
        subprocess.check_call(["mpicc", "-O3", "-march=native", str(source), *flags, "-lm", "-o", str(program)])
    options = ("-mms 0 -par 6 -da_grid_x 513 -da_grid_y 513 -snes_type aspin -snes_rtol 1e-8 -snes_stol 0 "
               "-da_local_subdomains 64 -da_overlap 4 -npc_sub_snes_rtol 1e-3 -ksp_rtol 1e-3 "
               "-npc_sub_pc_type lu -npc_sub_ksp_type preonly -snes_converged_reason -log_view")
    output, seconds, megabytes = execute([str(program), *options.split()], 1)

    def find(pattern: str) -> str:
        match = re.search(pattern, output, re.M)
        if match is None:
            sys.exit(f"PETSc's output lacks {pattern}")
        return match.group(1)

    # Without a manufactured solution, its "error" is the solution itself.
    return Timing(float(find(r"^SNESSolve +\d+ \S+ (\S+)")), seconds, megabytes, float(find(r" inf (\S+)")),
                  find(r"CONVERGED_FNORM_RELATIVE iterations (\d+)"))


def measure(sides: dict[str, Callable[[], Timing]], answer: float, tolerance: float,
            n_rounds: int = 5) -> dict[str, Timing]:
    rounds = [{name: side() for name, side in sides.items()} for _ in range(n_rounds)]
    medians = {}
    for name in sides:
        timings = [one_round[name] for one_round in rounds]
        if any(abs(timing.answer - answer) > tolerance for timing in timings):
            sys.exit(f"{name} found {timings[0].answer} instead of {answer}")
        medians[name] = Timing(statistics.median(timing.solve for timing in timings),
                               statistics.median(timing.process for timing in timings),
                               max(timing.megabytes for timing in timings), answer, timings[0].counts)
    return medians


def print_table(timings: dict[str, Timing]) -> None:
    """The last column compares each solve with the first row's."""
    first = next(iter(timings.values()))
    print("| | Steps/solves | Solve, s | Process, s | MB | Speed |\n|---|---|---|---|---|---|")
    for name, timing in timings.items():
        print(f"| {name} | {timing.counts} | {timing.solve:.2f} | {timing.process:.2f} | {timing.megabytes:.0f} "
              f"| {first.solve / timing.solve:.2f} |", flush=True)


def assembly() -> None:
    print(execute([str(BUILD / "tests/assembly-benchmark")], 1)[0])


def dual() -> None:
    print(execute([str(BUILD / "tests/dual-benchmark")], 1)[0])


def bratu() -> None:
    print_table(measure({"PETSc's ASPIN": petsc_aspin,
                         "ORASPEN, one level": partial(raspen, BRATU, "Schwarz/Coarse space=none"),
                         "ORASPEN, two levels": partial(raspen, BRATU)},
                        BRATU_MAXIMUM, 1e-5))


def cores() -> None:
    one_level = partial(raspen, BRATU, "Schwarz/Coarse space=none")
    print_table(measure({"one core": one_level, "two threads": partial(one_level, threads=2),
                         "two ranks": partial(one_level, ranks=2)}, BRATU_MAXIMUM, 1e-5))


def scaling() -> None:
    """Bratu on two levels with 32 x 32 cells to a subdomain. Added memory is that beyond a run on 2 x 2 cells."""
    empty = raspen(BRATU, "N=2").megabytes
    print("| Method | Cells | Steps/solves | Solve, s | Process, s | Added MB |\n|---|---|---|---|---|---|")
    for method in ("raspen", "oraspen"):
        run = partial(raspen, BRATU, f"Solver/Method={method}", "Schwarz/Subdomains=N/32", "Schwarz/Coarse space=mesh")
        timings = measure({f"{n}^2": partial(run, f"N={n}") for n in (256, 1024)}, BRATU_MAXIMUM, 1e-5, n_rounds=3)
        for cells, timing in timings.items():
            print(f"| {method} | {cells} | {timing.counts} | {timing.solve:.2f} | {timing.process:.1f} "
                  f"| {timing.megabytes - empty:.0f} |")
        small, large = timings.values()
        print(f"| | ratio | | {large.solve / small.solve:.1f} | {large.process / small.process:.1f} "
              f"| {(large.megabytes - empty) / (small.megabytes - empty):.1f} |", flush=True)


def print_seconds(columns: list[str], rows: dict[str, list[Callable[[], Timing]]]) -> None:
    """The least of two solves for each cell of a table."""
    print(f"| | {' | '.join(columns)} |\n|---{'|---' * len(columns)}|")
    for name, runs in rows.items():
        print(f"| {name} | {' | '.join(f'{min(run().solve, run().solve):.2f}' for run in runs)} |", flush=True)


def automatic() -> None:
    """The timings behind `auto` for Subdomains, Coarse space and Coarse correction."""
    cube = ("Dimension=3", "Model/Lambda=5", "Model/Initial value=0")
    print("Seconds of the solve on two levels, by cells along a subdomain's side\n")
    for name, problem, sides in (("Bratu, 256^2", ("N=256",), (8, 16, 32, 64, 128)), ("Bratu, 32^3", ("N=32", *cube), (4, 8, 11, 16))):
        print_seconds([str(side) for side in sides], {name: [
            partial(raspen, BRATU, *problem, f"Schwarz/Subdomains=int(N/{side})", "Schwarz/Coarse space=mesh") for side in sides]})
        print()
    print("Seconds of the solve of Forchheimer's problem, by subdomains in a row\n")
    counts = (4, 6, 8, 16)
    print_seconds([str(n) for n in counts], {
        f"{space}, {kind}": [partial(raspen, FORCHHEIMER, f"N={n}", f"Schwarz/Coarse space={space}",
                                     f"Schwarz/Coarse correction={kind}") for n in counts]
        for space, kind in (("none", "auto"), ("mesh", "galerkin"), ("mesh", "fas"), ("rgdsw", "galerkin"), ("nicolaides", "galerkin"))})


def first_run() -> None:
    """The README's first command in a fresh copy of the tree, with an empty compiler cache."""
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(directory, "raspen")
        made = shutil.ignore_patterns("build*", "output", ".git")
        shutil.copytree(ROOT, copy, ignore=lambda folder, names: made(folder, names) if Path(folder) == ROOT else set())
        command = ["env", "-C", str(copy), f"CCACHE_DIR={directory}/cache", "./run", "prm/gu-kwok/forchheimer.prm"]
        first, second = execute(command, 2)[1], execute(command, 2)[1]
    print(f"| Build and main job, s | Main job once built, s |\n|---|---|\n| {first:.0f} | {second:.1f} |")


BENCHMARKS = {"assembly": assembly, "dual": dual, "bratu": bratu, "cores": cores, "scaling": scaling, "automatic": automatic,
              "first-run": first_run}


def main() -> None:
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()}; there are: {', '.join(BENCHMARKS)}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        BENCHMARKS[name]()


if __name__ == "__main__":
    main()
