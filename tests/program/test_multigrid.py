"""Multigrid without matrices and on flows, and Newton's method with lagged factors."""

import json

from harness import ROOT, ProgramTest, sets, sweep

BRATU = ROOT / "prm/benchmarks/bratu.prm"
CAVITY = ROOT / "prm/benchmarks/taylor-hood.prm"
# Of the differential equation at lambda = 6.
BRATU_MAXIMUM = 0.7971091


def mg(options):
    return f"newton(preconditioner=mg, {options})"


class MatrixFree(ProgramTest):
    def test_all_degrees_find_the_solution_in_few_steps(self):
        for ranks in (1, 3):
            summaries = self.raspen(BRATU, *sets("N=48", "Solver/Grid sequencing=false", "Solver/Method=" + mg("operators=matrix_free, coarsest=200")),
                                    *sweep("Discretization/Degree", [1, 2, 3, 4]), ranks=ranks).summaries
            for summary, tolerance in zip(summaries, (1e-3, 1e-6, 1e-6, 1e-6), strict=True):
                self.assertWithin(summary["maximum"][0], BRATU_MAXIMUM, tolerance)
                self.assertLess(summary["linear_iterations"], 6 * summary["iterations"])

    def test_it_agrees_with_the_direct_solver_on_a_solid(self):
        direct, free, chebyshev = self.raspen(ROOT / "prm/benchmarks/block.prm", *sets("N=8", "Discretization/Degree=2", "Solver/Line search=none"),
                                              *sweep("Solver/Method", ["newton", mg("operators=matrix_free"),
                                                                       mg("operators=rediscretized, smoother=chebyshev")])).summaries
        for summary in (free, chebyshev):
            self.assertGreater(summary["linear_iterations"], 0)
            self.assertWithin(summary["probes"][0]["value"][1], direct["probes"][0]["value"][1], 1e-7)

    def test_a_stiff_inclusion_does_not_hide_the_error(self):
        """Between x = 1/4 and 3/4 the solution is flat, and outside it is x (1 - x)/2."""
        result = self.raspen(self.write(""), *sets("Mesh/Cells=64", "Discretization/Degree=2", "Model/Name=formula", "Model/Source=1",
                                   "Model/Diffusion=if(abs(x - 0.5) < 0.25, 1e9, 1)", "Boundary a/On=left, right", "Boundary a/Dirichlet=0",
                                   "Solver/Method=" + mg("operators=matrix_free")))
        self.assertWithin(result.summary["maximum"][0], 3 / 32, 1e-7)

    def test_what_needs_a_matrix_is_refused(self):
        for file, options, words in ((BRATU, "operators=matrix_free, smoother=ilu", "only the smoother chebyshev"),
                                     (ROOT / "prm/benchmarks/cavity.prm", "operators=matrix_free", "wall rows")):
            self.assertIn(words, self.raspen(file, *sets("N=32", "Solver/Method=" + mg(options)), status=2).stderr)

    def test_a_resumed_run_repeats_the_unbroken_one(self):
        problem = [self.write(""), *sets("Mesh/Cells=32", "Discretization/Degree=2", "Model/Name=formula", "Model/Source=10", "Model/Diffusion=1 + 100*t*x",
                                         "Boundary a/Dirichlet=0", "Time/Step=0.01", "Solver/Method=" + mg("operators=matrix_free, coarsest=200"))]
        unbroken = self.raspen(*problem, *sets("Time/End=0.06")).summary
        stopped = self.raspen(*problem, *sets("Time/End=0.03")).directory
        resumed = self.launch(*problem, *sets("Time/End=0.06"), "--output", stopped, "--resume", "--threads", 1)
        self.assertIn("resumed after solve 3 ", resumed.stdout)
        self.assertEqual(json.loads((stopped / "summary.json").read_text())["integral"], unbroken["integral"])


class Flows(ProgramTest):
    def test_ilu_smooths_across_the_ranks(self):
        summary = self.raspen(CAVITY, *sets("Re=1", "Solver/Method=" + mg("maximum_linear_iterations=60")), ranks=3).summary
        self.assertLess(summary["linear_iterations"], 40 * summary["iterations"])

    def test_multigrid_and_lagged_factors_agree_with_newton(self):
        methods = ["newton", mg("coarsest=1000"), "newton(preconditioner=lagged)"]
        for ranks in (1, 2):
            direct, multigrid, lagged = self.raspen(CAVITY, *sets("N=16", "Re=100"), *sweep("Solver/Method", methods), ranks=ranks).summaries
            for summary in (multigrid, lagged):
                self.assertAlmostEqual(summary["probes"][0]["value"][0], direct["probes"][0]["value"][0], delta=1e-7)
            self.assertLess(multigrid["linear_iterations"], 15 * multigrid["iterations"])
            self.assertLess(lagged["factorizations"], direct["factorizations"])
