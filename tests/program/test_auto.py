"""Method = auto, and steps of a continuation that are halved."""

import math
import re

from harness import DIFFUSION, ROOT, ProgramTest, sets, sweep

HARD = ROOT / "prm/hard"


class Auto(ProgramTest):
    def test_it_solves_what_backtracking_cannot_and_its_line_can_be_pasted(self):
        for file, *assignments in (("dry-soil", "dry=-1e4"), ("allen-cahn", "N=64", "eps=0.02"), ("p-laplace", "N=64", "wave=0")):
            with self.subTest(file):
                arguments = [HARD / f"{file}.prm", *sets(*assignments)]
                self.raspen(*arguments, *sets("Solver/Method=newton(line_search=bt)"), status=1)
                auto = self.raspen(*arguments)
                line = re.search(r"^ *set Method = (.*)$", auto.stdout, re.M)[1]
                self.assertEqual(line, auto.summary["method"])
                pasted = self.raspen(*arguments, *sets("Solver/Method=" + line)).summary
                self.assertWithin(pasted["integral"][0], auto.summary["integral"][0], 1e-5)

    def test_exact_solutions_from_hard_starts(self):
        # With u^m = 1 - x, the integral is m/(m + 1). A column between two equal heads is at that head.
        medium = self.raspen(HARD / "porous-medium.prm", *sets("Dimension=1", "N=4000")).summary
        self.assertWithin(medium["integral"][0], 0.8, 1e-3)
        column = self.raspen(HARD / "dry-soil.prm", *sets("Dimension=1", "N=400", "Model/Flux=-K", "dry=-1e4")).summary
        self.assertAlmostEqual(column["minimum"][0], -1, delta=1e-6)

    def test_a_wild_start_proves_nothing(self):
        cubic = [self.write(""), *sets("Model/Name=reaction diffusion", "Model/Linear=0", "Model/Cubic=1", "Model/Source=1", "Mesh/Cells=32",
                                       "Boundary walls/Dirichlet=0")]
        # The maximum of -Lap u = 1 on the unit square is 0.07367, and u^3 is small.
        self.assertWithin(self.raspen(*cubic, *sets("Model/Initial value=1e10")).summary["maximum"][0], 0.07367, 2e-3)

    def test_easing_methods_by_name(self):
        # Bratu's solution in 1D has the maximum 2 log cosh(theta/4), where theta = sqrt(2 lambda) cosh(theta/4).
        methods = ["pseudo_time", "continuation", "continuation(from=boundary, solver=raspen(subdomains=4))"]
        result = self.raspen(HARD / "bratu.prm", *sets("Dimension=1", "N=400", "lambda=8/cosh(1)^2"), *sweep("Solver/Method", methods), ranks=2)
        for summary in result.summaries:
            self.assertWithin(summary["maximum"][0], 2 * math.log(math.cosh(1)), 1e-4)

    def test_it_goes_by_the_mesh_and_the_entries(self):
        def method(*assignments):
            return self.raspen(HARD / "bratu.prm", *sets("lambda=1", *assignments)).summary["method"]

        self.assertEqual(method("N=16"), "newton")
        self.assertRegex(method("N=128"), "preconditioner=mg.*grid_sequencing=true")
        self.assertNotIn("sequencing", method("N=128", "Solver/Grid sequencing=false"))
        self.assertEqual(method("N=16", "Schwarz/Subdomains=2"), "oraspen")
        self.assertEqual(method("N=16", "Solver/Method=auto(tolerance=1e-3)"), "newton(tolerance=1e-3)")

    def test_ranks_escalate_together(self):
        one, three = (self.raspen(HARD / "porous-medium.prm", *sets("N=32"), ranks=n).summary for n in (1, 3))
        self.assertTrue(three["solves"][0]["attempts"])
        self.assertWithin(three["integral"][0], one["integral"][0], 1e-6)

    def test_problems_without_a_solution_fail(self):
        for arguments in ([HARD / "bratu.prm", *sets("N=64", "lambda=7")],
                          [HARD / "bratu.prm", *sets("Dimension=1", "lambda=3.6")],
                          # Without a wall, the residual vanishes as u runs off to minus infinity.
                          [self.write(""), *sets("Model/Name=bratu")], [self.write(""), *sets("Model/Name=bratu", "Solver/Method=newton")],
                          # The flux of a soap film is below 1, so it cannot carry this load.
                          [HARD / "minimal-surface.prm", *sets("N=32", "height=0", "Model/Source=10")]):
            result = self.raspen(*arguments, status=1)
            self.assertFalse(result.summary["converged"])
            self.assertRegex(result.stderr, "no solution|floating")
            self.assertEqual(result.series, [])


class Halving(ProgramTest):
    def follow(self, values, *assignments, status=0):
        return self.raspen(HARD / "bratu.prm", *sets("Dimension=1", "Continuation/Constant=lambda", f"Continuation/Values={values}",
                                                      *assignments), status=status)

    def test_a_step_that_fails_is_halved(self):
        result = self.follow("0, 3.5", "Solver/Method=newton", "Solver/Maximum iterations=4")
        values = [solve["value"] for solve in result.summary["solves"]]
        self.assertEqual((values[0], values[1], values[-1]), (0, 1.75, 3.5))
        self.assertEqual(values, sorted(values))
        self.assertEqual([time for time, _ in result.series], [0, 3.5])

    def test_it_closes_in_on_a_fold(self):
        result = self.follow("1, 4", status=1)
        *_, last, failed = result.summary["solves"]
        self.assertAlmostEqual(last["value"], 3.5138, delta=0.01)
        self.assertEqual((failed["value"], failed["converged"]), (4, False))
        self.assertEqual([time for time, _ in result.series], [1, last["value"]])

    def test_a_count_is_not_halved_into_a_fraction(self):
        result = self.raspen(DIFFUSION, *sets("Constants=N=4, m=10, k=100", "Solver/Maximum iterations=k", "Continuation/Constant=k",
                                              "Continuation/Values=1, 0", "Model/Source=k", "Solver/Tolerance=0.5"), status=1)
        self.assertEqual([solve["value"] for solve in result.summary["solves"]], [1, 0])
