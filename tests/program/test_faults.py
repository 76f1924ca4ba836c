"""Ordinary problems on which a small residual does not mean a right answer."""

import math
import subprocess

from harness import ProgramTest, sets, sweep

# These must solve each problem. The others may give up, but not with a wrong answer.
ROBUST = ["auto", "newton", "raspen", "oraspen"]
OTHERS = ["newton(preconditioner=mg)", "newton(preconditioner=amg)", "raspen(subdomains=4, coarse_space=mesh)", "aspin", "fas",
          "anderson -R ras", "pseudo_time", "continuation"]

METAL = sets("Mesh/Cells=24", "Model/Diffusion=if(y > 0.5, 4e7, 1 + u^2)", "Boundary hot/On=top", "Boundary hot/Dirichlet=1",
             "Boundary cold/On=bottom", "Boundary cold/Dirichlet=0", "Output/Probes=0.5, 0.25")

# The maximum of w with -Lap w = 1 in the unit square and w = 0 around it.
TORSION = 1 / 8 - sum(4 * (-1) ** k / ((2 * k + 1) * math.pi) ** 3 / math.cosh((k + 0.5) * math.pi) for k in range(10))


def root(function, low, high):
    """Of a rising function."""
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return low


def simpson(function, low, high, n=2000):
    h = (high - low) / n
    return h / 3 * sum((1 if k in (0, n) else 2 + 2 * (k % 2)) * function(low + k * h) for k in range(n + 1))


def from_kirchhoff(w):
    """Where the diffusivity is 1 + u^2, w = u + u^3 / 3 solves a linear problem."""
    return root(lambda u: u + u ** 3 / 3 - w, 0, 10)


def probes(summary, field=0):
    return [probe["value"][field] for probe in summary["probes"]]


class FaultTest(ProgramTest):
    def problem(self, *arguments):
        return [self.write(""), *sets("Model/Name=formula", "Output/Format=none"), *arguments]

    def by_methods(self, arguments, methods):
        result = self.raspen(*self.problem(*arguments), *sweep("Solver/Method", methods), status=None)
        self.assertIn(result.status, (0, 1), result.stderr)
        self.assertEqual(result.status == 0, all(summary["converged"] for summary in result.summaries))
        return dict(zip(methods, result.summaries, strict=True))

    def check(self, arguments, measure, expected, delta, robust=ROBUST, others=OTHERS):
        summaries = self.by_methods(arguments, robust + others)
        for method, summary in summaries.items():
            with self.subTest(method):
                self.assertTrue(summary["converged"] or method in others, summary["reason"])
                if summary["converged"]:
                    for value, wanted in zip(measure(summary), expected, strict=True):
                        self.assertAlmostEqual(value, wanted, delta=delta)
        return summaries

    def check_range(self, arguments, low, high, delta, **methods):
        return self.check(arguments, lambda summary: summary["minimum"] + summary["maximum"], [low, high], delta, **methods)


class LargeRows(FaultTest):
    def test_metal_beside_a_nonlinear_material(self):
        self.check(METAL, probes, [from_kirchhoff(2 / 3)], 1e-6)

    def test_boundary_layer_on_a_graded_mesh(self):
        # u'' = sinh u has the first integral u'^2 = 4 sinh^2(u / 2) + s^2, with s the slope where u = 0.
        def position(u, s):
            return simpson(lambda v: 1 / math.hypot(2 * math.sinh(v / 2), s), u, 80)

        slope = root(lambda s: 1 - position(0, s), 1, 10)
        expected = [root(lambda u: x - position(u, slope), 0, 80) for x in (0.02, 0.2, 0.6)]
        layer = sets("Dimension=1", "Mesh/Cells=6000", "Mesh/Map=x^7", "Model/Reaction=sinh(u)", "Boundary wall/On=left",
                     "Boundary wall/Dirichlet=80", "Boundary bulk/On=right", "Boundary bulk/Dirichlet=0", "Output/Probes=0.02; 0.2; 0.6")
        self.check(layer, probes, expected, 1e-4, robust=["auto"], others=["newton", "raspen", "oraspen", "newton(preconditioner=mg)"])

    def test_stiff_inclusion(self):
        # From 1e8 on, the inclusion is a perfect conductor to all these digits.
        for stiffness, robust in ((1e8, ROBUST), (1e10, ["auto", "newton"]), (1e11, ["auto"]), (1e12, [])):
            with self.subTest(stiffness):
                inclusion = sets("Mesh/Cells=32", f"Model/Diffusion=if(max(abs(2*x - 1), abs(2*y - 1)) < 0.5, {stiffness}, 1 + u^2)",
                                 "Model/Source=10", "Model/Initial value=1", "Boundary rim/Dirichlet=1")
                self.check_range(inclusion, 1, 1.23245, 1e-5, robust=robust, others=[m for m in ROBUST if m not in robust])

    def test_penalty_on_a_nonlinear_problem(self):
        wall = sets("Mesh/Cells=32", "Model/Diffusion=1 + u^2", "Model/Source=8", "Boundary rim/Neumann=1e11*(1 - u)")
        self.check_range(wall, 1, from_kirchhoff(4 / 3 + 8 * TORSION), 5e-4)

    def test_penalty_on_a_linear_problem(self):
        wall = sets("Mesh/Cells=32", "Model/Source=6", "Boundary rim/Neumann=1e20*(2 - u)")
        summaries = self.check_range(wall, 2, 2 + 6 * TORSION, 5e-4)
        self.assertAlmostEqual(summaries["auto"]["boundary_flux"]["rim"][0], -6, delta=1e-6)


class WildStarts(FaultTest):
    def test_exponential_reaction(self):
        start = sets("Mesh/Cells=24", "Model/Reaction=2*sinh(u)", "Model/Initial value=-32", "Boundary rim/Dirichlet=0")
        self.check_range(start, 0, 0, 1e-6, robust=ROBUST[:3], others=["oraspen", *OTHERS])

    def test_radiating_walls(self):
        # Each wall radiates half of the source, and a parabola lies between them.
        slab = sets("Mesh/Cells=24", "Model/Source=2", "Model/Initial value=2000", "Boundary faces/On=left, right", "Boundary faces/Neumann=1 - u^4")
        self.check_range(slab, 2 ** 0.25, 2 ** 0.25 + 0.25, 1e-6, robust=["auto", "newton"], others=["raspen", "oraspen", *OTHERS])


class NoSolution(FaultTest):
    def check_failure(self, *assignments):
        summaries = self.by_methods(sets("Mesh/Cells=16", *assignments), ROBUST + OTHERS)
        self.assertEqual([method for method, summary in summaries.items() if summary["converged"]], [])

    def test_a_sink_that_never_vanishes(self):
        self.check_failure("Model/Reaction=3*exp(u)")

    def test_a_sink_that_saturates_below_the_source(self):
        self.check_failure("Model/Reaction=2*tanh(u)", "Model/Source=2.001")


class NegativeDiffusivity(FaultTest):
    # u^2 is 1 at each node, so the discrete equations leave each node's sign open.
    SQUARE = sets("Dimension=1", "Mesh/Cells=80", "Model/Diffusion=3*u", "Boundary ends/Dirichlet=1")

    def test_auto_finds_the_positive_root(self):
        for start in ("0", "-0.5", "cos(2*pi*x)"):
            with self.subTest(start):
                self.check_range(self.SQUARE + sets(f"Model/Initial value={start}"), 1, 1, 1e-6, robust=["auto"], others=[])

    def test_another_root_is_never_silent(self):
        for start in ("0", "-0.9"):
            for method, summary in self.by_methods(self.SQUARE + sets(f"Model/Initial value={start}"), ROBUST[1:] + OTHERS).items():
                is_right = summary["converged"] and max(abs(summary[key][0] - 1) for key in ("minimum", "maximum")) < 1e-6
                with self.subTest(method, start=start):
                    if summary["converged"] and not is_right or (method, start) == ("newton", "-0.9"):
                        self.assertIn("negative", " ".join([summary["reason"], *summary["warnings"]]))


class InTime(FaultTest):
    def test_a_thin_film_warms(self):
        # It is insulated, so it stores all that the source gives: 0.2 K in a second.
        film = sets("Dimension=1", "Mesh/Upper corner=2e-5", "Mesh/Cells=1600", "Model/Storage=3.5e6*u", "Model/Diffusion=390",
                    "Model/Source=7e5", "Model/Initial value=293", "Time/End=0.5", "Time/Step=0.01")
        self.check_range(film, 293.1, 293.1, 1e-6, robust=["auto", "newton"], others=["raspen", "oraspen", "newton(preconditioner=mg)"])

    def test_a_late_start(self):
        late = sets("Dimension=1", "Model/Source=3", "Time/Start=2e9", "Time/End=2e9 + 1", "Time/Step=0.02")
        for scheme in ("backward euler", "bdf2"):
            with self.subTest(scheme):
                fixed = self.check_range(late + sets(f"Time/Scheme={scheme}"), 3, 3, 1e-5, others=[])
                self.assertEqual([len(summary["solves"]) for summary in fixed.values()], [50] * len(ROBUST))
                self.check_range(late + sets(f"Time/Scheme={scheme}", "Time/Tolerance=1e-3"), 3, 3, 1e-5, robust=["auto"], others=[])

    def test_a_field_without_storage_does_not_limit_the_step(self):
        # Cahn and Hilliard's equation, with a chemical potential that starts inconsistent.
        mixture = sets("Mesh/Cells=32", "Model/Fields=c, m", "Model/Storage=c; 0", "Model/Diffusion=0", "Model/Reaction=0; m + c - c^3",
                       "Model/Flux=[m_x, m_y]; [-9e-4*c_x, -9e-4*c_y]", "Time/End=2e-3", "Time/Step=1e-4", "Time/Scheme=bdf2",
                       "Time/Tolerance=1e-2")
        # A small wave grows at the rate k^2 (1 - eps^2 k^2).
        square = 8 * math.pi ** 2
        amplitude = 0.03 * math.exp(2e-3 * square * (1 - 9e-4 * square))
        wave = self.check(mixture + sets("Model/Initial value=0.03*cos(2*pi*x)*cos(2*pi*y); 0"), lambda summary: summary["maximum"][:1],
                          [amplitude], 1e-4, robust=["auto", "newton"], others=[])
        for summary in wave.values():
            self.assertWithin(summary["solves"][0]["step"], 1e-4, 0.5)
        # Noise decays within some 1e-6, and may shorten the first step that far.
        noise = self.raspen(*self.problem(*mixture), *sets("Model/Initial value=0.04*(2*rand() - 1); 0")).summary
        self.assertGreater(noise["solves"][0]["step"], 1e-7)
        self.assertLess(len(noise["solves"]), 60)

    def test_storage_that_falls_is_named(self):
        # The heat capacity times the temperature is no enthalpy: beyond the peak it falls.
        self.write("290,460\n850,760\n1000,1350\n1120,640\n1600,660\n", "capacity.csv")
        bar = sets("Dimension=1", "Mesh/Upper corner=0.15", "Mesh/Cells=24", "Discretization/Degree=2",
                   "Definitions/capacity=table(capacity.csv, linear)", "Model/Storage=7900*capacity(u)*u", "Model/Diffusion=35",
                   "Model/Initial value=290", "Boundary furnace/On=right", "Boundary furnace/Dirichlet=1450", "Time/End=2000", "Time/Step=5",
                   "Time/Tolerance=1", "Time/Scheme=bdf2")
        with self.start(*self.problem(*bar), "--quiet", "--threads", 1) as process:
            try:
                stderr = process.communicate(timeout=30)[1]
            except subprocess.TimeoutExpired:
                process.kill()
                self.fail("the run crawls on")
        self.assertEqual(process.returncode, 1, stderr)
        self.assertIn("Storage", stderr)


class FreeConstants(FaultTest):
    def cavity(self, reynolds, cells):
        return sets(f"Constants=nu = 1/{reynolds}", f"Mesh/Cells={cells}", "Model/Fields=a, b, p", f"Model/Diffusion=nu; nu; 0.01/(nu*{cells}^2)",
                    "Model/Flux=[-p, 0]; [0, -p]; [0, 0]", "Model/Reaction=a*a_x + b*a_y; a*b_x + b*b_y; a_x + b_y", "Model/Storage=a; b; 0",
                    "Model/Initial value=0; 0; 3", "Boundary walls/Fields=a, b", "Boundary walls/Dirichlet=0", "Boundary lid/On=top",
                    "Boundary lid/Where=x > 0 && x < 1", "Boundary lid/Fields=a", "Boundary lid/Dirichlet=1",
                    "Output/Probes=0.5, 0.4531; 0.5, 0.1719; 0.25, 0.75")

    def check_cavity(self, arguments, methods):
        """The velocity is that of the same flow with the pressure given at one node."""
        def measure(summary):
            return [*probes(summary, 0), *probes(summary, 1), summary["maximum"][2] - summary["minimum"][2]]

        pin = sets("Boundary pin/Where=x + y <= 0", "Boundary pin/Fields=p", "Boundary pin/Dirichlet=3", "Solver/Method=newton")
        pinned = self.raspen(*self.problem(*arguments), *pin).summary
        self.check(arguments, lambda summary: [*measure(summary), summary["integral"][2]], [*measure(pinned), 3], 1e-5, robust=methods, others=[])
        return probes(pinned)

    def test_pressure_of_an_enclosed_flow(self):
        # The least horizontal velocity on the centre line, here and below, is that of Ghia, Ghia and Shin.
        self.assertWithin(self.check_cavity(self.cavity(100, 32), ROBUST)[0], -0.2109, 0.05)

    def test_pressure_of_a_fast_enclosed_flow(self):
        self.assertWithin(self.check_cavity(self.cavity(1000, 48), ["newton"])[1], -0.3829, 0.15)

    def two_squares(self, loose_source):
        """One from x = 0 to 1, which is held at its left side, and one from 2 to 3."""
        n = 16
        nodes = [(left + i / n, j / n) for left in (0, 2) for j in range(n + 1) for i in range(n + 1)]
        corners = [1 + piece * (n + 1) ** 2 + j * (n + 1) + i for piece in (0, 1) for j in range(n) for i in range(n)]
        mesh = self.write("\n".join([
            "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)), *(f"{k} {x} {y} 0" for k, (x, y) in enumerate(nodes, 1)),
            "$EndNodes", "$Elements", str(len(corners)), *(f"{k} 3 2 1 1 {c} {c + 1} {c + n + 2} {c + n + 1}" for k, c in enumerate(corners, 1)),
            "$EndElements", ""]), "squares.msh")
        return sets(f"Mesh/File={mesh}", f"Model/Source=if(x < 1.5, 2, {loose_source})", "Model/Initial value=2*x",
                    "Boundary held/Where=x <= 0", "Boundary held/Dirichlet=1", "Output/Probes=1, 0.5; 2, 0.5; 3, 0.5")

    def test_a_loose_piece_keeps_its_mean(self):
        # The solution is 1 + 2 x - x^2 in the first, and 5 + 3 s - 4 s^3 with s = x - 2.5 in the second.
        summaries = self.check(self.two_squares("24*(x - 2.5)"), probes, [2, 4, 6], 1e-6, robust=["auto", "newton", "raspen(parts=4)", "oraspen(parts=4)"],
                               others=["newton(preconditioner=amg)", "raspen(parts=2)", "raspen(parts=8, coarse_space=rgdsw)", "pseudo_time"])
        self.assertIn("pieces", " ".join(summaries["auto"]["warnings"]))

    def test_a_loose_piece_with_a_net_source_has_no_solution(self):
        summaries = self.by_methods(self.two_squares("-2"), ["auto", "newton", "raspen(parts=4)", "oraspen(parts=4)", "pseudo_time"])
        self.assertEqual([method for method, summary in summaries.items() if summary["converged"]], [])

    def check_free_body(self, traction, gradient):
        """The displacement is linear, and zero at the centre."""
        corners = [(0, 0), (2, 0), (0, 1), (2, 1)]
        body = sets("Model/Name=elasticity", "Model/Young modulus=200", "Model/Poisson ratio=0.25", "Mesh/Upper corner=2, 1", "Mesh/Cells=24, 12",
                    "Mesh/Cell type=simplex", f"Boundary rim/Neumann={traction}", "Output/Probes=" + "; ".join(f"{x}, {y}" for x, y in corners))
        expected = [a * (x - 1) + b * (y - 0.5) for a, b in gradient for x, y in corners]
        self.check(body, lambda summary: probes(summary, 0) + probes(summary, 1), expected, 1e-5 * max(expected),
                   others=["newton(preconditioner=amg)", "newton(preconditioner=mg)", "raspen(subdomains=3, coarse_space=rgdsw)"])

    def test_a_stretched_free_body_neither_moves_nor_turns(self):
        # In plane strain, the stress is E / (1 - nu^2) times Green's strain.
        along = root(lambda s: s * (s * s - 1) / 2 * 200 / (1 - 0.25 ** 2) - 5, 1, 2)
        across = math.sqrt(1 - (along ** 2 - 1) * 0.25 / (1 - 0.25))
        self.check_free_body("5*n_x; 0", [(along - 1, 0), (0, across - 1)])

    def test_a_sheared_free_body_neither_moves_nor_turns(self):
        # Unlike tension, shear does not turn the body back. So small a strain is the stress over 2 mu = 160.
        # The moments of inertia are as 4 to 1, so the mean of x uy - y ux vanishes if ux_y is four times uy_x.
        self.check_free_body("1.6e-5*n_y; 1.6e-5*n_x", [(0, 1.6e-7), (0.4e-7, 0)])


class WhatIsReached(FaultTest):
    def test_a_named_criterion_keeps_its_meaning_and_warns(self):
        result = self.raspen(*self.problem(*METAL), *sets("Solver/Method=newton", "Solver/Criterion=residual", "Solver/Tolerance=1e-6"))
        error = abs(probes(result.summary)[0] - from_kirchhoff(2 / 3))
        self.assertGreater(error, 1e-3)
        self.assertIn("estimated error", " ".join(result.summary["warnings"]))
        self.assertIn("estimated error", result.stderr)
        self.assertGreater(result.summary["estimated_error"][0], error / 10)

    def test_a_tolerance_out_of_reach_ends_at_round_off(self):
        plate = sets("Model/Diffusion=1 + u^2", "Boundary sides/On=left, right", "Boundary sides/Dirichlet=x", "Output/Probes=0.5, 0.5",
                     "Solver/Tolerance=1e-30")
        for method, summary in self.check(plate, probes, [from_kirchhoff(2 / 3)], 1e-12, others=[]).items():
            with self.subTest(method):
                self.assertEqual(summary["reason"], "round-off")
                self.assertLess(summary["estimated_error"][0], 1e-12)
