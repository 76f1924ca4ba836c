"""Brune, Knepley, Smith and Tu. The reference values are from independent codes, and the counts from PETSc 3.18."""

import math

from harness import ROOT, ProgramTest, documented_command, sets, sweep

P_LAPLACE, ARCH, CAVITY = (ROOT / f"prm/brune/{name}.prm" for name in ("p-laplace", "arch", "cavity"))
NO_VTU = sets("Output/Format=none")


class PLaplacian(ProgramTest):
    def check_values(self, summary):
        self.assertAlmostEqual(summary["maximum"][0], 0.22399782, delta=1e-7, msg=summary["method"])
        self.assertAlmostEqual(summary["integral"][0], 0.08265877, delta=1e-7, msg=summary["method"])

    def test_tables(self):
        result = self.raspen(*documented_command(P_LAPLACE, "Tables 6.10 to 6.12"), *sets("N=96"), *NO_VTU)
        for summary, petsc in zip(result.summaries, [588, 95, 52, 16, 49, 57, 15, 88], strict=True):
            self.check_values(summary)
            self.assertLessEqual(summary["iterations"], 1.3 * petsc, summary["method"])

    def test_schwarz_defaults_from_the_cold_start(self):
        command = documented_command(P_LAPLACE, "With the defaults of Schwarz methods")
        for summary in self.raspen(*command, *sets("N=96", "Schwarz/Overlap=2", "Schwarz/Subdomains=auto"), *NO_VTU).summaries:
            self.check_values(summary)
            self.assertLessEqual(summary["iterations"], 10, summary["method"])


class Arch(ProgramTest):
    def check_sag(self, result):
        for summary in result.summaries:
            self.assertWithin(summary["probes"][0]["value"][1], -53.688836, 1e-6, summary["method"])

    def test_tables(self):
        self.check_sag(self.raspen(*documented_command(ARCH, "Tables 6.2 to 6.4"), *sets("N=100"), *NO_VTU))

    def test_schwarz_methods(self):
        self.check_sag(self.raspen(ARCH, *sets("N=100", "Schwarz/Subdomains=8, 1, 1"), *NO_VTU, *sweep("Solver/Method", [
            "raspen(coarse_space=none)", "oraspen(coarse_space=rgdsw)", "newton(preconditioner=oras, coarse_space=nicolaides)"])))

    def test_coarse_levels_know_the_rotations(self):
        beam = sets("Model/Name=elasticity", "Model/Body force=0; -1e-6", "Mesh/Upper corner=32, 1", "Boundary wall/On=left",
                    "Boundary wall/Dirichlet=0", "Solver/Linear tolerance=1e-6", "Solver/Tolerance=1e-5")
        # The same beam in more pieces: without rotations, its bending would cost more and more steps.
        small, large = self.raspen(self.write(""), *beam, *sets("Mesh/Cells=256, 8", "Schwarz/Coarse space=nicolaides"), *sweep(
            "Solver/Method", [f"newton(preconditioner=ras, subdomains={{{n}, 1}})" for n in (8, 32)])).summaries
        self.assertEqual((small["coarse_unknowns"], large["coarse_unknowns"]), (3 * 8, 3 * 32))
        amg = self.raspen(self.write(""), *beam, *sets("Mesh/Cells=512, 16", "Solver/Method=newton(preconditioner=amg)")).summary
        self.assertLess(amg["solves"][0]["history"][0]["linear_iterations"], 30)
        # Euler and Bernoulli's deflection q L^4 / (8 E' I), with E' = E / (1 - nu^2) in plane strain.
        self.assertWithin(amg["minimum"][1], -1e-6 * 32 ** 4 / 8 * 12 * 0.91, 0.01)


class Cavity(ProgramTest):
    def check_centre(self, summary, expected, fraction):
        for value, reference in zip(summary["probes"][0]["value"], expected, strict=True):
            self.assertWithin(value, reference, fraction, summary["method"])

    def test_tables(self):
        result = self.raspen(*documented_command(CAVITY, "Tables 6.6 to 6.8"), *sets("N=32", "lid=10", "Gr=1e3"), *NO_VTU)
        # PETSc's ex19 on the same nodes. It has first-order rows for the insulated walls too.
        for summary in result.summaries:
            u, v, w, T = summary["probes"][0]["value"]
            self.assertLess(math.dist((u, v), (-1.19687, -0.22288)), 0.1, summary["method"])
            self.assertWithin(w, 30.6150, 0.02, summary["method"])
            self.assertWithin(T, 0.484228, 0.02, summary["method"])

    def test_schwarz_methods(self):
        result = self.raspen(CAVITY, *sets("N=32", "lid=10", "Gr=1e3", "Schwarz/Subdomains=4"), *NO_VTU,
                             *sweep("Solver/Method", ["raspen", "oraspen"]), *sweep("Schwarz/Coarse space", ["none", "mesh"]))
        for summary in result.summaries:
            self.check_centre(summary, [-2.0619, 0.1622, 25.620, 0.54726], 0.01)

    def test_from_rest_where_newton_fails(self):
        self.check_centre(self.raspen(CAVITY, *sets("N=32"), *NO_VTU).summary, [-19.44297, 1.99408, 164.779, 0.615304], 1e-5)
        sequenced = self.raspen(CAVITY, *sets("N=64", "Solver/Method=newton(preconditioner=mg)", "Solver/Grid sequencing=true"), *NO_VTU)
        self.check_centre(sequenced.summary, [-19.08236, 2.08166, 164.559, 0.612770], 1e-5)
        self.assertTrue(self.raspen(*documented_command(CAVITY, "Section 6.4"), *NO_VTU).summary["converged"])

        # Whole steps are left out: they wander chaotically, and may hit a solution by chance.
        newton = self.raspen(CAVITY, *sets("N=32", "Solver/Maximum iterations=30", "Solver/Method=newton(line_search=bt)"), *NO_VTU,
                             *sweep("Gr", [2e4, 5e4]), status=1)
        self.assertEqual([summary["converged"] for summary in newton.summaries], [False] * 2)
