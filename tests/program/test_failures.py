"""A failure explains itself, and ends all ranks."""

import math

from harness import ProgramTest, read_vtu, sets

HELD = ["Model/Name=formula", "Boundary walls/Dirichlet=0"]


class Failures(ProgramTest):
    def fails(self, *assignments, ranks=1):
        result = self.raspen(self.write(""), *sets(*assignments), status=1, ranks=ranks)
        self.assertEqual(result.stderr.count("raspen: error"), 1, result.stderr)
        return result

    def test_the_largest_residual_is_located_and_written(self):
        # Before any step the residual is the load, which peaks at a node of the last of four boxes.
        entries = [*HELD, "Model/Fields=a, b", "Model/Source=1; 1e3*exp(-500*((x - 0.75)^2 + (y - 0.875)^2))",
                   "Solver/Method=raspen(subdomains=2)", "Solver/Maximum iterations=0"]
        for ranks in (3, 1):
            result = self.fails(*entries, ranks=ranks)
            failure = result.summary["failure"]
            self.assertEqual((failure["field"], failure["point"], failure["subdomain"]), ("b", [0.75, 0.875], 3))
            for part in ("raspen(subdomains=2)", "field b at (0.75, 0.875), in subdomain 3", "Maximum iterations", "Method = auto"):
                self.assertIn(part, result.stderr)
        arrays = read_vtu(result.directory / "failure.vtu")
        self.assertEqual(max(map(abs, arrays["residual_b"])), failure["residual"])
        self.assertEqual(result.series, [])

    def test_the_best_iterate_is_not_the_last(self):
        result = self.fails("Model/Name=bratu", "Model/Lambda=8", "Boundary walls/Dirichlet=0", "Solver/Method=newton(line_search=none)",
                            "Solver/Maximum iterations=8")
        residuals = [step["residual"] or math.inf for step in result.summary["solves"][0]["history"]]
        self.assertLess(min(residuals), residuals[-1])
        self.assertWithin(math.hypot(*read_vtu(result.directory / "failure.vtu")["residual_u"]), min(residuals), 1e-9)

    def test_what_is_not_finite_is_named_with_its_point(self):
        for assignments, part in (
                (["Model/Source=sqrt(0.9 - x)"], r"value of Model/Source = sqrt\(0.9 - x\) is NaN at \(0\.9"),
                (["Model/Diffusion=log(u - 1)"], r"Model/Diffusion .* where u = 0"),
                (["Model/Reaction=sqrt(u)", "Model/Source=1", "Solver/Method=newton"], "derivative of Model/Reaction"),
                (["Model/Initial value=1/(x - 0.5)"], r"Model/Initial value is infinite at \(0.5, "),
                (["Boundary walls/Dirichlet=log(y)"], r"Boundary walls/Dirichlet is infinite at \(.*, 0\)"),
                (["Boundary walls/On=left", "Boundary out/On=right", "Boundary out/Neumann=1/u"], r"Boundary out/Neumann .* at \(1, "),
                (["Model/Name=forchheimer", "Model/Permeability=sqrt(y - 0.1)"], "Model/Permeability"),
                (["Model/Source=sqrt(0.5 - t)", "Time/End=1", "Time/Step=0.25"], r"time = 0.500[^$]*Model/Source")):
            with self.subTest(assignments):
                self.assertRegex(self.fails(*HELD, *assignments, ranks=2).stderr, part)

    def test_a_step_outside_a_formulas_domain_is_shortened(self):
        # From 1, Newton's step for sqrt(u) = 0.3 ends at -0.4.
        for method in ("newton", "newton(line_search=bt)", "newton(line_search=error)", "raspen", "oraspen", "auto"):
            summary = self.raspen(self.write(""), *sets("Model/Name=formula", "Model/Reaction=sqrt(u)", "Model/Source=0.3", "Model/Diffusion=0.01",
                                                        "Model/Initial value=1", "Solver/Method=" + method)).summary
            self.assertWithin(summary["integral"][0], 0.09, 1e-6, method)

    def test_a_fault_on_one_rank_ends_all_with_one_message(self):
        problem = [self.write(""), *sets("Boundary walls/Dirichlet=0", "Solver/Method=raspen(subdomains=3, coarse_space=none)")]
        in_solve = self.with_test_models(*problem, *sets("Model/Name=test faulty"), ranks=3, status=3)
        (self.directory / "output-2/solution-0000.1.vtu.part").mkdir(parents=True)
        in_write = self.raspen(*problem, ranks=3, status=3)
        for result, part in ((in_solve, "the injected fault"), (in_write, "cannot write")):
            self.assertEqual((result.stderr.count("raspen: error"), result.stderr.count(part)), (1, 1), result.stderr)
            self.assertFalse(result.summary["converged"])


class Floating(ProgramTest):
    COSINE = ["Model/Name=formula", "Mesh/Cells=64", "Model/Source=2*pi^2*cos(pi*x)*cos(pi*y)", "Model/Initial value=3",
              "Model/Exact solution=3 + cos(pi*x)*cos(pi*y)"]

    def test_compatible_data_are_solved_and_keep_the_mean(self):
        for method, ranks in (("auto", 1), ("newton(preconditioner=mg)", 2), ("oraspen", 3)):
            result = self.raspen(self.write(""), *sets(*self.COSINE, "Solver/Method=" + method), ranks=ranks)
            self.assertLess(result.summary["error"]["l2"], 2e-4)
            self.assertEqual(result.stderr.count("floating"), 1)

    def test_a_jump_within_the_cells_is_no_reason_to_refuse(self):
        result = self.raspen(self.write(""), *sets("Model/Name=formula", "Model/Source=if(x < 0.3, 1/0.3, -1/0.7)"))
        self.assertIn("taken out evenly", result.stderr)
        self.assertWithin(result.summary["maximum"][0] - result.summary["minimum"][0], 0.5, 0.05)

    def test_incompatible_data_are_refused(self):
        result = self.raspen(self.write(""), *sets(*self.COSINE, "Boundary in/On=left", "Boundary in/Neumann=0.25"), status=1)
        self.assertRegex(result.stderr, "floating.* add up to 0.25 ")

    def test_a_reaction_or_a_robin_condition_holds_the_field(self):
        for assignment in ("Model/Reaction=u", "Boundary all/Neumann=-u/4"):
            result = self.raspen(self.write(""), *sets("Model/Name=formula", "Model/Source=1", assignment))
            self.assertEqual(result.stderr, "")
            self.assertAlmostEqual(result.summary["integral"][0], 1, delta=0.05)
