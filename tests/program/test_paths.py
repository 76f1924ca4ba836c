"""Continuation by arclength, and natural continuation at a fold."""

import math

from harness import ROOT, ProgramTest, cases, sets, sweep

BRATU = ROOT / "prm/paths/bratu.prm"
LINE = [BRATU, *sets("Dimension=1", "N=32", "Discretization/Degree=3")]
FOLD_1D, FOLD_2D = 3.513830719, 6.808124423

# u is a constant with u^3 - 3 u = c, which turns at c = 2 and at c = -2.
CUSP = """
set Dimension = 1
set Constants = c = 0
subsection Model
  set Name = formula
  set Diffusion = 100
  set Reaction = u^3 - 3*u - c
  set Initial value = -3
end
subsection Continuation
  set Constant = c
  set Values = -10, 10
  set Method = arclength
end
"""


def bratu_lambda(peak):
    """On the unit interval, by the closed form."""
    return 8 * math.acosh(math.exp(peak / 2)) ** 2 * math.exp(-peak)


class Paths(ProgramTest):
    def test_both_branches_in_1d(self):
        result = self.raspen(*LINE)
        rows = result.table("solves.csv")
        for row in rows:
            self.assertAlmostEqual(float(row["lambda"]), bratu_lambda(float(row["maximum_u"])), delta=1e-6)
        peaks = [float(row["peak"]) for row in rows]
        self.assertEqual(peaks, sorted(peaks))
        self.assertTrue(peaks[-2] <= 5 < peaks[-1])
        fold, = result.summary["folds"]
        self.assertWithin(fold["value"], FOLD_1D, 1e-8)
        self.assertWithin(fold["quantities"]["peak"], 1.186842, 1e-5)
        self.assertEqual([row["solve"] for row in rows if row["fold"] == "true"], [str(fold["solve"])])
        self.assertEqual([time for time, _ in result.series], list(range(len(rows))))
        self.assertIn("fold at 3.51383", (result.directory / "path.svg").read_text())

    def test_folds_extrapolate_to_the_published_ones(self):
        for dim, n, expected in ((1, 100, FOLD_1D), (2, 32, FOLD_2D)):
            coarse, fine = (summary["folds"][0]["value"] for summary in
                            self.raspen(BRATU, *sets(f"Dimension={dim}", "Continuation/Until=peak > 1.5"), *sweep("N", [n, 2 * n])).summaries)
            self.assertWithin((4 * fine - coarse) / 3, expected, 5e-7)

    def test_methods_and_ranks_find_one_fold(self):
        methods = ["newton", "newton(preconditioner=mg)", "newton(preconditioner=oras, subdomains=2)", "raspen(subdomains=2, coarse_space=none)",
                   "raspen(subdomains=3, coarse_space=mesh)", "oraspen(subdomains=3, coarse_space=mesh)"]
        for ranks, chosen in ((1, methods), (2, methods[::5])):
            for summary in self.raspen(BRATU, *sets("N=12", "Discretization/Degree=2", "Continuation/Until=peak > 2"), *sweep("Solver/Method", chosen), ranks=ranks).summaries:
                fold, = summary["folds"]
                self.assertWithin(fold["value"], FOLD_2D, 2e-5, summary["method"])

    def test_a_cube(self):
        # 9.900 is the value in the literature.
        for summary in self.raspen(BRATU, *sets("Dimension=3", "N=4", "Discretization/Degree=2", "Continuation/Values=0, 12", "Continuation/Until=peak > 2"),
                                   *sweep("Solver/Method", ["auto", "oraspen(subdomains=2)"])).summaries:
            self.assertWithin(summary["folds"][0]["value"], 9.9, 3e-3)

    def test_an_s_curve_in_either_direction_ends_on_its_range(self):
        for summary, sign in zip(self.raspen(self.write(CUSP), *cases({"Continuation/Values": "-10, 10", "Model/Initial value": -3},
                                                                      {"Continuation/Values": "10, -10", "Model/Initial value": 3})).summaries, (1, -1)):
            self.assertEqual(len(summary["folds"]), 2)
            for fold, c in zip(summary["folds"], (2 * sign, -2 * sign)):
                self.assertAlmostEqual(fold["value"], c, delta=1e-8)
                self.assertAlmostEqual(fold["maximum"][0], -c / 2, delta=1e-4)
            self.assertEqual(summary["solves"][-1]["value"], 10 * sign)

    def test_a_range_that_ends_just_before_a_fold_or_far_beyond_it(self):
        summary = self.raspen(self.write(CUSP), "--set", "Continuation/Values=-10, 1.9999").summary
        self.assertEqual((summary["folds"], summary["solves"][-1]["value"]), ([], 1.9999))
        self.assertLess(summary["maximum"][0], -1)
        self.assertEqual(len(self.raspen(self.write(CUSP), "--set", "Continuation/Values=-10, 1000").summary["folds"]), 2)

    def test_a_path_that_comes_back_to_its_start(self):
        for start in (1, 0):
            rows = self.raspen(*LINE, *sets(f"Continuation/Values={start}, 8", "Continuation/Until=")).table("solves.csv")
            self.assertAlmostEqual(float(rows[-1]["lambda"]), start, delta=1e-5)
            self.assertGreater(float(rows[-1]["peak"]), 4)

    def test_the_constant_may_be_a_length_or_a_boundary_value(self):
        # Either scales lambda: by L^2, and by exp(wall).
        common = [*LINE, *sets("Constants=N = 32, lambda = 1, L = 1, wall = 0", "Mesh/Upper corner=L", "Boundary wall/Dirichlet=wall", "Continuation/Until=peak > 3")]
        for name, values, expected in (("L", "1, 2", math.sqrt(FOLD_1D)), ("wall", "0, 2", math.log(FOLD_1D))):
            for summary in self.raspen(*common, *sets(f"Continuation/Constant={name}", f"Continuation/Values={values}"), *sweep("Solver/Method", ["auto", "raspen(subdomains=4)"])).summaries:
                self.assertWithin(summary["folds"][0]["value"], expected, 1e-7)

    def test_a_bound_turns_the_upper_branch_back(self):
        summary = self.raspen(*LINE, *sets("Discretization/Degree=1", "Bound lid/Upper=3", "Continuation/Until=")).summary
        first, second = summary["folds"]
        self.assertWithin(first["value"], FOLD_1D, 1e-2)
        self.assertWithin(second["value"], bratu_lambda(3), 1e-2)
        self.assertEqual((summary["solves"][-1]["value"], summary["maximum"]), (8, [3]))

    def test_the_arch_snaps_through(self):
        arch = ROOT / "prm/paths/arch.prm"
        summary = self.raspen(arch).summary
        down, up = summary["folds"][0], summary["folds"][-1]
        self.assertTrue(down["value"] > up["value"] and down["probes"][0]["value"][1] > up["probes"][0]["value"][1])
        alone = self.raspen(arch, *sets("Continuation/Values=", "weight=0.02")).summary
        self.assertWithin(summary["probes"][0]["value"][1], alone["probes"][0]["value"][1], 1e-6)

    def test_a_range_far_wider_than_the_arch_needs_finds_the_same_folds(self):
        narrow, wide = self.raspen(ROOT / "prm/paths/arch.prm", *sweep("Continuation/Values", ["-0.01, 0.02", "-0.01, 1"])).summaries
        for fold, other in zip(narrow["folds"], wide["folds"], strict=True):
            self.assertWithin(fold["value"], other["value"], 1e-6)

    def test_a_limit_ends_the_path_with_a_warning(self):
        summary = self.raspen(ROOT / "prm/solids/thick-cylinder.prm", *sets("Continuation/Method=arclength", "Continuation/Values=0, 0.25")).summary
        self.assertIn("the limit P = 0.192", summary["warnings"][0])
        self.assertWithin(summary["solves"][-1]["value"], 2 / math.sqrt(3) * 0.24 * math.log(2), 1e-4)
        self.assertEqual(summary["folds"], [])

    def test_a_resumed_path_is_the_whole_one(self):
        whole = self.raspen(*LINE).table("solves.csv")
        part = self.raspen(*LINE, "--set", "Continuation/Maximum steps=12", status=1)
        self.assertIn("Continuation/Maximum steps", part.stderr)
        for until, ranks in (("peak > 2", 1), ("peak > 5", 2)):
            self.assertEqual(self.launch(*LINE, "--set", f"Continuation/Until={until}", "--output", part.directory, "--resume", ranks=ranks).returncode, 0)
        self.assertEqual(len(part.summary["folds"]), 1)
        for row, expected in zip(part.table("solves.csv"), whole, strict=True):
            self.assertAlmostEqual(float(row["peak"]), float(expected["peak"]), delta=1e-4)

    def test_natural_continuation_names_a_fold(self):
        natural = sets("Continuation/Method=natural", "Continuation/Until=")
        stderr = self.raspen(*LINE, *natural, "--set", "Continuation/Values=1, 3, 4", status=1).stderr
        self.assertIn("fold near lambda = 3.51", stderr)
        self.assertIn("arclength", stderr)
        warning, = self.raspen(self.write(CUSP), *natural, "--set", "Continuation/Values=-10, 0, 3").summary["warnings"]
        self.assertRegex(warning, r"fold near c = (2|1\.99).*another branch")
        self.assertNotIn("fold", self.raspen(*LINE, *natural, *sets("Continuation/Values=1, 3", "Model/Source=if(lambda < 2.3, lambda, sqrt(-1 - u^2))"), status=1).stderr)

    def test_until_ends_a_natural_continuation(self):
        summary = self.raspen(*LINE, *sets("Continuation/Method=natural", "Continuation/Values=1, 2, 3, 4", "Continuation/Until=maximum_u > 0.1*lambda + 0.1")).summary
        self.assertEqual([solve["value"] for solve in summary["solves"]], [1, 2])

    def test_bad_paths(self):
        for assignments, words in [(["Continuation/Values=0, 1, 2"], "two different values"), (["Continuation/Until=peek > 1"], "peak"),
                                   (["Continuation/Until=u > 1"], "maximum_u"), (["Continuation/Constant=", "Continuation/Values="], "set Constant"),
                                   (["Solver/Method=fas"], "newton, raspen"), (["Continuation/Constant=N", "Continuation/Values=8, 16"], "any value in its range")]:
            self.assertIn(words, self.raspen(*LINE, *sets(*assignments), status=2).stderr)
