"""The method language, the levels, and step 3."""

import math

from harness import ROOT, ProgramTest, cases, sets, sweep

BRATU = [ROOT / "prm/steps/step-3.prm", *sets("Output/Format=none")]


class Language(ProgramTest):
    def test_the_tree_is_printed_and_each_node_is_counted(self):
        result = self.raspen(*BRATU, *sets("Solver/Method=(ngmres -R fas(smoother=gsn(steps=5), levels=3))*newton(preconditioner=ras)"))
        summary, n = result.summary, result.summary["iterations"]
        self.assertEqual(summary["method"], "ngmres -R fas(smoother=gsn(steps=5), levels=3) * newton(preconditioner=ras)")
        self.assertIn("\n  *\n    -R\n      ngmres\n      fas(levels=3)\n        smoother: gsn(steps=5)\n", result.stdout)
        self.assertEqual([node["depth"] for node in summary["tree"]], [0, 1, 2, 2, 3, 3, 1])
        root, _, ngmres, fas, smoother, _, newton = summary["tree"]
        self.assertEqual([node["steps"] for node in (root, ngmres, fas, smoother, newton)], [n, n, n, n * 2 * 2 * 5, n])
        self.assertEqual(newton["linear_iterations"], summary["linear_iterations"])
        self.assertTrue(0 < smoother["seconds"] < fas["seconds"] < root["seconds"] <= summary["seconds"]["solve"])

    def test_named_methods_are_compositions(self):
        pairs = [("raspen", "newton -L ras"), ("oraspen", "newton -L oras"), ("aspen", "newton -L nasm"),
                 ("aspin", "newton -L nasm(jacobian=inexact)"), ("gsn * newton", "newton -R gsn")]
        summaries = self.raspen(*BRATU, *sweep("Solver/Method", [method for pair in pairs for method in pair])).summaries
        for named, composed in zip(summaries[::2], summaries[1::2]):
            self.assertEqual(named["solves"][0]["history"], composed["solves"][0]["history"], named["method"])

    def test_newton_differences_a_preconditioner_without_a_derivative(self):
        summary = self.raspen(*BRATU, *sets("Solver/Method=newton -L gsn(steps=2)", "Solver/Linear tolerance=1e-6")).summary
        self.assertLessEqual(summary["iterations"], 5)

    def test_any_solver_in_any_place(self):
        inner = ["richardson", "ncg", "qn", "anderson", "ngmres", "newton", "gsn"]
        methods = [f"raspen(local={m}, coarse={m}, coarse_space=mesh)" for m in inner]
        methods += [f"fas(smoother={m}(steps=3), coarse={m}(steps=30), levels=3)" for m in [*inner, "ras", "raspen"]]
        methods += [f"newton(line_search={search})" for search in ("bt", "cp", "l2", "error")]
        methods += ["raspen(line_search=error)", "anderson -R nasm(damping=0.25)", "fas(coarse=fas)", "qn(tolerance=0.1) * newton"]
        for summary in self.raspen(*BRATU, *sets("Mesh/Cells=16", "Model/Lambda=1"), *sweep("Solver/Method", methods)).summaries:
            self.assertAlmostEqual(summary["maximum"][0], 0.0781, delta=3e-4, msg=summary["method"])

    def test_what_cannot_work_says_why_before_it_starts(self):
        for method, part in [("fas -L ras", "on the left of -L"), ("newton(preconditioner=amg) -L ras", "on the left of -L"),
                             ("raspen(local=fas)", "needs a coarser mesh"), ("qn(line_search=error)", "only Newton's method"),
                             ("ncg * newton(preconditoner=amg)", "column 14: newton: unknown option")]:
            result = self.raspen(*BRATU, *sets("Solver/Method=" + method), status=2)
            self.assertIn(part, result.stderr)
            self.assertFalse(result.directory.exists())
        self.assertIn("Cells are even", self.raspen(*BRATU, *sets("Mesh/Cells=15", "Solver/Method=fas"), status=2).stderr)

    def test_gsn_does_not_take_a_small_step_for_convergence(self):
        problem = [self.write(""), *sets("Model/Name=formula", "Model/Source=1", "Boundary walls/Dirichlet=0", "Solver/Criterion=update",
                                         "Solver/Tolerance=1e-4", "Solver/Maximum iterations=5")]
        result = self.raspen(*problem, status=1, *cases(*[{"Solver/Method": method, "Model/Diffusion": diffusion} for method, diffusion in [
            ("gsn", "u^2"), ("anderson -L gsn", "u^2"), ("gsn(damping=0.01)", "1")]]))
        self.assertEqual([summary["converged"] for summary in result.summaries], [False] * 3)

    def test_step_3(self):
        composed = self.raspen(program="step-3")
        self.assertEqual(composed.summary["method"], "aitken -L ras(overlap=3)")
        self.assertAlmostEqual(composed.summary["maximum"][0], 0.7971091, delta=2e-4)
        self.assertEqual(len(composed.series), 1)
        plain, local = self.raspen(*sweep("Solver/Method", ["ras(overlap=3)", "raspen(local=aitken(longest=100) -L gsn, overlap=1)"]),
                                   *sets("Mesh/Cells=48"), program="step-3").summaries
        self.assertLess(composed.summary["iterations"], plain["iterations"] / 2)
        self.assertAlmostEqual(local["maximum"][0], 0.7971091, delta=2e-4)


class Levels(ProgramTest):
    POISSON = sets("Model/Name=reaction diffusion", "Model/Source=1", "Boundary walls/Dirichlet=0", "Output/Format=none")

    def test_the_rate_of_a_cycle_does_not_depend_on_the_mesh(self):
        methods = [f"fas(cycle={cycle}, coarsest=30, line_search=none)" for cycle in ("v", "w", "full")]
        methods += [f"newton(preconditioner=mg, cycle={cycle}, coarsest=30, linear_tolerance=1e-9)" for cycle in ("v", "w", "full")]
        summaries = self.raspen(self.write(""), *self.POISSON, *sweep("Solver/Method", methods), *sweep("Mesh/Cells", [24, 192])).summaries
        for coarse, fine in zip(summaries[::2], summaries[1::2]):
            counts = [max(s["iterations"], s["linear_iterations"]) for s in (coarse, fine)]
            self.assertLessEqual(counts[1], min(counts[0] + 1, 11), coarse["method"])

    def test_all_kinds_of_mesh_on_several_ranks(self):
        meshes = cases(*[{"Dimension": dim, "Mesh/Generator": name, "Mesh/Cell type": kind, "Mesh/Refinements": levels,
                          "Discretization/Degree": degree}
                         for dim, name, kind, levels, degree in [
                             (1, "box", "hypercube", 5, 1), (2, "box", "simplex", 3, 2), (2, "box", "hypercube", 2, 3),
                             (3, "box", "simplex", 2, 1), (2, "hyper_ball", "hypercube", 4, 1), (2, "hyper_ball", "simplex", 3, 1),
                             (2, "hyper_cube_slit", "hypercube", 4, 1), (3, "hyper_ball", "hypercube", 2, 1)]])
        methods = cases(*[{"Solver/Method": method, "Solver/Grid sequencing": sequencing} for method, sequencing in [
            ("newton", "false"), ("fas(coarsest=30)", "false"), ("newton(preconditioner=mg, coarsest=30)", "true"), ("oraspen", "true")]])
        for ranks in (1, 3):
            summaries = self.raspen(self.write(""), *self.POISSON, *sets("Mesh/Cells=3", "Model/Cubic=100", "Solver/Maximum iterations=25"),
                                    *meshes, *methods, ranks=ranks).summaries
            for k, summary in enumerate(summaries):
                self.assertWithin(summary["integral"][0], summaries[k - k % 4]["integral"][0], 1e-6)
                self.assertLess(summary["linear_iterations"], 80)

    def test_sequencing_saves_steps_and_keeps_the_reference_residual(self):
        cold, sequenced = self.raspen(ROOT / "prm/benchmarks/p-laplace.prm", *sets("N=96"),
                                      *sweep("Solver/Grid sequencing", ["false", "true"])).summaries
        self.assertLess(sequenced["iterations"], cold["iterations"] / 3)
        self.assertEqual(sequenced["solves"][0]["initial_residual"], cold["solves"][0]["initial_residual"])
        self.assertEqual([level["unknowns"] for level in sequenced["solves"][0]["levels"]], [25 ** 2, 49 ** 2])
        self.assertAlmostEqual(sequenced["maximum"][0], 0.22399782, delta=1e-7)

    def test_fas_in_time(self):
        heat = sets("Model/Source=0", "Model/Initial value=sin(pi*x)*sin(pi*y)", "Time/End=0.05", "Mesh/Cells=64", "Solver/Method=fas")
        summary = self.raspen(self.write(""), *self.POISSON, *heat).summary
        self.assertWithin(summary["maximum"][0], (1 + 0.01 * 2 * math.pi ** 2) ** -5, 1e-3)
