"""The number of ranks and threads does not matter."""

from harness import DIFFUSION, FORCHHEIMER, ProgramTest, cases, sets, sweep

SMOOTH = sets("Model/Source=1 + x*sin(3*y + z)", "Boundary held/Where=x <= 0", "Boundary held/Dirichlet=1 + y",
              "Boundary flux/Neumann=1 - u^3", "Output/Format=none")


class Parallel(ProgramTest):
    def check_same(self, arguments, layouts, same_counts=True):
        results = [self.raspen(*arguments, "--threads", threads, ranks=ranks).summaries for ranks, threads in layouts]
        for (ranks, threads), summaries in zip(layouts, results):
            for first, other in zip(results[0], summaries, strict=True):
                self.assertEqual((other["ranks"], other["threads"]), (ranks, threads))
                case = f"{first['method']} on {first['cells']} cells, {ranks} ranks"
                for key in ("minimum", "maximum", "integral"):
                    self.assertAlmostEqual(other[key][0], first[key][0], delta=1e-9 if same_counts else 1e-6, msg=case)
                for label, flux in first["boundary_flux"].items():
                    self.assertAlmostEqual(other["boundary_flux"][label][0], flux[0], delta=1e-6, msg=case)
                for key in ("iterations", "linear_iterations", "subdomain_solves") * same_counts:
                    self.assertAlmostEqual(other[key], first[key], delta=1, msg=case)

    def test_boxes_give_the_same_solution_and_counts(self):
        meshes = cases(*[{"Dimension": dim, "Mesh/Cell type": kind, "Mesh/Cells": cells, "Discretization/Degree": degree,
                          "Schwarz/Subdomains": boxes, "Schwarz/Overlap": overlap}
                         for dim, kind, cells, degree, boxes, overlap in [
                             (1, "hypercube", 30, 2, 5, 3), (2, "hypercube", "24, 18", 1, "4, 3", 2),
                             (2, "simplex", 14, 2, 3, 6), (3, "hypercube", 4, 3, 2, 1), (3, "simplex", 6, 1, "3, 2, 1", 2)]])
        methods = sweep("Solver/Method", ["raspen", "oraspen", "newton(preconditioner=oras)", "newton", "oraspen(coarse_space=mesh)",
                                          "sraspen(coarse_space=rgdsw)", "aspin(coarse_space=nicolaides, overlap_shape=box)"])
        self.check_same([self.write(""), *SMOOTH, *meshes, *methods],
                        [(1, 1), (2, 2), (3, 1)])

    def test_main_job(self):
        self.check_same([FORCHHEIMER, *sweep("Output/Format", ["none"])], [(1, 1), (1, 2), (2, 1), (3, 1)])

    def test_metis_generators_and_amg(self):
        meshes = cases(*[{"Dimension": dim, "Mesh/Generator": name, "Mesh/Cell type": kind, "Mesh/Refinements": levels}
                         for dim, name, kind, levels in [(1, "hyper_cube", "hypercube", 5), (2, "hyper_L", "simplex", 2),
                                                         (2, "hyper_ball", "hypercube", 4), (3, "hyper_ball", "hypercube", 2)]])
        methods = sweep("Solver/Method", ["oraspen(parts=7, coarse_space=rgdsw)", "raspen(subdomains=2, coarse_space=mesh)",
                                          "newton(preconditioner=amg)"])
        self.check_same([self.write(""), *SMOOTH, *meshes, *methods], [(1, 1), (3, 1)], same_counts=False)

    def test_ranks_without_cells_or_subdomains(self):
        meshes = cases(*[{"Dimension": dim, "Mesh/Cell type": kind, "Mesh/Cells": cells}
                         for dim in (1, 2, 3) for kind in ("hypercube", "simplex") for cells in (1, 2)])
        methods = sweep("Solver/Method", ["oraspen", "raspen(parts=1, coarse_space=rgdsw)", "sraspen(coarse_space=mesh)", "newton",
                                          "newton(preconditioner=amg)"])
        self.check_same([self.write(""), *SMOOTH, *sets("Output/Format=vtu"), *meshes, *methods], [(1, 1), (5, 1)],
                        same_counts=False)

    def test_as_many_subdomains_as_cells(self):
        result = self.raspen(DIFFUSION, *sets("Mesh/Cells=6"), ranks=2,
                             *sweep("Solver/Method", ["oraspen(subdomains=6)", "oraspen(parts=72)", "raspen(parts=17)"]))
        self.assertEqual([summary["subdomains"] for summary in result.summaries], [36, 72, 17])

    def test_unit_tests_on_three_ranks(self):
        process = self.launch("--gtest_filter=Schwarz.*:Assembler.*", ranks=3, program="tests/unit-tests")
        self.assertEqual(process.returncode, 0, process.stdout)
        self.assertEqual(process.stdout.count("[  PASSED  ]"), 3)
