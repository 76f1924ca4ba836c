"""Runs programs on a fixed number of cores, and makes tables of their times."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
ENVIRONMENT = dict(os.environ, OPENBLAS_NUM_THREADS="1", OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")

Summary = dict[str, Any]


@dataclass
class Execution:
    output: str
    seconds: float
    megabytes: float


@dataclass
class Timing:
    solve: float
    process: float
    megabytes: float
    # What the two sides of a comparison are checked by.
    answer: list[float]
    counts: str
    setup_and_output: float = 0
    unknowns: int = 0


Side = Callable[[], Timing]


def execute(command: Sequence[object], cores: int, may_fail: bool = False) -> Execution:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    if len(allowed) < cores:
        sys.exit(f"this benchmark needs {cores} cores")
    words = [str(word) for word in command]
    start = time.perf_counter()
    process = subprocess.Popen(words, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True,
                               preexec_fn=lambda: os.sched_setaffinity(0, allowed))
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0 and not may_fail:
        sys.exit(f"{' '.join(words)} failed")
    return Execution(output, time.perf_counter() - start, usage.ru_maxrss / 1024)


def command_for(name: str, assignments: Sequence[str], directory: Path | str, threads: int = 1) -> list[object]:
    command: list[object] = [BUILD / "raspen", ROOT / "prm" / f"{name}.prm", "--output", directory, "--threads", threads]
    return command + [word for assignment in assignments for word in ("--set", assignment)]


def summary_in(directory: Path | str) -> Summary:
    summary: Summary = json.loads(Path(directory, "summary.json").read_text())
    return summary


def raspen(name: str, *assignments: str, ranks: int = 1, threads: int = 1) -> Timing:
    """The answer is the first probe's values or, without one, the maximum."""
    with tempfile.TemporaryDirectory() as directory:
        launcher: list[object] = ["mpirun", "-np", ranks] if ranks > 1 else []
        run = execute(launcher + command_for(name, assignments, directory, threads), ranks * threads)
        summary = summary_in(directory)
    seconds = summary["seconds"]
    return Timing(seconds["solve"], run.seconds, summary["peak_memory_mb"],
                  summary["probes"][0]["value"] if summary["probes"] else summary["maximum"],
                  f"{summary['iterations']}/{summary['subdomain_solves'] or summary['linear_iterations']}",
                  seconds["setup"] + seconds["output"], summary["unknowns"])


def medians(*sides: Side, n_rounds: int = 3) -> list[Timing]:
    """The sides take turns. A virtual machine gives idle memory back to its host at any moment, and is slow to regain it. So a short run
    is made three times in a row, and the fastest counts."""
    def warm(side: Side) -> Timing:
        first = side()
        return min([first, side(), side()], key=lambda timing: timing.process) if first.process < 20 else first

    rounds = [[warm(side) for side in sides] for _ in range(n_rounds)]
    return [Timing(statistics.median(t.solve for t in timings), statistics.median(t.process for t in timings),
                   statistics.median(t.megabytes for t in timings), timings[0].answer, timings[0].counts,
                   statistics.median(t.setup_and_output for t in timings), timings[0].unknowns)
            for timings in zip(*rounds)]


def check(timing: Timing, expected: Sequence[float], tolerance: float) -> None:
    """The tolerance is relative to the largest expected value."""
    if any(abs(a - b) > tolerance * max(abs(value) for value in expected) for a, b in zip(timing.answer, expected, strict=True)):
        sys.exit(f"a solve found {timing.answer} instead of {expected}")


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        texts = [(f"{cell:.0f}" if abs(cell) >= 100 else f"{cell:.1f}" if abs(cell) >= 10 else f"{cell:.2f}")
                 if isinstance(cell, float) else str(cell) for cell in cells]
        return "| " + " | ".join(texts) + " |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(line(row) for row in rows)
