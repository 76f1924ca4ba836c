"""Bound sections: obstacles, contact and positivity."""

import math

from harness import ROOT, ProgramTest, cases, sets, sweep

OBSTACLE = ROOT / "prm/bounds/obstacle.prm"
MONOD = ROOT / "prm/bounds/monod.prm"
RADIUS, STRENGTH = 0.697965148, 0.680259412

# -u'' = -8 with u = 1/4 at both ends lies on the floor from x = 1/4 to 3/4, where the floor carries the load.
STRING = """
set Dimension = 1
set Constants = N = 64, load = 8, floor = 0
subsection Mesh
  set Cells = N
end
subsection Model
  set Name = formula
  set Source = -load
  set Exact solution = 4*max(0, abs(x - 0.5) - 0.25)^2
end
subsection Boundary ends
  set On = left, right
  set Dirichlet = 0.25
end
subsection Bound floor
  set Lower = floor
end
"""


class Bounds(ProgramTest):
    def test_obstacle_converges_to_its_closed_form(self):
        runs = self.raspen(OBSTACLE, *sweep("N", [32, 128])).runs
        coarse, fine = (run.summary for run in runs)
        self.assertLess(fine["error"]["l2"], coarse["error"]["l2"] / 10)
        self.assertWithin(fine["contact"]["dome"]["force"][0], 2 * math.pi * STRENGTH, 1e-3)
        self.assertWithin(fine["boundary_flux"]["dome"][0], -fine["boundary_flux"]["rim"][0], 1e-7)
        self.assertWithin(fine["contact"]["dome"]["extent"][0], math.pi * RADIUS**2, 0.04)

        # On the sphere, -Lap u is 2 at the pole.
        (_, [arrays]), = runs[1].series
        for (x, y, _), u, side, force, pressure in zip(*(arrays[name] for name in ("Points", "u", "contact_u", "contact_force_u", "contact_pressure_u"))):
            r = math.hypot(x, y)
            if abs(r - RADIUS) > 4 / 128:
                self.assertEqual((side, force > 0), (-1, True) if r < RADIUS else (0, False))
            if r < 1:
                self.assertGreaterEqual(u, math.sqrt(1 - r * r) - 1e-14)
            if r == 0:
                self.assertWithin(pressure, 2, 0.01)

    def test_every_kind_of_method_is_exact_at_the_nodes_of_a_string(self):
        methods = ["auto", "newton", "newton(line_search=bt)", "newton(line_search=error)", "newton(preconditioner=mg)", "newton(preconditioner=oras, subdomains=4)",
                   "pseudo_time", "continuation", "fas(maximum_iterations=500)", *[f"{name}(subdomains=4)" for name in ("raspen", "oraspen", "sraspen", "aspin", "elimination")]]
        for summary in self.raspen(self.write(STRING), *sweep("Solver/Method", methods)).summaries:
            self.assertLess(summary["error"]["nodal"], 1e-7, summary["method"])
            self.assertWithin(summary["boundary_flux"]["floor"][0], 4, 1e-6, summary["method"])

    def test_a_contact_that_must_move_by_many_cells_takes_few_outer_steps(self):
        for summary in self.raspen(self.write(STRING), "--set", "N=2000", *sweep("Solver/Method", ["newton", "raspen(subdomains=4)"])).summaries:
            self.assertLess(summary["error"]["nodal"], 1e-7)
            self.assertLess(summary["iterations"], 30)

    def test_dimensions_cells_and_ranks(self):
        file = self.write(STRING)
        for ranks in (1, 3):
            rows = [{"Dimension": dim, "Mesh/Cell type": cells, "Discretization/Degree": degree, "Solver/Method": method}
                    for dim, cells, degree in ((1, "hypercube", 2), (2, "simplex", 1), (2, "hypercube", 2), (3, "hypercube", 1))
                    for method in ("newton", "raspen(subdomains=4)", "oraspen(subdomains=4)")]
            for summary in self.raspen(file, "--set", "N=8", *cases(*rows), ranks=ranks).summaries:
                self.assertLess(summary["error"]["nodal"], 0.05 if summary["cells"] == 128 else 1e-7, summary["method"])
                self.assertWithin(summary["boundary_flux"]["floor"][0], 8 - summary["boundary_flux"]["ends"][0], 1e-7)

    def test_upper_bounds_and_both(self):
        mirrored = sets("load=-8", "Boundary ends/Dirichlet=-0.25", "Bound floor/Lower=-1", "Bound floor/Upper=0", "Model/Initial value=-5",
                        "Model/Exact solution=-4*max(0, abs(x - 0.5) - 0.25)^2")
        for summary in self.raspen(self.write(STRING), *mirrored, *sweep("Solver/Method", ["newton", "oraspen(subdomains=4)"])).summaries:
            self.assertLess(summary["error"]["nodal"], 1e-7)
            self.assertWithin(summary["contact"]["floor"]["force"][0], -4, 1e-6)

    def test_outer_steps_hardly_grow_with_the_mesh(self):
        for method in ("auto", "raspen", "oraspen"):
            coarse, fine = self.raspen(OBSTACLE, "--set", f"Solver/Method={method}", *sweep("N", [64, 256])).summaries
            self.assertLessEqual(fine["iterations"], 2 * coarse["iterations"], method)
            self.assertLess(fine["error"]["l2"], coarse["error"]["l2"] / 10)

    def test_the_outer_jacobian_is_exact_once_the_contacts_are(self):
        # The equations are then linear, so one step takes the residual down to the linear tolerance.
        for method in ("raspen", "oraspen"):
            history = self.raspen(OBSTACLE, *sets("N=32", f"Solver/Method={method}(subdomains=3, linear_tolerance=1e-12, local_tolerance=1e-12)")).summary["solves"][0]["history"]
            self.assertLess(history[-1]["residual"], 1e-8 * history[-2]["residual"], method)

    def test_a_concentration_stays_on_its_side_of_a_pole(self):
        for summary in self.raspen(MONOD, *sweep("Solver/Method", ["auto", "newton", "raspen", "oraspen"])).summaries:
            # By a shooting method on the differential equation.
            self.assertWithin(summary["probes"][0]["value"][0], 0.04679, 1e-3, summary["method"])
            self.assertWithin(summary["probes"][1]["value"][0], 2.518e-4, 1e-2, summary["method"])

    def test_a_start_outside_is_projected_before_any_formula_sees_it(self):
        rooted = sets("Model/Source=-load + (u + 1)^1.5 - (1 + 4*max(0, abs(x - 0.5) - 0.25)^2)^1.5", "Model/Initial value=-3")
        self.assertLess(self.raspen(self.write(STRING), *rooted).summary["error"]["nodal"], 1e-3)

    def test_a_floor_that_rises_in_time(self):
        rising = sets("load=0", "Boundary ends/Dirichlet=", "Model/Initial value=-1", "Bound floor/Lower=t", "Time/End=1", "Time/Step=0.25", "Time/Scheme=bdf2")
        for method in ("newton", "raspen(subdomains=4)"):
            for row in self.raspen(self.write(STRING), *rising, "--set", f"Solver/Method={method}").table("solves.csv"):
                for column in ("minimum_u", "maximum_u", "cumulative_flux_floor_u"):
                    self.assertAlmostEqual(float(row[column]), float(row["time"]), delta=1e-9)

    def test_a_bound_alone_may_hold_the_solution(self):
        # A string falls onto a peg in its middle, and hangs from it.
        hanging = sets("Boundary ends/Dirichlet=", "Model/Initial value=1", "Bound floor/Lower=-20*abs(x - 0.5)", "Model/Exact solution=4*(abs(x - 0.5) - 0.5)^2 - 1")
        for summary in self.raspen(self.write(STRING), *hanging, *sweep("Solver/Method", ["auto", "raspen(subdomains=4)"])).summaries:
            self.assertLess(summary["error"]["nodal"], 1e-7)
            self.assertEqual(summary["warnings"], [])
        self.raspen(self.write(STRING), *hanging, "--set", "load=-8", status=1)

    def test_hanging_nodes_and_periodic_sides(self):
        first, *_, last = self.raspen(OBSTACLE, *sets("N=16", "Adaptivity/Cycles=3"), ranks=2).table("solves.csv")
        self.assertLess(float(last["error_l2"]), float(first["error_l2"]) / 3)
        summary = self.raspen(self.write(STRING), *sets("Dimension=2", "N=8", "Mesh/Periodic=bottom : top")).summary
        self.assertLess(summary["error"]["nodal"], 1e-7)
        self.assertWithin(summary["contact"]["floor"]["peak_pressure"][0], 8, 1e-7)

    def test_a_sphere_whose_cells_are_thinner_than_its_travel(self):
        # Hertz: the peak is (6 P E*^2 / (pi^3 R^2))^(1/3) under the force P.
        sphere = sets("Mesh/Cells=32", "Mesh/Coordinates=axisymmetric", "Mesh/Map=0.7*x^2; y^2 + (1 - y^2)*0.245*x^4", "Model/Name=elasticity", "Model/Young modulus=1",
                      "Model/Poisson ratio=0.3", "Boundary axis/On=left", "Boundary axis/Fields=ux", "Boundary axis/Dirichlet=0", "Boundary top/On=top", "Boundary top/Fields=uy",
                      "Boundary top/Dirichlet=-0.001", "Bound floor/On=bottom", "Bound floor/Fields=uy", "Bound floor/Lower=-y")
        for summary in self.raspen(self.write(""), *sphere, *sweep("Solver/Method", ["auto", "raspen", "oraspen"])).summaries:
            contact = summary["contact"]["floor"]
            self.assertWithin(contact["peak_pressure"][1], (6 * contact["force"][1] / 0.91**2 / math.pi**3) ** (1 / 3), 0.05, summary["method"])

    def test_a_punch_that_starts_deeper_than_a_cell(self):
        block = sets("Model/Name=hyperelasticity", "Boundary base/On=bottom", "Boundary base/Dirichlet=0")
        held = self.raspen(self.write(""), *block, *sets("Boundary punch/On=top", "Boundary punch/Fields=uy", "Boundary punch/Dirichlet=-0.1")).summary
        bounded = sets("Bound punch/On=top", "Bound punch/Fields=uy", "Bound punch/Upper=-0.1")
        for summary in self.raspen(self.write(""), *block, *bounded, *sweep("Solver/Method", ["auto", "oraspen", "continuation"])).summaries:
            self.assertWithin(summary["boundary_flux"]["punch"][1], held["boundary_flux"]["punch"][1], 1e-6, summary["method"])

    def test_a_dead_core_has_an_infinite_derivative(self):
        # u'' = 1536 sqrt(u) from u(0) = 64 is solved by (128 (1/4 - x)^2)^2.
        core = sets("N=256", "Model/Source=-1536*sqrt(u)", "Boundary ends/Dirichlet=64", "Model/Exact solution=128^2*max(0, abs(x - 0.5) - 0.25)^4")
        for summary in self.raspen(self.write(STRING), *core, *sweep("Solver/Method", ["auto", "raspen"])).summaries:
            self.assertLess(summary["error"]["nodal"], 1e-3)

    def test_bad_bounds(self):
        for assignments, words in [(["Bound floor/Upper=x - 0.5", "Boundary ends/Dirichlet="], ["Bound floor/Lower", "crosses Bound floor/Upper"]),
                                   (["Bound lid/Upper=-1", "Bound lid/Where=abs(x - 0.5) < 0.1"], ["crosses Bound lid/Upper"]),
                                   (["floor=0.3"], ["Bound floor/Lower", "Boundary ends/Dirichlet", "0.25"]),
                                   (["Bound floor/Lower=t", "Time/End=1", "Time/Step=0.1"], ["t = 0.3", "Boundary ends/Dirichlet"]),
                                   (["Bound floor/Lower=-sqrt(x - 0.5)"], ["Bound floor/Lower", "Where"]),
                                   (["Bound floor/Lower="], ["needs Lower, Upper or both"]),
                                   (["Bound floor/Lower=u"], ["Bound floor/Lower"]),
                                   (["Bound floor/Where=x > 2"], ["selects nothing"]), (["Bound floor/On=domain, left"], ["stands alone"]),
                                   (["Bound floor/On=lft"], ["Bound floor/On", "left"]),
                                   (["Bound floor/Fields=v"], ["Bound floor/Fields"])]:
            stderr = self.raspen(self.write(STRING), *sets(*assignments), status=2).stderr
            for word in words:
                self.assertIn(word, stderr)
