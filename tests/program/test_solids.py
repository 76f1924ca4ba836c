"""The models hyperelasticity and plasticity, against closed forms and published values."""

import math

from harness import ROOT, ProgramTest, cases, sets, sweep

COOK, STRETCH, TUBE, CYLINDER = (ROOT / f"prm/solids/{name}.prm" for name in ("cook", "stretch", "tube", "thick-cylinder"))
SCHWARZ = ["newton(preconditioner=oras, subdomains=2)", "newton(preconditioner=ras, subdomains=6)", "raspen(subdomains=6)",
           "oraspen(subdomains=6)", "oraspen(parts=3)"]


def sliding(*sides):
    fields = {"left": "ux", "bottom": "uy", "top": "uy", "back": "uz"}
    return [f"Boundary {side}/{entry}" for side in sides for entry in (f"On={side}", f"Fields={fields[side]}", "Dirichlet=0")]


def root_of(function, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) * function(low) > 0 else (low, middle)
    return low


class SolidTest(ProgramTest):
    def solid(self, model, *assignments, more=(), **options):
        return self.raspen(self.write(""), *sets("Model/Name=" + model, "Mesh/Cells=2", *assignments), *more, **options)


class Rubber(SolidTest):
    def test_cooks_membrane(self):
        for summary, known in zip(self.raspen(COOK, *sweep("N", [1, 2, 4])).summaries, (4.9892, 8.3969, 11.5384), strict=True):
            self.assertAlmostEqual(summary["probes"][0]["value"][1], known, delta=1e-4)

    def test_incompressible_stretch(self):
        rows = [{"Mesh/Cell type": kind, "Discretization/Stabilization": stabilization}
                for kind, stabilization in (("hypercube", "none"), ("simplex", "none"), ("hypercube", "supg"))]
        for run in self.raspen(STRETCH, *cases(*rows)).runs:
            self.assertAlmostEqual(run.summary["probes"][0]["value"][1], 0.5**0.5 - 1, delta=1e-8)
            self.assertAlmostEqual(run.summary["boundary_flux"]["pulled"][0], 1.75, delta=1e-7)
            ((_, (arrays,)),) = run.series
            for stress, von_mises in zip(arrays["stress"], arrays["von_mises"], strict=True):
                self.assertLess(math.dist(stress, (3.5, *[0] * 8)) + abs(von_mises - 3.5), 1e-6)

    def test_mooney_rivlin_as_formulas(self):
        expected = self.raspen(COOK, *sets("N=4", "Model/Energy=0.15*(I1 - 3) + 0.05*(I2 - 3) - 0.5*log(J) + (J - 1)^2")).summary
        summary = self.raspen(ROOT / "prm/solids/mooney-rivlin.prm", *sets("Mesh/Cells=4")).summary
        self.assertLess(math.dist(summary["probes"][0]["value"], expected["probes"][0]["value"]), 1e-6)

    def test_pressure_follows_the_bore_of_a_tube(self):
        """Rivlin's solution in plane strain: P / mu = ln(a / b) - (1/a^2 - 1/b^2) / 2, with the hoop stretches a and b."""
        def pressure(a):
            b = math.sqrt(1 + (a * a - 1) / 4)
            return math.log(a / b) - (1 / a**2 - 1 / b**2) / 2

        known = root_of(lambda a: pressure(a) - 0.55, 1, 10) - 1
        common = ["Model/Incompressible=true", "Model/Energy=(I1 - 3)/2", "Boundary bore/On=left", "Boundary bore/Pressure=0.55", "Output/Probes=1, 0"]
        around = ["Mesh/Coordinates=axisymmetric", "Mesh/Cells=16, 1", "Mesh/Map=1 + x; y", *sliding("bottom", "top")]
        across = ["Mesh/Cells=12, 8", "Mesh/Map=(1 + x)*cos(pi/2*y); (1 + x)*sin(pi/2*y)", "Discretization/Mapping degree=2", *sliding("bottom"),
                  "Boundary side/On=top", "Boundary side/Fields=ux", "Boundary side/Dirichlet=0"]
        for mesh in (around, across):
            self.assertWithin(self.solid("hyperelasticity", *common, *mesh).summary["probes"][0]["value"][0], known, 1e-3)

    def test_stress_under_a_pressure_all_round(self):
        """On an axis too, and across the plane."""
        for extra in (["Dimension=3", "Mesh/Cell type=simplex", *sliding("back")], ["Mesh/Coordinates=axisymmetric"]):
            ((_, (arrays,)),) = self.solid("hyperelasticity", *sliding("left", "bottom"), "Boundary all/Pressure=2", *extra).series
            for stress in arrays["stress"]:
                self.assertLess(math.dist(stress, (-2, 0, 0, 0, -2, 0, 0, 0, -2)), 1e-6)

    def test_small_strains_are_hookes(self):
        summary = self.solid("hyperelasticity", "Model/Energy=1e11*((I1 - 3)/2 - log(J) + log(J)^2/2)", *sliding("left", "bottom"),
                             "Boundary end/On=right", "Boundary end/Neumann=100; 0", "Quantity across/Formula=stress[2, 2]").summary
        self.assertWithin(summary["maximum"][0], 3 / 8 * 1e-9, 1e-8)
        self.assertWithin(summary["quantities"]["across"], 25, 1e-8)

    def test_a_load_may_start_from_nothing_and_return_to_it(self):
        rows = [{"Model/Incompressible": incompressible, "Solver/Method": method} for incompressible in ("false", "true") for method in ("auto", "raspen(subdomains=2)")]
        for run in self.raspen(COOK, *sets("N=4", "Boundary load/Neumann=0; sin(pi*t)/100", "Time/End=1", "Time/Step=0.5"), *cases(*rows)).runs:
            self.assertGreater(max(run.series[1][1][0]["uy"]), 1)
            self.assertLess(run.summary["maximum"][1], 1e-9)
            self.assertEqual(run.summary["warnings"], [])

    def test_no_step_inverts_a_cell(self):
        """This energy is finite for J < 0, and has a root there, which Newton's whole step would reach."""
        result = self.solid("hyperelasticity", "Model/Energy=(I1 - 3)/2 - (J - 1) + (J - 1)^2", *sliding("left", "bottom", "top"),
                            "Boundary end/On=right", "Boundary end/Neumann=-4; 0", status=1)
        self.assertIn("inside out", result.stderr)
        summary = self.solid("hyperelasticity", *sliding("left", "bottom", "top"), "Boundary end/On=right", "Boundary end/Neumann=-10; 0",
                             "Solver/Method=newton").summary
        self.assertAlmostEqual(summary["minimum"][0], root_of(lambda s: s + (math.log(s) - 1) / s + 10, 0.01, 1) - 1, delta=1e-7)

    def test_auto_takes_load_steps_for_a_thin_tube(self):
        common = sets("Model/Incompressible=false", "Model/Energy=(I1 - 3)/2 + 0.05*(I1 - 3)^2 - log(J) + 100*log(J)^2", "Mesh/Cells=1, 3, 6",
                      "Discretization/Degree=2", "Mesh/Map=(1 + 0.05*x)*cos(pi/2*y); (1 + 0.05*x)*sin(pi/2*y); 4*z", "P=0.045")
        automatic = self.raspen(TUBE, *common).summary
        by_hand = self.raspen(TUBE, *common, *sets("Continuation/Constant=P", "Continuation/Values=" + ",".join(f"0.005*{k}" for k in range(1, 10)))).summary
        self.assertIn("continuation", automatic["method"])
        self.assertWithin(automatic["probes"][0]["value"][0], by_hand["probes"][0]["value"][0], 1e-6)
        self.assertLess(sum(node["steps"] for node in automatic["tree"] if node["method"].startswith("newton")), 1.5 * by_hand["iterations"])

    def test_schwarz_on_the_saddle_point(self):
        common = sets("N=12", "Model/Incompressible=true", "Model/Energy=mu/2*(I1 - 3)", "Boundary load/Neumann=0; 1/48", "Output/Format=none")
        expected = self.raspen(COOK, *common).summary["probes"][0]["value"]
        for summary in self.raspen(COOK, *common, *sweep("Solver/Method", SCHWARZ), ranks=2).summaries:
            self.assertLess(math.dist(summary["probes"][0]["value"], expected), 1e-5, summary["method"])

    def test_confined_rubber_needs_no_pinned_pressure(self):
        summary = self.solid("hyperelasticity", "Model/Incompressible=true", "Mesh/Cells=4", "Boundary all/Dirichlet=t*y; 0", "Time/End=1", "Time/Step=0.5",
                             "Quantity shear/Formula=stress[0, 1]").summary
        self.assertAlmostEqual(summary["quantities"]["shear"], 1, delta=1e-7)
        self.assertEqual(summary["warnings"], [])

    def test_bad_energies_are_named(self):
        for energy, words in (("-I1", "its shear modulus is -2"), ("(I1*J^(-2/3) - 3) - log(J)^2", "bulk modulus"), ("log(I1 - 4)^0.5", "at rest"),
                              ("I3", "unknown name 'I3'"), ("von_mises", "only Field and Quantity"), ("F", "a scalar is expected")):
            self.assertRegex(self.solid("hyperelasticity", "Model/Energy=" + energy, status=2).stderr, "Model/Energy: .*" + words)
        result = self.solid("hyperelasticity", "Model/Energy=I1/2 + (J - 1)^2", "Boundary all/Dirichlet=0")
        self.assertIn("stress at rest", result.summary["warnings"][0])


class Plasticity(SolidTest):
    BAR = ["Dimension=3", "Model/Young modulus=200", "Model/Yield stress=0.2", "Model/Hardening modulus=50", *sliding("left", "bottom", "back"),
           "Boundary end/On=right", "Boundary end/Fields=ux", "Boundary end/Dirichlet=0.003*if(t < 1, t, 2 - t)", "Time/End=3", "Time/Step=0.25",
           "Quantity e/Formula=equivalent_plastic_strain", "Quantity s/Formula=stress[0, 0]"]

    def test_a_bar_hardens_in_tension_and_then_in_compression(self):
        rows = [{"Mesh/Cell type": "hypercube", "Discretization/Degree": 1}, {"Mesh/Cell type": "simplex", "Discretization/Degree": 2}]
        for run in self.solid("plasticity", *self.BAR, more=cases(*rows)).runs:
            plastic = equivalent = 0
            for row in run.table("solves.csv"):
                t = float(row["time"])
                trial = 200 * (0.003 * min(t, 2 - t) - plastic)
                flow = max(0, abs(trial) - 0.2 - 50 * equivalent) / 250
                plastic, equivalent = plastic + math.copysign(flow, trial), equivalent + flow
                self.assertAlmostEqual(float(row["s"]), trial - 200 * math.copysign(flow, trial), delta=1e-7)
                self.assertAlmostEqual(float(row["e"]), equivalent, delta=1e-9)
            self.assertEqual(len(run.summary["solves"]), 12)

    SHEAR = ["Mesh/Cells=4", "Model/Young modulus=260", "Model/Yield stress=sqrt(3)/10", "Quantity e/Formula=equivalent_plastic_strain", "Quantity s/Formula=stress[0, 1]"]

    def test_a_stress_remains_where_the_displacement_returns_to_zero(self):
        summary = self.solid("plasticity", *self.SHEAR, "Boundary all/Dirichlet=0.01*y*t*(2 - t); 0", "Time/End=2", "Time/Step=1").summary
        self.assertAlmostEqual(summary["quantities"]["s"], -0.1, 9)
        self.assertEqual(summary["warnings"], [])

    def test_adaptive_steps_follow_the_reversals_of_a_load(self):
        """The shear goes through 0.08 in all, of which 0.009 is elastic."""
        summary = self.solid("plasticity", *self.SHEAR, "Boundary all/Dirichlet=0.01*y*sin(2*pi*t); 0", "Time/End=2", "Time/Step=0.01", "Time/Tolerance=1e-4",
                             "Time/Maximum step=1", "Output/Format=none").summary
        self.assertWithin(summary["quantities"]["e"], 0.071 / math.sqrt(3), 0.01)

    def test_collapse_load_without_locking(self):
        """Each step that fails leaves the state as it was."""
        known = 2 / math.sqrt(3) * 0.24 * math.log(2)
        for assignments in ([], ["Discretization/Degree=1", "Discretization/Mapping degree=1", "Mesh/Cells=16"], ["Mesh/Cell type=simplex"]):
            summary = self.raspen(CYLINDER, *sets("Mesh/Cells=8, 4", "Continuation/Values=0.1, 0.2", "Solver/Method=newton(maximum_iterations=15)", *assignments),
                                  status=1).summary
            self.assertWithin(summary["solves"][-2]["value"], known, 0.005)
            self.assertIn("The last equilibrium is at P = 0.19", summary["failure"]["advice"][-1])

    def test_prandtls_punch(self):
        """A smooth punch sinks in under the pressure (2 + pi) k. An element that locked would go on rising."""
        rows = [{"Mesh/Cell type": kind, "Discretization/Degree": degree, "Mesh/Cells": cells}
                for kind, degree, cells in (("hypercube", 1, "32, 16"), ("hypercube", 2, "16, 8"), ("simplex", 2, "16, 8"))]
        result = self.solid("plasticity", "Mesh/Upper corner=4, 2", "Model/Young modulus=1000", "Model/Yield stress=sqrt(3)", *sliding("left"),
                            "Boundary ground/On=bottom, right", "Boundary ground/Dirichlet=0", "Boundary punch/On=top", "Boundary punch/Where=x <= 1",
                            "Boundary punch/Fields=uy", "Boundary punch/Dirichlet=-0.1*t", "Time/End=1", "Time/Step=0.1", "Output/Format=none", more=cases(*rows))
        for run in result.runs:
            forces = [-float(value) for row in run.table("solves.csv") for name, value in row.items() if name == "flux_punch_uy"]
            self.assertWithin(forces[-1], 2 + math.pi, 0.12)
            self.assertWithin(forces[-1], forces[-2], 0.002)

    def test_residual_stress_of_hill(self):
        """His solution for a solid that keeps its volume: the loaded state less an elastic one."""
        k = 0.24 / math.sqrt(3)
        c = root_of(lambda c: k * (1 - (c / 200)**2 + 2 * math.log(c / 100)) - 0.18, 100, 200)

        def hoop(r):
            loaded = k * (1 + (c / 200)**2 + 2 * math.log(r / c)) if r < c else k * c * c * (1 / 200**2 + 1 / r**2)
            return loaded - 0.18 / 3 * (1 + (200 / r)**2)

        for poisson, tolerance in ((0.4999, 0.004), (0.3, 0.006)):
            arrays = self.raspen(CYLINDER, *sets("Mesh/Cells=32, 4", f"Model/Poisson ratio={poisson}")).series[-1][1][0]
            for (x, y, _), value, plastic in zip(arrays["Points"], arrays["hoop_stress"], arrays["equivalent_plastic_strain"], strict=True):
                r = math.hypot(x, y)
                self.assertAlmostEqual(value, hoop(r), delta=tolerance)
                self.assertTrue(abs(r - c) < 5 or (plastic > 0) == (r < c))

    def test_collapse_of_a_hollow_sphere(self):
        summary = self.raspen(CYLINDER, *sets("Mesh/Coordinates=axisymmetric", "Mesh/Cells=8, 4", "Continuation/Values=0.1, 0.4",
                                              "Solver/Method=newton(maximum_iterations=15)"), status=1).summary
        self.assertWithin(summary["solves"][-2]["value"], 2 * 0.24 * math.log(2), 0.005)

    def test_the_state_is_the_same_in_subdomains_and_on_ranks(self):
        common = sets("Mesh/Cells=12", "Continuation/Values=0.15, 0.18, 0", "Output/Format=none")
        expected = self.raspen(CYLINDER, *common).summary
        self.assertLessEqual(max(solve["iterations"] for solve in expected["solves"]), 7)
        self.assertGreater(expected["probes"][0]["value"][0], 0.09)
        for summary in self.raspen(CYLINDER, *common, *sweep("Solver/Method", SCHWARZ), ranks=2).summaries:
            self.assertWithin(summary["probes"][0]["value"][0], expected["probes"][0]["value"][0], 1e-6, summary["method"])

    def test_checkpoints_keep_the_state(self):
        common = sets("Mesh/Cells=8, 4", "Mesh/Cell type=simplex", "Quantity e/Formula=equivalent_plastic_strain")
        expected = self.raspen(CYLINDER, *common).summary
        loaded = self.raspen(CYLINDER, *common, *sets("Continuation/Values=0.1, 0.12, 0.14, 0.16, 0.18"), ranks=2)
        unloaded = self.raspen(CYLINDER, *common, *sets("Continuation/Values=0", f"Model/Initial solution={loaded.directory}"))
        self.assertEqual(self.launch(CYLINDER, *common, "--output", loaded.directory, "--resume", ranks=3).returncode, 0)
        for summary in (loaded.summary, unloaded.summary):
            self.assertWithin(summary["probes"][0]["value"][0], expected["probes"][0]["value"][0], 1e-6)
            self.assertWithin(summary["quantities"]["e"], expected["quantities"]["e"], 1e-6)

    def test_bad_data_are_named(self):
        for assignment in ("Young modulus=0", "Young modulus=x - 0.5", "Poisson ratio=0.5", "Yield stress=-1", "Hardening modulus=-1", "Yield stress=1 - t"):
            result = self.solid("plasticity", "Model/" + assignment, "Boundary all/Dirichlet=0", "Time/End=2", "Time/Step=0.5", status=2)
            self.assertIn("Model/" + assignment.split("=")[0] + ":", result.stderr)
        result = self.solid("plasticity", "Mesh/Cell type=simplex", "Discretization/Degree=1", "Boundary all/Dirichlet=0")
        self.assertIn("lock", result.summary["warnings"][0])


class OwnModel(SolidTest):
    def test_state_is_kept_only_for_accepted_steps(self):
        """The model adds up its time steps, while the error control rejects some and tries others beside them."""
        result = self.with_test_models(self.write(""), *sets("Model/Name=test clock", "Mesh/Cells=4", "Model/Initial value=1", "Time/End=1", "Time/Step=0.1",
                                                             "Time/Tolerance=1e-4", "Time/Scheme=bdf2", "Solver/Method=raspen(subdomains=2)",
                                                             "Quantity age/Formula=age"), ranks=2)
        self.assertGreater(sum(solve["retries"] for solve in result.summary["solves"]), 0)
        self.assertAlmostEqual(result.summary["quantities"]["age"], 1, delta=1e-12)
        self.assertAlmostEqual(result.summary["maximum"][0], math.exp(-5), delta=2e-3)
