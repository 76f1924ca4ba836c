"""The benchmarks: ./run --benchmark [NAME]...

Each prints its table, and writes it into the page of doc/ that has its name in a comment. The sides of a comparison take
turns, their answers are checked, and times are medians. Run nothing else meanwhile.
"""

import os
import re
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable

import beside_newton
import bounds_and_fronts
import cold_starts
import counts
import fenicsx
import growth
import load_steps
import methods
import peer
import right_answers
import scale
import true_arch
from timing import BUILD, ROOT, execute, table


def compiled(name: str) -> str:
    return execute([BUILD / f"tests/{name}-benchmark"], 1).output


def first_run() -> str:
    """The README's first command in a fresh copy of the tree, with an empty compiler cache."""
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(directory, "raspen")
        made = shutil.ignore_patterns("build*", "output", ".git")
        shutil.copytree(ROOT, copy, ignore=lambda folder, names: made(folder, names) if Path(folder) == ROOT else set())
        command = ["env", "-C", str(copy), f"CCACHE_DIR={directory}/cache", "./run", "prm/gu-kwok/forchheimer.prm"]
        return table(["Build and main job, s", "Main job once built, s"], [[execute(command, 2).seconds for _ in range(2)]])


BENCHMARKS: dict[str, Callable[[], str]] = {
    "petsc": peer.petsc, "newton": methods.newton, "cores": scale.cores, "growth": growth.growth, "large": scale.large,
    "cold-starts": cold_starts.cold_starts, "ranks": scale.ranks, "formula": methods.formula, "automatic": methods.automatic,
    **{name: partial(compiled, name) for name in ("assembly", "factorization", "dual", "products", "worker")},
    "fenicsx": fenicsx.fenicsx, "matrix-free": methods.matrix_free,
    "brune-p-laplace": methods.brune_p_laplace, "brune-arch": methods.brune_arch, "brune-cavity": methods.brune_cavity,
    "brune-petsc": true_arch.true_arch, "beside-newton": beside_newton.beside_newton,
    "by-name": counts.by_name, "contrast": counts.contrast, "cavity-counts": counts.cavity,
    "obstacle": bounds_and_fronts.obstacle, "folds": bounds_and_fronts.folds, "front": bounds_and_fronts.front,
    "koko": methods.koko, "load-steps": load_steps.load_steps, "right-answers": right_answers.right_answers, "first-run": first_run}


def main() -> None:
    names = sys.argv[1:] or [name for name in BENCHMARKS if name != "fenicsx" or "FENICSX_PREFIX" in os.environ]
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()}; there are: {', '.join(BENCHMARKS)}")
    for name in names:
        result = BENCHMARKS[name]()
        print(f"## {name}\n\n{result}", flush=True)
        for page in (ROOT / "doc").glob("*.md"):
            text, count = re.subn(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", lambda _: f"\n{result}\n", page.read_text(), count=1, flags=re.S)
            if count > 0:
                page.write_text(text)


if __name__ == "__main__":
    main()
