"""raspen's `auto` beside FEniCSx, whose side is fenicsx_problems.py."""

import json
import os
import sys
from functools import partial
from pathlib import Path

from peer import HEADER, side_by_side
from timing import Timing, check, execute, medians, raspen, table

# Without the last two, Open MPI would look for networks for over a second.
SETTINGS = ["OMP_NUM_THREADS=1", "OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self"]


def run_peer(prefix: Path, solvers: str, problem: str) -> Timing:
    run = execute(["env", f"PATH={prefix}/bin:{os.environ['PATH']}", *SETTINGS, prefix / "bin/python", "-B",
                   Path(__file__).with_name("fenicsx_problems.py"), solvers, problem], 1)
    result = json.loads(run.output.splitlines()[-1])
    return Timing(result["solve"], run.seconds, run.megabytes, result["answer"], str(result["steps"]))


def fenicsx() -> str:
    if "FENICSX_PREFIX" not in os.environ:
        sys.exit("FENICSX_PREFIX must name a conda environment with FEniCSx; doc/performance.md says how to make one")
    prefix = Path(os.environ["FENICSX_PREFIX"])
    lines = []
    for file, problem, stock, field, expected in (("taylor-hood", "cavity", "MUMPS, lagged", 0, -0.0620589), ("block", "block", "GAMG", 1, -1.3072495)):
        ours, *theirs = medians(partial(raspen, "benchmarks/" + file), *[partial(run_peer, prefix, kind, problem) for kind in ("stock", "multigrid")])
        ours.answer = [ours.answer[field]]
        for timing in (ours, *theirs):
            check(timing, [expected], 1e-6)
        lines += [side_by_side(file, ours, label, timing) for label, timing in zip((stock, "own multigrid"), theirs)]
    return table(HEADER, lines)
