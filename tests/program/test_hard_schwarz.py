"""(O)RASPEN and elimination by name, where the problem is hard: degenerate starts, high contrast and fast flow."""

from harness import ROOT, ProgramTest, cases, sets, sweep

BOTH = sweep("Solver/Method", ["raspen", "oraspen"])
NO_VTU = sets("Output/Format=none")
CHANNELS = ROOT / "prm/benchmarks/channels.prm"


def most_krylov_steps(summary):
    return max(step["linear_iterations"] for step in summary["solves"][0]["history"])


class ColdStarts(ProgramTest):
    def test_an_empty_porous_medium(self):
        # u^m is linear, so the flux is 1.
        strip = sets("N=32", "Boundary inlet/Where=1", *NO_VTU[1:])
        for summary in self.raspen(ROOT / "prm/hard/porous-medium.prm", *strip, *BOTH).summaries:
            self.assertWithin(abs(summary["boundary_flux"]["outlet"][0]), 1, 0.01)

    def test_they_find_what_auto_finds(self):
        for name in ("dry-soil", "poisson-boltzmann", "p-laplace"):
            first, *others = self.raspen(ROOT / f"prm/hard/{name}.prm", *sets("N=48"), *NO_VTU,
                                         *sweep("Solver/Method", ["auto", "raspen", "oraspen"])).summaries
            for summary in others:
                self.assertWithin(summary["integral"][0], first["integral"][0], 1e-6, name)

    def test_a_sweep_whose_jacobian_is_nearly_singular_on_the_way(self):
        # Without diffusion, the state u = v would be unstable.
        pair = sets("Mesh/Cells=16", "Model/Name=formula", "Model/Fields=u, v", "Model/Diffusion=1 + u^2; 1 + v^2",
                    "Model/Reaction=u*(1 + v^2); v*(1 + u^2)", "Boundary a/On=left", "Boundary a/Dirichlet=1 + y",
                    "Model/Source=10 + 20*cos(2*pi*x)*sin(2*pi*y + 1); 10 + 20*cos(2*pi*x + 1)*sin(2*pi*y + 1)")
        newton, raspen = self.raspen(self.write(""), *pair, *sweep("Solver/Method", [
            "newton", "raspen(subdomains=4, overlap=1, coarse_space=none, linear_tolerance=1e-6)"])).summaries
        self.assertWithin(raspen["integral"][0], newton["integral"][0], 1e-6)

    def test_auto_takes_a_moving_front_by_subdomains(self):
        steps = sets("N=72", "Time/End=0.01", "Time/Step=0.005")
        front, smooth = self.raspen(ROOT / "prm/hard/porous-medium.prm", *steps, *NO_VTU, *sweep("m", [4, 1])).summaries
        self.assertEqual(front["method"], "raspen")
        self.assertTrue(smooth["method"].startswith("newton"))


class Flow(ProgramTest):
    def test_the_cavity_from_rest(self):
        # Botella and Peyret's least velocity on the centre line at Re 1000.
        summary = self.raspen(ROOT / "prm/flow/cavity.prm", *sets("N=40", "Solver/Method=oraspen(subdomains=4)"), *NO_VTU).summary
        self.assertWithin(summary["probes"][0]["value"][0], -0.3885698, 1e-3)
        self.assertLessEqual(summary["iterations"], 6)
        self.assertLessEqual(summary["linear_iterations"], 60)

    def test_a_coarse_grid_that_cannot_carry_a_scalar_is_left_out(self):
        slow, fast = self.raspen(ROOT / "prm/hard/burgers.prm", *sets("N=48", "Solver/Method=raspen(subdomains=6)"), *NO_VTU,
                                 *sweep("eps", [0.2, 0.02])).summaries
        self.assertGreater(slow["coarse_unknowns"], 0)
        self.assertEqual(fast["coarse_unknowns"], 0)


class Geneo(ProgramTest):
    def test_the_counts_hold_at_any_contrast(self):
        for summary in self.raspen(CHANNELS, *sets("N=4", "Schwarz/Coarse space=geneo"), *NO_VTU, *BOTH, *sweep("contrast", [1, 1e4, 1e8])).summaries:
            self.assertLessEqual(summary["iterations"], 12)
            self.assertLessEqual(most_krylov_steps(summary), 15)

    def test_auto_picks_it_for_a_jump_alone(self):
        even, jumping = self.raspen(CHANNELS, *sets("N=6", "Solver/Method=raspen"), *NO_VTU, *sweep("contrast", [1, 1e6])).summaries
        self.assertEqual([even["coarse_space"], jumping["coarse_space"]], ["mesh", "geneo"])

    def test_layers_in_series(self):
        # Stiff layers between soft ones: the flux, or the stress, is the harmonic mean of the moduli.
        modulus = "if(sin(8*pi*x) > 0, 1e6, 1)"
        ends = ["Boundary a/On=left", "Boundary a/Dirichlet=0", "Boundary b/On=right"]
        scalar = sets("Model/Name=formula", f"Model/Diffusion={modulus}", *ends, "Boundary b/Dirichlet=1e-6")
        solid = sets("Model/Name=elasticity", f"Model/Young modulus={modulus}", "Model/Poisson ratio=0", *ends, "Boundary b/Fields=ux",
                     "Boundary b/Dirichlet=1e-6")
        layouts = cases({"Dimension": 2, "Mesh/Cells": 32, "Solver/Method": "raspen(subdomains=4)"},
                        {"Dimension": 2, "Mesh/Cells": 32, "Solver/Method": "newton(preconditioner=ras, parts=11)"},
                        {"Dimension": 3, "Mesh/Cells": 8, "Solver/Method": "oraspen(parts=5, overlap=1)"})
        for model in (scalar, solid):
            for summary in self.raspen(self.write(""), *model, *layouts, *sets("Schwarz/Coarse space=geneo"), *NO_VTU, ranks=2).summaries:
                self.assertWithin(abs(summary["boundary_flux"]["b"][0]), 2e-6, 1e-4, summary["method"])
                self.assertLessEqual(most_krylov_steps(summary), 40, summary["method"])


class Elimination(ProgramTest):
    def test_it_saves_steps_where_the_nonlinearity_is_local(self):
        # The Gouy-Chapman layer is a few cells wide.
        newton, eliminated = self.raspen(ROOT / "prm/hard/poisson-boltzmann.prm", *sets("N=48"), *NO_VTU,
                                         *sweep("Solver/Method", ["newton", "elimination(subdomains=6)"]), ranks=2).summaries
        self.assertWithin(eliminated["integral"][0], newton["integral"][0], 1e-6)
        self.assertLess(eliminated["iterations"], 0.7 * newton["iterations"])

    def test_easy_subdomains_are_spared(self):
        def local_steps(summary):
            return next(node["steps"] for node in summary["tree"] if node["role"] == "local")

        spot = sets("Mesh/Cells=48", "Model/Source=if(x < 0.1 && y < 0.1, 1e4, 0)", "Boundary walls/Dirichlet=0")
        few, every = self.raspen(self.write(""), *spot, *sweep("Solver/Method", [f"elimination(subdomains=6, threshold={t})" for t in (0.1, 0)])).summaries
        self.assertWithin(few["maximum"][0], every["maximum"][0], 1e-6)
        self.assertLess(local_steps(few), local_steps(every) / 2)


class Multigrid(ProgramTest):
    def test_each_smoother_and_operator(self):
        options = [f"newton(preconditioner=mg, smoother={s}, operators={o}, coarsest=100)" for s in ("gauss_seidel", "ilu")
                   for o in ("rediscretized", "galerkin")]
        for ranks in (1, 3):
            for summary in self.raspen(ROOT / "prm/hard/bratu.prm", *sets("N=64", "lambda=6"), *NO_VTU, *sweep("Solver/Method", options),
                                       ranks=ranks).summaries:
                self.assertAlmostEqual(summary["maximum"][0], 0.79706497, delta=1e-7)
                self.assertLessEqual(most_krylov_steps(summary), 10, summary["method"])

    def test_it_is_strengthened_once_it_is_slow(self):
        # The coarser meshes miss the channels.
        direct, cycled = self.raspen(CHANNELS, *sets("N=4", "p=2"), *NO_VTU, *sweep("Solver/Method", [
            "newton", "newton(preconditioner=mg, coarsest=50, linear_tolerance=1e-10)"])).summaries
        self.assertIn("stronger preconditioner", cycled["solves"][0]["history"][0]["remark"])
        self.assertWithin(cycled["maximum"][0], direct["maximum"][0], 1e-6)
