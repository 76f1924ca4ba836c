"""Safeguards and their switch, auto as a part, totals over the ranks, and null modes of every kind."""

import math

from harness import DIFFUSION, ROOT, ProgramTest, sets, sweep

FORMULA = ["Model/Name=formula"]


def remarks(summary):
    return " ".join(step.get("remark", "") for solve in summary["solves"] for step in solve["history"])


class Safeguards(ProgramTest):
    def on_and_off(self, *arguments):
        return self.raspen(*arguments, *sweep("Solver/Safeguards", ["true", "false"]), status=1).summaries

    def test_a_step_out_of_the_domain_is_shortened_only_with_them(self):
        # One and a half times the way from 1 to the solution of sqrt(u) = 0.3 ends below zero.
        on, off = self.on_and_off(self.write(""), *sets(*FORMULA, "Model/Reaction=sqrt(u)", "Model/Source=0.3", "Model/Diffusion=0.01",
                                                        "Model/Initial value=1", "Solver/Method=ras(damping=1.5)"))
        self.assertWithin(on["integral"][0], 0.09, 1e-6)
        self.assertIn("shortened, as", remarks(on))
        self.assertEqual((off["converged"], off["iterations"], remarks(off).strip()), (False, 1, ""))

    def test_a_missed_linear_tolerance_is_logged_or_fatal(self):
        on, off = self.on_and_off(DIFFUSION, *sets("Solver/Method=newton(preconditioner=amg, linear_tolerance=1e-10, maximum_linear_iterations=3)"))
        self.assertIn("inexact, as the linear solver reached", remarks(on))
        self.assertEqual((on["converged"], off["converged"]), (True, False))
        self.assertIn("the linear solver reached", off["reason"])

    def test_the_switch_reaches_the_parts(self):
        part = "newton(preconditioner=amg, linear_tolerance=1e-10, maximum_linear_iterations=3)"
        on, off = self.on_and_off(DIFFUSION, *sets(f"Solver/Method=pseudo_time(solver={part})"))
        self.assertEqual((on["converged"], off["converged"]), (True, False))


class AutoAsAPart(ProgramTest):
    def test_it_escalates_there_too(self):
        # Neither Newton's method nor oraspen leaves this start.
        column = [ROOT / "prm/hard/dry-soil.prm", *sets("Dimension=1", "N=400", "Model/Flux=-K", "dry=-1e4")]
        self.raspen(*column, *sets("Solver/Method=newton"), status=1)
        self.assertAlmostEqual(self.raspen(*column, *sets("Solver/Method=auto * newton")).summary["minimum"][0], -1, delta=1e-6)

    def test_it_solves_subdomains(self):
        summary = self.raspen(DIFFUSION, *sets("Solver/Method=raspen(local=auto)")).summary
        self.assertAlmostEqual(summary["probes"][0]["value"][0], 1.0336064437, delta=1e-7)


class Totals(ProgramTest):
    def test_local_steps_are_summed_over_the_ranks(self):
        # Each of 16 subdomains takes one step in each sweep.
        for ranks in (1, 3):
            summary = self.raspen(DIFFUSION, *sets("Solver/Method=ras(subdomains=4, coarse_space=none, local=newton(steps=1))",
                                                   "Solver/Maximum iterations=5"), ranks=ranks, status=1).summary
            self.assertEqual([node["steps"] for node in summary["tree"]], [5, 80, 0])

    def test_failed_local_solves_are(self):
        # Two of the four subdomains have a hole in their diffusivity.
        holes = sets(*FORMULA, "Mesh/Cells=32", "Model/Diffusion=if(abs(x - 0.5) > 0.3 && y > 0.8, 0, 1)", "Model/Source=1",
                     "Boundary all/Dirichlet=0", "Solver/Method=raspen(subdomains=2)")
        for ranks in (1, 3):
            summary = self.raspen(self.write(""), *holes, ranks=ranks, status=1).summary
            # They fail in each sweep.
            self.assertIn(summary["failed_local_solves"], range(2, 100, 2))
            self.assertIn("2 subdomains failed in all", summary["solves"][0]["history"][0]["remark"])
            self.assertIn("subdomain 2 failed", summary["reason"])


class Estimate(ProgramTest):
    def test_it_is_near_the_true_error(self):
        # The solution u = x is in the element space.
        problem = sets(*FORMULA, "Model/Diffusion=1 + u^2", "Model/Source=-2*x", "Boundary all/Dirichlet=x", "Solver/Criterion=residual",
                       "Solver/Tolerance=1e-3")
        for run in self.raspen(self.write(""), *problem, *sweep("Solver/Method", ["ras", "qn", "fas", "gsn(maximum_iterations=1000)"])).runs:
            arrays = run.series[0][1][0]
            error = max(abs(u - x) for u, (x, _, _) in zip(arrays["u"], arrays["Points"]))
            self.assertWithin(run.summary["estimated_error"][0], error, 0.1, run.summary["method"])

    def test_a_kink_does_not_end_the_solve(self):
        # A string under the load 8 lies on a plane at depth 1/4 from x = 1/4 to 3/4. The start is pressed into that all along.
        string = sets(*FORMULA, "Dimension=1", "Mesh/Cells=64", "Model/Source=-8 + 1e13*max(-0.25 - u, 0)", "Model/Initial value=-1",
                      "Boundary ends/Dirichlet=0", "Output/Probes=0.125", "Solver/Method=newton")
        self.assertAlmostEqual(self.raspen(self.write(""), *string).summary["probes"][0]["value"][0], -0.1875, delta=2e-3)

    def test_a_field_that_is_zero_by_symmetry(self):
        bar = sets("Model/Name=elasticity", "Model/Poisson ratio=0", "Boundary held/On=left", "Boundary held/Dirichlet=0",
                   "Boundary pulled/On=right", "Boundary pulled/Neumann=0.1155; 0")
        # The stress is s (s^2 - 1) / 2 for the stretch s = 1.1.
        for summary in self.raspen(self.write(""), *bar, *sweep("Solver/Method", ["newton", "oraspen", "newton(preconditioner=mg)"])).summaries:
            self.assertAlmostEqual(summary["maximum"][0], 0.1, delta=1e-9)
            self.assertLess(max(summary["maximum"][1], -summary["minimum"][1]), 1e-10)
            self.assertLess(summary["iterations"], 12)

    def test_two_such_fields_in_couettes_flow(self):
        flow = sets(*FORMULA, "Model/Fields=a, b, p", "Model/Diffusion=1; 1; 1e-4", "Model/Flux=[-p, 0]; [0, -p]; [0, 0]",
                    "Model/Reaction=a*a_x + b*a_y; a*b_x + b*b_y; a_x + b_y", "Boundary walls/Fields=a, b",
                    "Boundary walls/Dirichlet=y; 0", "Model/Exact solution=y; 0; 0")
        result = self.raspen(self.write(""), *flow, *sweep("Mesh/Cells", [12, 96]), *sweep("Solver/Method", ["auto", "raspen"]))
        for summary in result.summaries:
            self.assertLess(summary["error"]["l2"], 1e-10)
            self.assertEqual(len(summary["warnings"]), 1)

    def test_a_small_field_beside_one_with_an_offset(self):
        summary = self.raspen(self.write(""), *sets(*FORMULA, "Dimension=1", "Model/Fields=T, c", "Model/Source=0; 8e-12 + 1e3*(T - 300)",
                                                    "Model/Initial value=300; 0", "Boundary ends/Dirichlet=300; 0")).summary
        self.assertWithin(summary["maximum"][1], 1e-12, 1e-6)

    def test_a_slow_method_is_not_taken_for_round_off(self):
        rod = sets(*FORMULA, "Dimension=1", "Mesh/Cells=32", "Model/Source=8", "Model/Initial value=1e12", "Boundary ends/Dirichlet=1e12")
        summary = self.raspen(self.write(""), *rod, *sets("Solver/Method=ras(subdomains=4)")).summary
        self.assertAlmostEqual(summary["maximum"][0] - 1e12, 1, delta=0.06)

    def test_a_start_whose_terms_underflow_is_no_root(self):
        self.raspen(self.write(""), *sets(*FORMULA, "Model/Reaction=exp(u)", "Model/Initial value=-1000", "Solver/Method=newton"), status=1)

    def test_a_tensor_with_one_negative_direction(self):
        summary = self.raspen(self.write(""), *sets(*FORMULA, "Model/Diffusion=[1, 2; 2, 1]", "Boundary all/Dirichlet=x")).summary
        self.assertRegex(summary["warnings"][0], "diffusivity of u is negative, -1 at")

    def test_a_run_that_settles_is_not_warned(self):
        result = self.raspen(self.write(""), *sets("Model/Initial value=300", "Boundary all/Dirichlet=350", "Model/Name=formula", "Time/End=30", "Time/Step=0.5"))
        self.assertEqual(result.stderr, "")
        self.assertAlmostEqual(result.summary["minimum"][0], 350, delta=1e-9)

    def test_a_storage_that_vanishes_at_the_start_is_followed(self):
        # (t b)' + b = sin(20 t) gives b(1) = (sin(20) - 20 cos(20)) / 400.
        film = sets(*FORMULA, "Dimension=1", "Mesh/Cells=2", "Model/Fields=a, b", "Model/Storage=a; t*b", "Model/Reaction=0; b - sin(20*t)",
                    "Time/End=1", "Time/Step=1e-3", "Time/Tolerance=1e-5", "Time/Scheme=bdf2", "Output/Format=none")
        self.assertAlmostEqual(self.raspen(self.write(""), *film).summary["integral"][1], (math.sin(20) - 20 * math.cos(20)) / 400, delta=2e-4)

    def test_a_large_system_with_a_stiff_inclusion(self):
        # Across a perfect conductor from x = 0.55 to 0.6, which lies inside a subdomain, u is the same.
        layers = sets(*FORMULA, "Mesh/Cells=160", "Model/Diffusion=if(x > 0.55 && x < 0.6, 1e9, 1)", "Boundary ends/On=left, right",
                      "Boundary ends/Dirichlet=x", "Output/Probes=0.575, 0.5", "Solver/Maximum iterations=12", "Output/Format=none")
        methods = ["newton", "oraspen(subdomains=8)", "raspen(subdomains=8, coarse_space=none)", "newton(preconditioner=ras, subdomains=8)"]
        summaries = self.raspen(self.write(""), *layers, *sweep("Solver/Method", methods), status=None).summaries
        self.assertTrue(summaries[0]["converged"])
        for summary in summaries:
            if summary["converged"]:
                self.assertAlmostEqual(summary["probes"][0]["value"][0], 0.55 / 0.95, delta=1e-6, msg=summary["method"])


class NullModes(ProgramTest):
    def test_two_fields_that_share_a_constant(self):
        # Only a - b enters the equations. The second is scaled, so their plain sum says nothing.
        pair = sets(*FORMULA, "Dimension=1", "Mesh/Cells=256", "Model/Fields=a, b", "Model/Diffusion=1; 1e3", "Model/Initial value=1; 3",
                    "Model/Reaction=a - b; 1e3*(b - a)", "Model/Source=1 + (pi^2 + 1)*cos(pi*x); -1e3*(1 + cos(pi*x))",
                    "Model/Exact solution=2.5 + cos(pi*x); 1.5")
        for ranks in (1, 3):
            for summary in self.raspen(self.write(""), *pair, *sweep("Solver/Method", ["newton", "oraspen"]), ranks=ranks).summaries:
                self.assertLess(summary["error"]["l2"], 1e-4)

    def test_convection_shifts_the_balance(self):
        # -u'' + u' = f between insulated ends has a solution only if f is orthogonal to exp(-x).
        flow = [self.write(""), *sets(*FORMULA, "Dimension=1", "Mesh/Cells=256", "Model/Reaction=u_x", "Model/Exact solution=cos(pi*x)")]
        self.assertLess(self.raspen(*flow, *sets("Model/Source=pi^2*cos(pi*x) - pi*sin(pi*x)")).summary["error"]["l2"], 1e-4)
        self.assertIn("not compatible", self.raspen(*flow, *sets("Model/Source=cos(pi*x)"), status=1).stderr)

    def test_a_weak_or_saturated_source_is_no_null_mode(self):
        weak = self.raspen(self.write(""), *sets(*FORMULA, "Model/Reaction=1e-7*(u - 5)"))
        self.assertEqual(weak.stderr, "")
        self.assertAlmostEqual(weak.summary["integral"][0], 5, delta=1e-6)
        self.raspen(self.write(""), *sets(*FORMULA, "Model/Reaction=tanh(1e9*u) - 1.001", "Model/Initial value=1"), status=1)

    def test_a_body_on_rollers_slides_but_does_not_turn(self):
        for ranks in (1, 3):
            result = self.raspen(self.write(""), *sets("Model/Name=elasticity", "Model/Poisson ratio=0", "Model/Initial value=0; 7", "Boundary rollers/On=left",
                                                       "Boundary rollers/Fields=ux", "Boundary rollers/Dirichlet=0", "Boundary pulled/On=right",
                                                       "Boundary pulled/Neumann=0.1155; 0"), ranks=ranks)
            self.assertEqual([warning[:43] for warning in result.summary["warnings"]], ["the domain is floating: the field uy has no"])
            self.assertAlmostEqual(result.summary["integral"][1], 7, delta=1e-9)
            self.assertAlmostEqual(result.summary["maximum"][0], 0.1, delta=1e-8)

    def test_a_free_body_in_3d(self):
        cube = [self.write(""), *sets("Dimension=3", "Mesh/Cells=4", "Model/Name=elasticity", "Model/Poisson ratio=0")]
        summary = self.raspen(*cube, *sets("Boundary all/Neumann=0; 0; 0.1155*n_z"), ranks=2).summary
        for value, expected in zip(summary["maximum"], (0, 0, 0.05)):
            self.assertAlmostEqual(value, expected, delta=1e-8)

    def test_a_couple_on_a_linear_body_has_no_solution(self):
        plate = sets(*FORMULA, "Model/Fields=a, b", "Model/Diffusion=0", "Model/Flux=[2*a_x, a_y + b_x]; [a_y + b_x, 2*b_y]",
                     "Boundary all/Neumann=-n_y; n_x", "Mesh/Cells=8")
        self.assertIn("moments", self.raspen(self.write(""), *plate, status=1).stderr)

    def test_a_body_on_a_pin_turns_until_it_hangs(self):
        # Its centre ends below the corner (0, 1), at the distance sqrt(1/2).
        summary = self.raspen(self.write(""), *sets("Model/Name=elasticity", "Model/Body force=0; -1e-4", "Mesh/Cells=8",
                                                    "Boundary pin/Where=x <= 0 && y >= 1", "Boundary pin/Dirichlet=0")).summary
        self.assertAlmostEqual(summary["integral"][0], -0.5, delta=1e-6)
        self.assertAlmostEqual(abs(0.5 - summary["integral"][1]), 0.5 ** 0.5, delta=5e-3)

    def test_a_reaction_that_conserves_a_sum(self):
        summary = self.raspen(self.write(""), *sets(*FORMULA, "Model/Fields=a, b", "Model/Reaction=a^2 - b; b - a^2", "Model/Initial value=2; 1")).summary
        self.assertAlmostEqual(summary["maximum"][1], summary["minimum"][0] ** 2, delta=1e-9)

    def test_a_field_that_floats_but_for_a_time(self):
        # While the contacts are closed, V has the slope 10/12 and heats by its square.
        wire = sets(*FORMULA, "Dimension=1", "Model/Fields=T, V", "Model/Storage=T; 0", "Model/Source=V_x^2; 0", "Boundary ends/Fields=V",
                    "Boundary ends/Neumann=if(t > 0.35 && t < 0.55, 10*(x - V), 0)", "Time/End=1", "Time/Step=0.1")
        self.assertAlmostEqual(self.raspen(self.write(""), *wire).summary["integral"][0], 0.2 * (10 / 12) ** 2, delta=1e-8)

    def test_a_pressure_in_time_starts_consistently(self):
        # At rest under gravity, the pressure is hydrostatic at all times.
        tank = sets(*FORMULA, "Model/Fields=a, b, p", "Model/Diffusion=1; 1; 1e-3", "Model/Flux=[-p, 0]; [0, -p]; [0, 1e-3]",
                    "Model/Reaction=0; 0; a_x + b_y", "Model/Source=0; -1; 0", "Model/Storage=a; b; 0", "Model/Initial value=0; 0; 2",
                    "Boundary walls/Fields=a, b", "Boundary walls/Dirichlet=0", "Time/End=0.02", "Time/Tolerance=1e-3")
        series = self.raspen(self.write(""), *tank).series
        for _, (arrays,) in (series[0], series[-1]):
            self.assertLess(max(abs(p - 2.5 + y) for p, (_, y, _) in zip(arrays["p"], arrays["Points"])), 1e-6)
