"""What each method promises."""

import math

from harness import DIFFUSION, FORCHHEIMER, ProgramTest, cases, sets, sweep

EXACT = sets("Solver/Linear tolerance=1e-12", "Schwarz/Local tolerance=1e-12")
BRATU = sets("Model/Name=bratu", "Boundary walls/Dirichlet=0", "Mesh/Cells=24")


class Methods(ProgramTest):
    def test_all_reach_the_same_solution(self):
        methods = ["auto", "ras", "oras", "oras(line_search=bt)", "raspen", "oraspen", "oraspen(line_search=bt)",
                   "raspen(restart=5)", "raspen(parts=7, partition_of_unity=multiplicity)",
                   "oraspen(local=newton(preconditioner=amg))", "raspen(criterion=preconditioned)",
                   "raspen(local_criterion=error, local_tolerance=1e-9)", "oraspen(overlap=100)",
                   "sraspen", "aspin", "aspen", "nasm(damping=0.25, coarse_space=mesh)", "asr(coarse_space=mesh)",
                   *[f"newton(preconditioner={name})" for name in ("direct", "asm", "ras", "oras", "amg")]]
        result = self.raspen(DIFFUSION, *sets("Solver/Maximum iterations=5000"), *sweep("Solver/Method", methods))
        for method, summary in zip(methods, result.summaries, strict=True):
            self.assertAlmostEqual(summary["probes"][0]["value"][0], 1.0336064437, delta=1e-7, msg=method)
        self.assertEqual(result.summaries[0]["method"], "oraspen(grid_sequencing=true)")

    def test_robin_and_restriction_pay(self):
        methods = [f"newton(preconditioner={name})" for name in ("asm", "ras", "oras")]
        counts = [s["linear_iterations"] for s in self.raspen(DIFFUSION, *sweep("Solver/Method", methods)).summaries]
        self.assertGreater(counts[0], counts[1])
        self.assertGreater(counts[1], counts[2])

    def test_conjugate_gradients(self):
        methods = [f"newton(linear_solver=cg, preconditioner={name})" for name in ("asm", "amg")]
        result = self.raspen(FORCHHEIMER, *sets("n=80"), *sweep("Solver/Method", methods))
        for summary in result.summaries:
            self.assertAlmostEqual(summary["boundary_flux"]["inlet"][0], 6.07438237, delta=1e-5)

    def test_one_step_on_a_linear_problem(self):
        result = self.raspen(FORCHHEIMER, *sets("beta=0", "n=40"), *EXACT, *sweep("Solver/Method", ["raspen", "oraspen"]))
        self.assertEqual([summary["iterations"] for summary in result.summaries], [1, 1])

    def test_quadratic_convergence(self):
        start = sets("Model/Initial value=1 + 2*(1 - x)*cos(3*y)", "Solver/Criterion=error", "Solver/Tolerance=1e-12")
        result = self.raspen(DIFFUSION, *start, *EXACT, *sweep("Solver/Method", ["raspen", "oraspen"]))
        for summary in result.summaries:
            errors = [step["error"] for step in summary["solves"][0]["history"] if step["error"] > 1e-13]
            first, second, third = errors[-3:]
            self.assertGreater(math.log(third / second) / math.log(second / first), 1.8, errors)

    def test_cold_starts_with_a_degenerate_or_exploding_diffusivity(self):
        methods = sweep("Solver/Method", ["raspen", "oraspen"])
        degenerate = self.with_test_models(self.write(""), *methods, *sweep("Schwarz/Subdomains", [4, 8]), *sets(
            "Model/Name=test degenerate", "Mesh/Cells=96", "Schwarz/Overlap=3", "Boundary walls/Dirichlet=0",
            "Model/Initial value=(2*x - 1)*(2*y - 1)*(1 - (2*x - 1)^2)*(1 - (2*y - 1)^2)"))
        for summary in degenerate.summaries:
            self.assertLessEqual(summary["iterations"], 10)
            self.assertAlmostEqual(summary["maximum"][0], 0.22399782, delta=1e-7)  # From an independent code.

        # exp(10 u) is linear in x.
        exploding = self.with_test_models(self.write(""), *methods, *sets(
            "Model/Name=test exponential", "Model/Rate=10", "Mesh/Cells=64", "Schwarz/Subdomains=4",
            "Model/Initial value=x", "Boundary ends/On=left, right", "Boundary ends/Dirichlet=x", "Output/Probes=0.5, 0.5"))
        for summary in exploding.summaries:
            self.assertAlmostEqual(summary["probes"][0]["value"][0], math.log((1 + math.exp(10)) / 2) / 10, delta=1e-2)

    def test_start_at_the_solution(self):
        summary = self.raspen(DIFFUSION, *sets("Model/Source=0")).summary
        self.assertEqual((summary["converged"], summary["iterations"]), (True, 0))

    def test_tolerance_of_zero_ends_at_round_off(self):
        result = self.raspen(DIFFUSION, *sets("Solver/Tolerance=0"), *sweep("Solver/Method", ["raspen", "oraspen", "newton"]))
        for summary in result.summaries:
            self.assertEqual(summary["reason"], "round-off")
            self.assertLess(summary["solves"][0]["residual"], 1e-12)


class Failures(ProgramTest):
    METHODS = sweep("Solver/Method", ["oraspen", "raspen", "oras", "newton", "newton(preconditioner=amg)",
                                      "newton(preconditioner=ras)", "raspen(line_search=bt)"])

    def check_all_fail(self, *arguments):
        result = self.raspen(self.write(""), *arguments, *self.METHODS, status=1)
        self.assertEqual([summary["converged"] for summary in result.summaries], [False] * 7)
        return result.summaries

    def test_bratu_past_its_fold(self):
        self.check_all_fail(*BRATU, *sets("Model/Lambda=8"))

    def test_source_with_nowhere_to_go(self):
        self.check_all_fail(*sets("Model/Name=forchheimer", "Model/Source=1"))

    def test_nan(self):
        for summary in self.check_all_fail(*sets("Model/Source=sqrt(x - 0.5)", "Boundary walls/Dirichlet=0")):
            self.assertIn("NaN", summary["reason"])
            self.assertIsNone(summary["solves"][0]["residual"])

    def test_failed_subdomain_is_named_once_on_any_number_of_ranks(self):
        # Only the last subdomain has no permeability.
        hole = sets("Model/Permeability=if(x > 0.85 && y > 0.85, 0, 1)", "n=40", "N=2")
        for ranks in (1, 3):
            result = self.raspen(FORCHHEIMER, *hole, ranks=ranks, status=1)
            self.assertEqual(result.stderr.count("subdomain 3 failed: the Jacobian is singular"), 1, result.stderr)
            self.assertIn("subdomain 3", result.summary["reason"])

    def test_iteration_limits(self):
        result = self.raspen(DIFFUSION, *cases({"Solver/Maximum iterations": 1, "Solver/Maximum linear iterations": 100},
                                               {"Solver/Maximum iterations": 9, "Solver/Maximum linear iterations": 1}),
                             status=1)
        self.assertIn("maximum of 1", result.summaries[0]["reason"])
        self.assertIn("linear solver", result.summaries[1]["reason"])


class Continuation(ProgramTest):
    def final(self, *assignments):
        """The last solution's integral by continuation in c, and the same from a direct solve."""
        base = [DIFFUSION, *sets("Constants=N=2, m=6, c=3, twice=2*c", *assignments)]
        series = self.raspen(*base, *sets("Continuation/Constant=c", "Continuation/Values=1, 2, 3")).summary
        self.assertEqual([solve["value"] for solve in series["solves"]], [1, 2, 3])
        self.assertAlmostEqual(series["integral"][0], self.raspen(*base).summary["integral"][0], delta=1e-7)
        return series

    def test_in_any_constant(self):
        self.final("Model/Source=twice*x", "Boundary outlet/Dirichlet=c", "Boundary top/Neumann=-c*u")
        self.final("Boundary outlet/Where=y <= c/3")
        self.final("Mesh/Upper corner=c, 1")
        self.assertEqual(self.final("Mesh/Cells=4*c")["cells"], 2 * 12 ** 2)
        self.assertEqual(self.final("Schwarz/Subdomains=c")["subdomains"], 9)

    def test_each_solve_starts_from_the_last(self):
        solves = self.final("Model/Source=x + 1e-4*c")["solves"]
        self.assertLess(solves[1]["initial_residual"], 1e-3 * solves[0]["initial_residual"])

    def test_failure_keeps_what_was_solved(self):
        result = self.raspen(self.write("set Constants = l = 0"), *BRATU, *sets(
            "Model/Lambda=l", "Continuation/Constant=l", "Continuation/Values=1, 3, 6, 9, 2", "Output/Interval=2"), status=1)
        *solved, failed = result.table("solves.csv")
        self.assertEqual([row["l"] for row in solved[:3]], ["1", "3", "6"])
        self.assertEqual(({row["converged"] for row in solved}, failed["converged"]), ({"true"}, "false"))
        self.assertEqual([time for time, _ in result.series], [1, 2 + (float(solved[-1]["l"]) - 6) / 3])
        self.assertIn("at l = 9", result.stderr)

    def test_value_that_does_not_fit_the_mesh_keeps_the_earlier_rows(self):
        result = self.raspen(DIFFUSION, *sets("Mesh/Cells=8", "Continuation/Constant=N", "Continuation/Values=2, 4, 99"), status=2)
        self.assertEqual([row["N"] for row in result.table("solves.csv")], ["2", "4"])
