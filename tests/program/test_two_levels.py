"""Coarse levels keep the work from growing with the number of subdomains."""

from harness import DIFFUSION, FORCHHEIMER, ProgramTest, cases, sets, sweep

NO_VTU = sets("Output/Format=none")
SPACES = ["nicolaides", "mesh", "rgdsw"]


def lits(result):
    return [summary["subdomain_solves"] for summary in result.summaries]


class Scalability(ProgramTest):
    def test_mesh_needs_at_most_25_solves(self):
        result = self.raspen(DIFFUSION, *NO_VTU, *sets("Schwarz/Coarse space=mesh"),
                             *sweep("Solver/Method", ["raspen", "oraspen"]), *sweep("N", [2, 4, 8, 16, 32, 64]))
        self.assertLessEqual(max(lits(result)), 25, lits(result))

    def test_rgdsw_on_16_times_the_parts(self):
        common = [DIFFUSION, *NO_VTU, *sets("Schwarz/Coarse space=rgdsw", "Output/Probes=")]
        for mesh, cells in [([], (40, 160)), (sets("Dimension=3", "Mesh/Cell type=hypercube"), (14, 35))]:
            few, many = lits(self.raspen(*common, *mesh, *cases({"Mesh/Cells": cells[0], "Schwarz/Parts": 16},
                                                                {"Mesh/Cells": cells[1], "Schwarz/Parts": 256})))
            self.assertLessEqual(many, 1.5 * few)

    def test_every_method_gains_from_every_space(self):
        methods = [f"{name}(coarse_correction={kind}, transmission={side})" for name in ("raspen", "sraspen", "aspen")
                   for kind in ("galerkin", "fas") for side in ("dirichlet", "robin")]
        methods += ["aspin", "aspin(transmission=robin)", *[f"newton(preconditioner={p})" for p in ("asm", "ras", "oras")]]
        result = self.raspen(DIFFUSION, *NO_VTU, *sets("N=12", "m=5"), *sweep("Solver/Method", methods),
                             *sweep("Schwarz/Coarse space", ["none", *SPACES]))
        counts = lits(result)
        for k, method in enumerate(methods):
            self.assertLess(max(counts[4 * k + 1:4 * k + 4]), 0.7 * counts[4 * k], f"{method}: {counts[4 * k:4 * k + 4]}")
        for summary in result.summaries:
            self.assertAlmostEqual(summary["probes"][2]["value"][0], 1.0330982830, delta=1e-6)

    def test_two_level_ras_converges_as_an_iteration(self):
        result = self.raspen(DIFFUSION, *NO_VTU, *sets("Schwarz/Coarse space=mesh", "Solver/Maximum iterations=40"),
                             *sweep("Solver/Method", ["ras", "oras", "ras(coarse_correction=fas)"]), *sweep("N", [4, 12]))
        self.assertEqual(len(result.summaries), 6)

    def test_systems_in_3d_across_ranks(self):
        system = [self.write(""), *NO_VTU, *sets(
            "Dimension=3", "Mesh/Cells=24, 4, 4", "Mesh/Upper corner=6, 1, 1", "Schwarz/Subdomains=12, 2, 2", "Schwarz/Overlap=1",
            "Model/Name=test coupled", "Model/F=0.01", "Model/G=0.01*y", "Boundary a/On=left", "Boundary a/Dirichlet=0",
            "Boundary b/On=right", "Boundary b/Fields=v", "Boundary b/Dirichlet=0.1", "Solver/Method=raspen"),
            *sweep("Schwarz/Coarse correction", ["galerkin", "fas"]), *sweep("Schwarz/Coarse space", ["none", *SPACES])]
        serial, parallel = self.with_test_models(*system), self.with_test_models(*system, ranks=3)
        for k, (one, three) in enumerate(zip(serial.summaries, parallel.summaries, strict=True)):
            self.assertAlmostEqual(three["subdomain_solves"], one["subdomain_solves"], delta=1)
            for field in (0, 1):
                self.assertWithin(three["integral"][field], serial.summaries[0]["integral"][field], 1e-6)
            if k % 4 > 0:
                self.assertLess(one["subdomain_solves"], 0.7 * lits(serial)[0], lits(serial))

    def test_automatic_choices(self):
        """With nothing set in Schwarz, 16 times the unknowns cost no more solves, on a box and on a disc."""
        defaults = [self.write(""), *NO_VTU, *sets("Model/Source=10", "Boundary walls/Dirichlet=0", "Solver/Method=oraspen")]
        for mesh in (sweep("Mesh/Cells", [96, 384]), sets("Mesh/Generator=hyper_ball") + sweep("Mesh/Refinements", [5, 7])):
            small, large = self.raspen(*defaults, *mesh).summaries
            self.assertGreater(large["subdomains"], 12 * small["subdomains"])
            self.assertLessEqual(large["subdomain_solves"], 1.2 * small["subdomain_solves"])


class Robustness(ProgramTest):
    def test_strips_between_dirichlet_walls(self):
        strips = [DIFFUSION, *sets("Schwarz/Subdomains=20, 1", "Boundary outlet/On=all")]
        summary = self.raspen(*strips, *sets("Schwarz/Coarse space=auto")).summary
        self.assertEqual((summary["coarse_space"], summary["coarse_unknowns"]), ("nicolaides", 20))
        self.assertIn("set more Coarse cells", self.raspen(*strips, *sets("Schwarz/Coarse space=mesh"), status=2).stderr)

    def test_strong_source(self):
        strong = [DIFFUSION, *sets("N=6", "m=4", "Model/Source=100"), *sweep("Schwarz/Coarse space", ["none", "mesh"])]
        for summary in self.raspen(*strong, *sweep("Solver/Method", ["aspin", "aspen", "oraspen"])).summaries:
            # u + u^3/3 = 4/3 + 50 (1 - x^2)
            self.assertAlmostEqual(summary["maximum"][0], 5.1737, delta=1e-2)
        self.assertIn("smaller Damping", self.raspen(*strong, *sets("Solver/Method=asr"), status=1).stderr)

    def test_rank_deficient_bases(self):
        # With one or two cells to a subdomain's side, the hats of the boundary depend on the others.
        result = self.raspen(self.write(""), *sets("Model/Source=10", "Boundary walls/Dirichlet=0", "Mesh/Cell type=simplex",
                                                   "Mesh/Cells=8", "Schwarz/Coarse boundary=true"),
                             *sweep("Schwarz/Subdomains", [4, 8]), *sweep("Schwarz/Coarse space", SPACES),
                             *sweep("Solver/Method", ["newton", "raspen", "raspen(coarse_correction=fas)", "aspin"]))
        for summary in result.summaries:
            self.assertAlmostEqual(summary["maximum"][0], result.summaries[0]["maximum"][0], delta=1e-7)
            self.assertFalse(any("coarse" in step.get("remark", "") for step in summary["solves"][0]["history"]))

    def test_failing_coarse_solve_falls_back(self):
        summary = self.raspen(DIFFUSION, *sets("Schwarz/Coarse space=mesh", "Schwarz/Coarse=newton(damping=1e-3, maximum_iterations=2)")).summary
        self.assertIn("easier problems, as the coarse level failed", summary["solves"][0]["history"][0]["remark"])

    def test_cold_starts(self):
        kinds = sweep("Schwarz/Coarse correction", ["galerkin", "fas"])
        degenerate = self.with_test_models(self.write(""), *kinds, *sweep("Schwarz/Subdomains", [4, 8]), *sets(
            "Model/Name=test degenerate", "Mesh/Cells=96", "Schwarz/Overlap=3", "Boundary walls/Dirichlet=0", "Schwarz/Coarse space=mesh",
            "Model/Initial value=(2*x - 1)*(2*y - 1)*(1 - (2*x - 1)^2)*(1 - (2*y - 1)^2)"))
        for summary in degenerate.summaries:
            self.assertAlmostEqual(summary["maximum"][0], 0.22399782, delta=1e-7)
        for summary in self.raspen(FORCHHEIMER, *sets("n=80", "N=8"), *kinds, *sweep("Schwarz/Coarse space", SPACES)).summaries:
            self.assertAlmostEqual(summary["boundary_flux"]["inlet"][0], 6.07438237, delta=1e-5)


class Substructuring(ProgramTest):
    def test_sraspen_takes_raspens_iterates(self):
        exact = sets("n=40", "Solver/Line search=none", "Solver/Linear tolerance=1e-12", "Schwarz/Local tolerance=1e-12")
        for ranks in (1, 3):
            result = self.raspen(FORCHHEIMER, *exact, *sweep("Schwarz/Transmission", ["dirichlet", "robin"]),
                                 *sweep("Solver/Maximum iterations", [1, 2, 3]), *sweep("Solver/Method", ["raspen", "sraspen"]),
                                 # Nodes on the artificial boundaries, two cells from a cut.
                                 *sets("Output/Probes=0.3, 0.1; 0.45, 0.55; 0.8, 0.7"), status=1, ranks=ranks)
            for raspen, sraspen in zip(result.summaries[::2], result.summaries[1::2]):
                for ours, theirs in zip(sraspen["probes"], raspen["probes"], strict=True):
                    self.assertAlmostEqual(ours["value"][0], theirs["value"][0], delta=1e-8)
            self.assertGreater(abs(result.summaries[0]["probes"][0]["value"][0] - result.summaries[4]["probes"][0]["value"][0]), 1e-4)


class Distribution(ProgramTest):
    def test_a_large_coarse_problem_is_solved_by_all_ranks_with_the_same_counts(self):
        problem = sets("Model/Source=10", "Mesh/Cells=128", "Boundary walls/Dirichlet=0", "Schwarz/Subdomains=32", "Output/Format=none")
        limits = sweep("Schwarz/Coarse gather limit", [5000, 0])
        gathered, distributed = self.raspen(self.write(""), *problem, *limits, ranks=3).summaries
        self.assertEqual(distributed["coarse_unknowns"], 31 ** 2)
        self.assertAlmostEqual(distributed["subdomain_solves"], gathered["subdomain_solves"], delta=1)
        self.assertAlmostEqual(distributed["maximum"][0], gathered["maximum"][0], delta=1e-8)
