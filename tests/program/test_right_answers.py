"""Exit status 0 means that the answer is right: a share of the benchmark right-answers.

`python3 tests/benchmarks/right_answers.py SEED --print` gives the parameter file of a seed that fails.
"""

import sys
import unittest

from harness import ROOT

sys.path.insert(0, str(ROOT / "tests/benchmarks"))

from known_answers import Family, make_case
from right_answers import Verdict, run, share_right


def listed(outcomes):
    return "".join(f"\n{outcome}" for outcome in outcomes)


class Tame(unittest.TestCase):
    def test_newton_finds_the_formula_of_each_family(self):
        cases = [make_case(seed, tame=True) for seed in range(200)]
        cases = [case for family in Family for case in [c for c in cases if c.family is family][:2]]
        self.assertEqual({case.family for case in cases}, set(Family))
        others = [outcome for outcome in run(cases) if outcome.verdict not in (Verdict.RIGHT, Verdict.REFUSED)]
        self.assertEqual(len(others), 0, listed(others))


class Hard(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.outcomes = run(map(make_case, range(150)))
        cls.right = [outcome for outcome in cls.outcomes if outcome.verdict is Verdict.RIGHT]

    def test_each_run_is_right_or_exits_with_1(self):
        others = [outcome for outcome in self.outcomes if outcome.verdict in (Verdict.WRONG, Verdict.BROKEN)]
        self.assertEqual(len(others), 0, listed(others))

    def test_auto_is_nearly_always_right(self):
        auto = [outcome for outcome in self.outcomes if outcome.case.method == "auto"]
        self.assertGreaterEqual(share_right(auto), 0.95, listed(o for o in auto if o.verdict is Verdict.FAILED))

    def test_named_methods_do_not_pass_by_giving_up(self):
        self.assertGreaterEqual(share_right(outcome for outcome in self.outcomes if outcome.case.method != "auto"), 0.6)

    def test_the_estimate_is_seldom_far_below_the_error(self):
        without = [outcome for outcome in self.right if outcome.exceeds_estimate is None]
        self.assertEqual(len(without), 0, "no estimate for each field:" + listed(without[:3]))
        exceeding = [outcome for outcome in self.right if outcome.exceeds_estimate]
        self.assertLessEqual(len(exceeding), 0.1 * len(self.right), listed(exceeding))
