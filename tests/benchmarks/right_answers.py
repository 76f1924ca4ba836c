"""Judges the program on the problems of known_answers.py. RASPEN_BUILD names the directory that holds it.

  python3 tests/benchmarks/right_answers.py 0 300            the seeds from 0 to 299: the tables, and each run that is not right
  python3 tests/benchmarks/right_answers.py 0 2000 --method auto --family layers
  python3 tests/benchmarks/right_answers.py 17 --print       the parameter file of seed 17
"""

import argparse
import base64
import json
import math
import os
import struct
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ElementTree
import zlib
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Callable, Iterable, Sequence

from known_answers import METHODS, Case, Family, Hardship, make_case
from timing import BUILD, ENVIRONMENT, Summary, table

PROGRAM = Path(os.environ.get("RASPEN_BUILD", BUILD)) / "raspen"
TOLERANCE = 1e-5
ROUND_OFF = 300 * sys.float_info.epsilon
RUNS_IN_A_SWEEP = 25
# A process that takes longer is taken to hang.
MOST_SECONDS = int(os.environ.get("RASPEN_TEST_TIMEOUT", 120))


class Verdict(Enum):
    RIGHT = "right"
    REFUSED = "exit 1, no solution"
    FAILED = "exit 1, solvable"
    WRONG = "wrong"
    BROKEN = "other status"


@dataclass(frozen=True)
class Outcome:
    case: Case
    verdict: Verdict
    remark: str
    seconds: float = 0
    # Whether some field's error is over ten times its estimate; None without an estimate for each field.
    exceeds_estimate: bool | None = None

    def __str__(self) -> str:
        return f"seed {self.case.seed}, {self.verdict.value}: {self.case.description}; {self.case.entries['Solver/Method']}; {self.remark}"


def last_solution(directory: Path) -> dict[str, Sequence[float]]:
    """The points and the fields."""
    file = list(ElementTree.parse(directory / "solution.pvd").iter("DataSet"))[-1].attrib["file"]
    arrays: dict[str, Sequence[float]] = {}
    for element in ElementTree.parse(directory / file).iterfind(".//DataArray[@type='Float64']"):
        text = (element.text or "").strip()
        n_words = 3 + struct.unpack_from("I", base64.b64decode(text[:8]))[0]
        header_length = (4 * n_words + 2) // 3 * 4
        packed, data = base64.b64decode(text[header_length:]), b""
        for size in struct.unpack(f"{n_words}I", base64.b64decode(text[:header_length]))[3:]:
            data, packed = data + zlib.decompress(packed[:size]), packed[size:]
        arrays[element.attrib["Name"]] = struct.unpack(f"{len(data) // 8}d", data)
    return arrays


def judge(case: Case, directory: Path, summary: Summary) -> Outcome:
    seconds = float(summary["seconds"]["solve"])
    if not summary["converged"]:
        return Outcome(case, Verdict.FAILED if case.answers else Verdict.REFUSED, summary["reason"], seconds)
    if not case.answers:
        return Outcome(case, Verdict.WRONG, f"it found values from {summary['minimum']} to {summary['maximum']}", seconds)

    arrays = last_solution(directory)
    points = list(zip(arrays["Points"][0::3], arrays["Points"][1::3]))
    errors, floors, shares = [], [], []
    for answer in case.answers:
        exact, values = [answer.function(x, y) for x, y in points], arrays[answer.field]
        size = max(abs(value) for value in exact)
        variation = max(exact) - min(exact) if answer.change is None else min(answer.change, size or math.inf)
        errors.append(max(abs(a - b) if math.isfinite(a) else math.inf for a, b in zip(values, exact, strict=True)))
        floors.append(ROUND_OFF * (size or variation))
        shares.append(errors[-1] / (TOLERANCE * variation + floors[-1]))
    estimates = summary.get("estimated_error") or []
    exceeds = None
    if len(estimates) == len(errors) and None not in estimates:
        exceeds = any(error > 10 * estimate + floor for error, estimate, floor in zip(errors, estimates, floors))
    remark = f"{max(shares):.2g} of the bound; errors {', '.join(f'{e:.2g}' for e in errors)}; estimated {estimates}; {summary['reason']}"
    return Outcome(case, Verdict.RIGHT if max(shares) <= 1 else Verdict.WRONG, remark, seconds, exceeds)


def launch(file: Path, output: Path, arguments: Sequence[str]) -> tuple[int | None, str]:
    """The exit status, which is None if it hangs, and standard error."""
    try:
        process = subprocess.run([str(PROGRAM), str(file), "--output", str(output), "--threads", "1", "--quiet", *arguments], env=ENVIRONMENT,
                                 stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        return None, f"it had not ended after {MOST_SECONDS} seconds"
    return process.returncode, process.stderr


def final_summary(directory: Path) -> Summary | None:
    file = directory / "summary.json"
    summary: Summary | None = json.loads(file.read_text()) if file.exists() else None
    return summary if summary and summary["reason"] != "the run has not ended" else None


def run_alone(case: Case) -> Outcome:
    with tempfile.TemporaryDirectory() as directory:
        file, output = Path(directory, "input.prm"), Path(directory, "output")
        file.write_text(case.parameter_file)
        status, messages = launch(file, output, [])
        summary = final_summary(output)
        if summary and status == (0 if summary["converged"] else 1):
            return judge(case, output, summary)
    return Outcome(case, Verdict.BROKEN, f"status {status}: {messages.strip()[-300:]}")


def run_sweep(cases: Sequence[Case]) -> list[Outcome]:
    """The cases have the same entries. One that leaves no verdict runs again alone, which shows its own exit status."""
    if len(cases) == 1:
        return [run_alone(cases[0])]
    arguments: list[str] = []
    for key in cases[0].entries:
        arguments += ["--with" if arguments else "--sweep", key + "=" + ";".join("{" + case.entries[key] + "}" for case in cases)]
    with tempfile.TemporaryDirectory() as directory:
        file, output = Path(directory, "empty.prm"), Path(directory, "output")
        file.touch()
        status, messages = launch(file, output, arguments)
        folders = [output / f"run-{k + 1}" for k in range(len(cases))]
        summaries = [final_summary(folder) for folder in folders]
        outcomes = [judge(case, folder, summary) if summary else run_alone(case) for case, folder, summary in zip(cases, folders, summaries)]
    is_explained = status is None or any(outcome.verdict is Verdict.BROKEN for outcome in outcomes)
    if not is_explained and status != (0 if all(summary and summary["converged"] for summary in summaries) else 1):
        seeds = [case.seed for case in cases]
        outcomes[-1] = Outcome(cases[-1], Verdict.BROKEN, f"the sweep of the seeds {seeds} had the status {status}: {messages.strip()[-300:]}")
    return outcomes


def run(cases: Iterable[Case]) -> list[Outcome]:
    groups: dict[frozenset[str], list[Case]] = {}
    for case in cases:
        groups.setdefault(frozenset(case.entries), []).append(case)
    outcomes = [outcome for group in groups.values() for k in range(0, len(group), RUNS_IN_A_SWEEP)
                for outcome in run_sweep(group[k:k + RUNS_IN_A_SWEEP])]
    return sorted(outcomes, key=lambda outcome: outcome.case.seed)


def share_right(outcomes: Iterable[Outcome]) -> float:
    """Of those that have a solution."""
    verdicts = [outcome.verdict for outcome in outcomes if outcome.case.answers]
    return verdicts.count(Verdict.RIGHT) / len(verdicts) if verdicts else math.nan


def tally(title: str, names: Sequence[str], names_of: Callable[[Case], Sequence[str]], outcomes: Sequence[Outcome]) -> str:
    groups = {name: [outcome.verdict for outcome in outcomes if name in names_of(outcome.case)] for name in names}
    return table([title, "Runs", *(verdict.value.capitalize() for verdict in Verdict)],
                 [[name, len(verdicts), *map(verdicts.count, Verdict)] for name, verdicts in groups.items() if verdicts])


def report(outcomes: Sequence[Outcome]) -> str:
    verdicts = [outcome.verdict for outcome in outcomes]
    estimated = [outcome.exceeds_estimate for outcome in outcomes if outcome.exceeds_estimate is not None]
    return (f"Of {len(outcomes):,} runs, {verdicts.count(Verdict.WRONG)} exit with 0 and a wrong answer, and {verdicts.count(Verdict.BROKEN)} "
            f"with neither 0 nor 1. `auto` is right on {share_right(o for o in outcomes if o.case.method == 'auto'):.1%} of the problems that "
            f"have a solution. The error is over ten times `estimated_error`, plus round-off, in {sum(estimated)} of {len(estimated):,} answers.\n\n" +
            tally("Method", ["auto", *METHODS], lambda case: [case.method], outcomes) + "\n" +
            tally("Problem", [family.value for family in Family], lambda case: [case.family.value], outcomes))


def right_answers() -> str:
    outcomes = run(map(make_case, range(2000)))
    for outcome in outcomes:
        if outcome.verdict in (Verdict.WRONG, Verdict.BROKEN):
            print(outcome, file=sys.stderr)
    return report(outcomes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("end", type=int, nargs="?", help="one more than the last seed")
    parser.add_argument("--method", choices=["auto", *METHODS], help="only the seeds with this method")
    parser.add_argument("--family", choices=[family.value for family in Family], help="only the seeds with such a problem")
    parser.add_argument("--tame", action="store_true", help="problems without any hardship, by Newton's method")
    parser.add_argument("--print", action="store_true", help="print the parameter files, and run nothing")
    options = parser.parse_args()
    cases = [make_case(seed, options.tame) for seed in range(options.first, options.end or options.first + 1)]
    cases = [case for case in cases if options.method in (None, case.method) and options.family in (None, case.family.value)]
    if options.print:
        print("\n".join(case.parameter_file for case in cases), end="")
        return

    outcomes = run(cases)
    for outcome in sorted(outcomes, key=lambda o: (o.verdict.value, o.case.family.value, o.case.method)):
        if outcome.verdict not in (Verdict.RIGHT, Verdict.REFUSED) or outcome.exceeds_estimate or len(outcomes) == 1:
            print(outcome)
    print("\n" + report(outcomes))
    print(tally("Hardship", [h.value for h in Hardship], lambda case: [h.value for h in case.hardships], outcomes))
    slowest = sorted(outcomes, key=lambda outcome: -outcome.seconds)[:5]
    print("The slowest seeds:", ", ".join(f"{outcome.case.seed} ({outcome.seconds:.1f} s)" for outcome in slowest))
    sys.exit(any(outcome.verdict in (Verdict.WRONG, Verdict.BROKEN) for outcome in outcomes))


if __name__ == "__main__":
    main()
