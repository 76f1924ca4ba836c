"""The model navier-stokes and SUPG, against closed forms and published benchmarks."""

import math

from harness import ROOT, ProgramTest, cases, sets, sweep

CAVITY, CYLINDER, KOVASZNAY, HEATED = (ROOT / f"prm/flow/{name}.prm" for name in ("cavity", "cylinder", "kovasznay", "heated-cavity"))
SUPG = "Discretization/Stabilization=supg"


def orders(values):
    return [math.log2(coarse / fine) for coarse, fine in zip(values, values[1:])]


class FlowTest(ProgramTest):
    def flow(self, *assignments, more=(), **options):
        return self.raspen(self.write(""), *sets("Model/Name=navier-stokes", "Mesh/Cells=3", *assignments), *more, **options)


class Benchmarks(FlowTest):
    def test_kovasznay_orders(self):
        for assignments, velocity, total in (([], 3, 2), (["Mesh/Cell type=simplex"], 3, 2), ([SUPG], 2, 1.5),
                                             ([SUPG, "Discretization/Degree=2"], 3, 2)):
            with self.subTest(assignments):
                runs = self.raspen(KOVASZNAY, *sets(*assignments), *sweep("N", [32, 64] if assignments == [SUPG] else [16, 32])).summaries
                self.assertGreater(orders([run["quantities"]["squared error"]**0.5 for run in runs])[0], velocity - 0.2)
                self.assertGreater(orders([run["error"]["l2"] for run in runs])[0], total - 0.2)

    def test_cavity_of_botella_and_peyret(self):
        summary = self.raspen(CAVITY).summary
        for probe, component, known in zip(summary["probes"], (0, 1, 1), (-0.388570, 0.376945, -0.527077), strict=True):
            self.assertWithin(probe["value"][component], known, 1e-3)
        self.assertEqual(summary["warnings"], [])
        self.assertAlmostEqual(summary["integral"][2], 0, delta=1e-12)

    def test_auto_reaches_re_5000_from_rest(self):
        """Erturk et al., 2005. This mesh is coarse for it."""
        summary = self.raspen(CAVITY, *sets("Re=5000", "Output/Probes=0.5, 0.08; 0.5, 0.5; 0.5, 0.9")).summary
        for probe, known in zip(summary["probes"], (-0.4419, -0.0319, 0.4155), strict=True):
            self.assertWithin(probe["value"][0], known, 0.03)

    def test_auto_does_without_meshes_that_are_too_coarse_for_the_flow(self):
        summary = self.raspen(CAVITY, *sets("Re=5000", "N=32", "Mesh/Map=", "Output/Probes=0.5, 0.5")).summary
        self.assertEqual(summary["method"], "continuation(maximum_iterations=500)")
        self.assertAlmostEqual(summary["probes"][0]["value"][0], -0.0319, delta=0.01, msg="Erturk et al., on a far finer mesh")

    def test_cylinder_of_schaefer_and_turek(self):
        summary = self.raspen(CYLINDER).summary
        drag, lift, _ = (-500 * force for force in summary["boundary_flux"]["cylinder"])
        front, back = (probe["value"][2] for probe in summary["probes"])
        self.assertWithin(drag, 5.57953523, 1e-3)
        self.assertWithin(lift, 0.01061895, 1e-2)
        self.assertWithin(front - back, 0.11752017, 1e-3)

    def test_heated_cavity_of_de_vahl_davis(self):
        rows = self.raspen(HEATED).table("solves.csv")
        (column,) = [name for name in rows[0] if "hot" in name and "T" in name]
        for row, known in zip(rows, (1.1178, 2.2448, 4.5216, 8.825), strict=True):
            self.assertWithin(float(row[column]), known, 1e-3)


class ClosedForms(FlowTest):
    def test_poiseuille_flow_is_exact_with_an_open_end(self):
        """Also under SUPG, which must then see the viscous term."""
        rows = [{"Dimension": dimension, "Mesh/Cell type": kind, "Discretization/Stabilization": stabilization,
                 "Model/Exact solution": "y*(1 - y); 0; " + "0; " * (dimension - 2) + "0.2*(1 - x)",
                 "Boundary walls/On": "left, bottom, top" + ", back, front" * (dimension - 2),
                 "Boundary walls/Dirichlet": "y*(1 - y); 0" + "; 0" * (dimension - 2),
                 "Discretization/Degree": "2" if stabilization == "supg" else "2, " * dimension + "1"}
                for dimension in (2, 3) for kind in ("hypercube", "simplex") for stabilization in ("none", "supg")]
        for summary in self.flow("Model/Viscosity=0.1", "Model/Density=3", "Mesh/Cells=2", more=cases(*rows)).summaries:
            self.assertLess(summary["error"]["h1"], 1e-7)

    def test_supg_is_consistent_on_distorted_cells(self):
        """A bilinear map keeps the quadratic polynomials in Q2, but gives it second derivatives of its own."""
        summary = self.flow(SUPG, "Discretization/Degree=2", "Discretization/Quadrature degree=6", "Mesh/Map=x + 0.3*x*y; y + 0.2*x*y",
                            "Boundary all/Dirichlet=y*(1 - y); 0", "Model/Exact solution=y*(1 - y); 0; -2*x").summary
        self.assertLess(summary["error"]["h1"], 1e-7)

    def test_pipe_driven_by_pressures(self):
        result = self.flow("Mesh/Coordinates=axisymmetric", "Model/Viscosity=0.5", "Boundary wall/On=right", "Boundary wall/Dirichlet=0",
                           "Boundary axis/On=left", "Boundary axis/Fields=ux", "Boundary axis/Dirichlet=0",
                           "Boundary inlet/On=bottom", "Boundary inlet/Pressure=2", "Model/Exact solution=0; 1 - x^2; 2*(1 - y)",
                           "Field rate/Formula=shear_rate", "Discretization/Degree=2, 1", "Quantity drag/Formula=(stress*normal)[1]", "Quantity drag/Over=wall")
        self.assertAlmostEqual(result.summary["quantities"]["drag"], -2 * math.pi, 6)
        self.assertLess(result.summary["error"]["h1"], 1e-7)
        ((_, (arrays,)),) = result.series
        for (x, _, _), vorticity, rate in zip(arrays["Points"], arrays["vorticity"], arrays["rate"], strict=True):
            self.assertAlmostEqual(vorticity, -2 * x, 6)
            self.assertAlmostEqual(rate, 2 * x, 6)

    def test_stagnation_flow_around_an_axis(self):
        for summary in self.flow("Mesh/Coordinates=axisymmetric", "Model/Density=0", "Boundary all/Dirichlet=x*y; -y^2",
                                 "Model/Exact solution=x*y; -y^2; -2*y",
                                 more=sweep("Model/Viscous stress", ["gradient", "symmetric"]) + sweep("Discretization/Stabilization", ["none", "supg"])
                                 + sets("Discretization/Degree=2, 2, 1")).summaries:
            self.assertLess(summary["error"]["h1"], 1e-7)

    def test_power_law_between_turning_cylinders(self):
        """With the index n, the speed is r^(1 - 2/n). Only the symmetric stress gives that."""
        common = ["Mesh/Cells=8", "Mesh/Map=(1 + x)*cos(y); (1 + x)*sin(y)", "Discretization/Mapping degree=2", "Model/Density=0",
                  "Model/Viscosity=shear_rate^-0.5", "Definitions/known=[-y, x]/(x^2 + y^2)^2", "Boundary all/Dirichlet=known",
                  "Model/Initial value=[-y, x]/(x^2 + y^2)", "Model/Exact solution=known; 0"]
        summary = self.flow(*common, "Model/Viscous stress=symmetric").summary
        self.assertLess(summary["error"]["l2"], 1e-3)
        self.assertEqual(summary["warnings"], [])
        self.assertIn("Viscous stress", self.flow(*common).summary["warnings"][0])

    def test_flow_in_time_is_exact_where_the_scheme_is(self):
        """Under SUPG too, which must then see the rate of change."""
        rows = [{"Discretization/Stabilization": stabilization, "Time/Scheme": scheme}
                for stabilization in ("none", "supg") for scheme in ("backward euler", "bdf2")]
        result = self.flow("Model/Density=2", "Model/Viscosity=0.01", "Boundary all/Dirichlet=(1 + 3*t); -t", "Model/Initial value=1; 0",
                           "Model/Exact solution=1 + 3*t; -t; 2*y - 6*x", "Time/End=0.3", "Time/Step=0.1", more=cases(*rows), ranks=2)
        for run in result.runs:
            self.assertLess(run.summary["error"]["h1"], 1e-6)
            for piece in run.series[0][1]:
                for (x, y, _), p in zip(piece["Points"], piece["p"]):
                    self.assertAlmostEqual(p, 2 * y - 6 * x + 2, delta=1e-3)

    def test_short_steps_are_stable_under_supg(self):
        """The Taylor-Green vortex, whose pressure lies between -1/2 and 1/2."""
        summary = self.flow(SUPG, "Mesh/Cells=12", "Mesh/Upper corner=2*pi", "Mesh/Periodic=left : right, bottom : top", "Model/Viscosity=0.01",
                            "Model/Initial value=sin(x)*cos(y); -cos(x)*sin(y)", "Time/End=0.12", "Time/Step=0.002", "Time/Scheme=bdf2", "Output/Format=none").summary
        self.assertWithin(summary["maximum"][0], math.exp(-0.02 * 0.12), 0.01)
        self.assertWithin(summary["maximum"][2], 0.5, 0.15)
        self.assertEqual(summary["warnings"], [])

    def test_supg_takes_the_wiggles_out_of_a_boundary_layer(self):
        common = ["Model/Name=formula", "Mesh/Cells=10", "Model/Diffusion=1e-3", "Boundary in/On=left", "Boundary in/Dirichlet=0",
                  "Boundary out/On=right", "Boundary out/Dirichlet=1"]
        for convection in ("Model/Reaction=u_x", "Model/Flux=[-u, 0]"):
            plain, stable = self.raspen(self.write(""), *sets(*common, convection), *sweep("Discretization/Stabilization", ["none", "supg"])).summaries
            self.assertLess(plain["minimum"][0], -1)
            self.assertGreater(stable["minimum"][0], -1e-9)
            self.assertWithin(stable["integral"][0], 0.05, 0.1)


class Solvers(FlowTest):
    METHODS = ["newton", "newton(preconditioner=mumps)", "newton(preconditioner=ras, subdomains=2)", "newton(preconditioner=oras, subdomains=6)",
               "newton(preconditioner=ras, parts=36)", "raspen(subdomains=2)", "oraspen(subdomains=2)", "raspen(subdomains=6)", "oraspen(subdomains=6)"]

    def test_all_find_one_cavity_on_several_ranks(self):
        for stabilization in ("none", "supg"):
            common = sets("N=18", "Re=200", "Discretization/Stabilization=" + stabilization, "Output/Format=none")
            expected = self.raspen(CAVITY, *common, *sets("Solver/Method=newton")).summary["probes"][0]["value"]
            for summary in self.raspen(CAVITY, *common, *sweep("Solver/Method", self.METHODS), ranks=2).summaries:
                for value, known in zip(summary["probes"][0]["value"], expected):
                    self.assertAlmostEqual(value, known, delta=1e-6, msg=summary["method"])

    def test_the_discrete_cavity_of_fenicsx_with_distributed_factors(self):
        summary = self.raspen(CAVITY, *sets("N=64", "Mesh/Map=", "Output/Probes=0.5, 0.5", "Output/Format=none"), ranks=2).summary
        self.assertAlmostEqual(summary["probes"][0]["value"][0], -0.0620877, delta=1e-7)

    def test_jacobians(self):
        for assignments in (["Discretization/Degree=2", SUPG, "Mesh/Map=x + 0.2*y^2; y", "Discretization/Mapping degree=2"],
                            [SUPG, "Dimension=3", "Mesh/Cell type=simplex", "Mesh/Cells=2"]):
            self.flow("Model/Viscosity=0.1 + 1/(1 + shear_rate^2)", "Model/Initial value=sin(x + 2*y)", "Boundary a/On=left",
                      "Boundary a/Dirichlet=sin(2*y)", *assignments, more=["--check-jacobian"])


class BadInput(FlowTest):
    def test_the_entry_is_named(self):
        for assignments, words in ((["Model/Viscosity=0"], "Model/Viscosity"), (["Model/Viscosity=x - 0.5"], "Model/Viscosity: it is -"),
                                   (["Model/Density=-1"], "Model/Density"), (["Model/Body force=1; 2; 3"], "Model/Body force"),
                                   (["Discretization/Degree=2"], "Discretization/Degree: the pressure needs a lower degree"),
                                   (["Model/Density=1 + t"], "Model/Density"), (["Boundary a/Dirichlet=[1, 0, 0]"], "Boundary a/Dirichlet"),
                                   (["Dimension=1"], "does not exist in 1D"), (["Model/Name=bratu", SUPG], "Discretization/Stabilization"),
                                   (["Model/Name=bratu", "Boundary a/Pressure=1"], "Boundary a/Pressure"),
                                   (["Boundary a/Pressure=1", "Boundary a/Dirichlet=0"], "Boundary a/Pressure")):
            self.assertIn(words, self.flow(*assignments, status=2).stderr)

    def test_a_third_value_in_2d_is_warned_of(self):
        self.assertIn("holds p", self.flow("Boundary all/Dirichlet=1; 0; 0").summary["warnings"][0])

    def test_inflow_without_an_outlet_has_no_solution(self):
        self.assertIn("change the volume by -1 ", self.flow("Boundary all/Dirichlet=1 - x; 0", status=1).stderr)
