"""A PDE as formulas, with definitions, tables, materials and quantities."""

import math
import xml.etree.ElementTree as ElementTree

from harness import ProgramTest, cases, sets, sweep

SQUARE = "(u_x^2 + u_y^2)"

# A built-in model's entries, and the same equation as formulas.
TWINS = [
    (["Name=nonlinear diffusion", "Source=20*x"], ["Diffusion=1 + u^2", "Source=20*x"]),
    (["Name=bratu", "Lambda=6"], ["Source=6*exp(u)"]),
    (["Name=forchheimer", "Beta=2", "Permeability=1 + x", "Source=9"],
     [f"Diffusion=2*(1 + x)/(1 + sqrt(1 + 8*(1 + x)*sqrt{SQUARE}))", "Source=9"]),
    (["Name=p-laplace", "Exponent=3.3", "Regularization=0.1", "Source=1"], [f"Diffusion=(0.01 + {SQUARE}/2)^0.65", "Source=1"]),
    (["Name=p-laplace", "Exponent=5", "Regularization=0.1", "Source=1"], [f"Diffusion=(0.01 + {SQUARE}/2)^1.5", "Source=1"]),
    (["Name=reaction diffusion", "Linear=2", "Cubic=30", "Source=50"], ["Reaction=2*u + 30*u^3", "Source=50"]),
]

# With e = exp(x + y/2): the model's entries, and the exact solution.
MANUFACTURED = [
    ([f"Diffusion=1 + {SQUARE}", "Source=-1.25*e - 4.6875*e^3"], "e"),
    (["Diffusion=[2 + u, 0.3; 0.5, 1]", "Source=-2.65*e - 2*e^2"], "e"),
    (["Flux=-u^2/2; 3*u", "Reaction=4*u_y", "Source=-0.75*e + e^2"], "e"),
    (["Fields=a, b", "Diffusion=1 + b; 1", "Flux=0; 0; a_x; a_y", "Reaction=a*b; -a", "Source=-1.25*e*(1 + x*y) - e*(y + x/2) + e*x*y; -2.25*e"],
     "e; x*y"),
]


def model(*entries):
    return sets(*["Model/" + entry for entry in entries])


class FormulaModel(ProgramTest):
    def test_built_in_models_as_formulas_give_the_same_solution_and_counts(self):
        common = [self.write(""), *sets("Mesh/Cells=24", "Boundary walls/Dirichlet=0", "Schwarz/Subdomains=3"),
                  *sweep("Solver/Method", ["oraspen", "newton", "fas"])]
        for built_in, formulas in TWINS:
            expected = self.raspen(*common, *model(*built_in)).summaries
            for first, second in zip(expected, self.raspen(*common, *model("Name=formula", *formulas)).summaries, strict=True):
                self.assertWithin(second["integral"][0], first["integral"][0], 1e-10, built_in)
                for key in ("iterations", "linear_iterations", "subdomain_solves"):
                    self.assertEqual(second[key], first[key], built_in)

    def test_orders_of_convergence(self):
        for entries, exact in MANUFACTURED:
            problem = [self.write(""), *model("Name=formula", *entries, "Exact solution=" + exact, "Initial value=1 + x/2"),
                       *sets("Definitions/e=exp(x + y/2)", "Boundary all/Dirichlet=" + exact, "Solver/Tolerance=1e-12")]
            errors = [s["error"] for s in self.raspen(*problem, *sweep("Discretization/Degree", [1, 2]), *sweep("Mesh/Cells", [8, 16])).summaries]
            for degree, coarse, fine in zip((1, 2), errors[::2], errors[1::2]):
                self.assertAlmostEqual(math.log2(coarse["l2"] / fine["l2"]), degree + 1, delta=0.1, msg=entries)
                self.assertAlmostEqual(math.log2(coarse["h1"] / fine["h1"]), degree, delta=0.1, msg=entries)
            self.assertIn("agrees", self.launch(*problem, "--check-jacobian").stdout)

    def test_time_steps_conserve_the_storage(self):
        problem = [self.write(""), *model("Name=formula", "Storage=u + u^3", "Diffusion=1 + u", "Source=2", "Initial value=x"),
                   *sets("Time/End=0.05", "Solver/Tolerance=1e-12", "Quantity stored/Formula=u + u^3", "Discretization/Quadrature degree=4")]
        for run in self.raspen(*problem, *sweep("Time/Scheme", ["backward euler", "bdf2"])).runs:
            rows = run.table("solves.csv")
            self.assertEqual(len(rows), 6)
            for row in rows:
                self.assertAlmostEqual(float(row["stored"]), 0.75 + 2 * float(row["time"]), delta=1e-9)

    def test_a_root_that_vanishes_with_the_gradient_has_a_finite_jacobian(self):
        front = model("Name=formula", "Diffusion=sqrt(max(u, 0))", "Initial value=max(0, 1 - 4*x)")
        summary = self.raspen(self.write(""), *front, *sets("Dimension=1", "Time/End=0.02", "Solver/Method=newton")).summary
        self.assertAlmostEqual(summary["integral"][0], 1 / 8, delta=1e-8)

    def test_table_is_found_beside_its_file_and_the_resolved_input_repeats_the_run(self):
        # With k = 1 + u, (1 + u)^2 is linear in x, and linear elements are exact at the nodes.
        self.write("\ufeffu;k\r\n0;1\r\n0,5;1,5\r\n2;3\r\n", "data/k, é.csv")
        file = self.write("set Dimension = 1\nsubsection Definitions\nset d = k(u)\nset k = table(k, é.csv, linear)\nend", "data/a.prm")
        first = self.raspen(file, *model("Name=formula", "Diffusion=d"), *sets("Boundary ends/Dirichlet=x", "Output/Probes=0.5"))
        for result in (first, self.raspen(first.directory / "parameters.prm")):
            self.assertAlmostEqual(result.summary["probes"][0]["value"][0], math.sqrt(2.5) - 1, delta=1e-7)

    def test_quantities(self):
        rows = [("u^2", "domain", "integral", 8 / 3), ("u*y", "domain", "mean", 0.5), ("u - y", "domain", "minimum", -1),
                ("u_x*n_x", "right", "integral", 1), ("u*y", "right", "maximum", 2)]
        quantities = [f"Quantity q{k}/{key}={value}" for k, row in enumerate(rows) for key, value in zip(("Formula", "Over", "Reduce"), row)]
        summary = self.raspen(self.write(""), *model("Name=formula"), *sets(*quantities), ranks=2, *sets(
            "Mesh/Upper corner=2, 1", "Boundary all/Dirichlet=x", "Boundary right/On=right", "Solver/Tolerance=1e-12")).summary
        for k, row in enumerate(rows):
            self.assertAlmostEqual(summary["quantities"][f"q{k}"], row[3], delta=1e-9, msg=row)

    def test_bad_input(self):
        for assignments, part in [
                (["Model/Fields=u, u_x"], "two meanings"), (["Model/Diffusion=[1, 2, 3; 4, 5, 6]"], "2 rows of 2"),
                (["Model/Flux=1; 2; 3"], "give 2 for each field"), (["Definitions/a=b", "Definitions/b=a"], "defined by itself"),
                (["Definitions/a=u", "Model/Initial value=a"], "cannot depend on 'u', which 'a' does"),
                (["Definitions/k=table(none.csv, linear)"], "cannot read"), (["Material 7/Constants="], "unknown material '7'"),
                (["Quantity q/Over=wall"], "unknown place 'wall'"),
                (["Model/Name=p-laplace", "Constants=p=2", "Model/Exponent=p", "Material 0/Constants=p=3"], "one number for the whole mesh")]:
            self.assertIn(part, self.raspen(self.write(""), *model("Name=formula"), *sets(*assignments), status=2).stderr)

    def test_labels_stay_text(self):
        label = '=HYPERLINK("x")<b>&,'
        file = self.write(f"set Constants = c = 1\nsubsection Boundary {label}\nset Dirichlet = c\nend\nsubsection Quantity {label}\nend")
        result = self.raspen(file, *sweep("Model/Source", ["-x*(y<1)", "+x*(y>0&&x<2)"]), *sweep("c", [1, 2]))
        run = result.runs[0]
        self.assertEqual((list(run.summary["quantities"]), list(run.summary["boundary_flux"])), ([label], [label]))
        for row in result.table("sweep.csv") + run.table("solves.csv"):
            self.assertIn("'" + label, row)
            for text in [*row, *row.values()]:
                if text[:1] in ("=", "+", "-", "@"):
                    self.assertTrue(math.isfinite(float(text)), text)
        for figure in ("sweep.svg", "convergence.svg"):
            self.assertIn("+x*(y>0&&x<2)", "".join(ElementTree.parse(result.directory / figure).getroot().itertext()))


class Adaptivity(ProgramTest):
    # The corner singularity of deal.II's L, which lacks the quadrant x, y > 0.
    CORNER = sets("Mesh/Generator=hyper_L", "Mesh/Refinements=3", "Model/Name=formula",
                  "Definitions/e=(x^2 + y^2)^(1/3) * cos(2/3*atan2(x - y, -x - y))", "Model/Exact solution=e", "Boundary all/Dirichlet=e")

    def test_optimal_rate_and_steady_counts_on_the_l_shape(self):
        result = self.raspen(self.write(""), *self.CORNER, ranks=2, *sets(
            "Mesh/Refinements=5", "Adaptivity/Cycles=5", "Schwarz/Coarse space=rgdsw", "Solver/Method=oraspen", "Output/Interval=100"))
        rows = result.table("solves.csv")
        errors, unknowns, counts = ([float(row[key]) for row in rows] for key in ("error_h1", "unknowns", "subdomain_solves"))
        # Uniform refinement gives 1/3.
        self.assertGreater(math.log(errors[1] / errors[-1]) / math.log(unknowns[-1] / unknowns[1]), 0.49)
        self.assertLessEqual(max(counts), 1.5 * counts[0], counts)
        self.assertEqual([time for time, _ in result.series], [5])

    def test_hanging_nodes_keep_the_polynomials_of_the_element(self):
        # The second field has a peak that drives the refinement. The first is a polynomial, and must stay exact.
        meshes = cases(*[{"Dimension": dim, "Mesh/Generator": name, "Mesh/Refinements": levels, "Discretization/Degree": degree, "Definitions/p": exact}
                         for dim, name, levels, degree, exact in [
                             (2, "hyper_cube", 3, 1, "1 + x*y"), (2, "hyper_cube", 2, 3, "x^3 - 3*x*y^2"), (2, "hyper_ball", 2, 2, "x^2 - y^2"),
                             (3, "hyper_cube", 2, 2, "x^2 - z^2 + x*y*z"), (3, "hyper_ball", 1, 1, "x + 2*y - z")]])
        problem = [self.write(""), *model("Name=formula", "Fields=a, b", "Source=0; exp(-30*((x - 0.3)^2 + (y - 0.2)^2 + (z - 0.1)^2))"), *meshes,
                   *sets("Boundary all/Dirichlet=p; 0", "Adaptivity/Cycles=2", "Adaptivity/Refine fraction=0.15", "Solver/Tolerance=1e-11",
                         "Quantity miss/Formula=abs(a - p)", "Quantity miss/Reduce=maximum")]
        for ranks, method in ((1, "ngmres -R fas"), (3, "oraspen(parts=5)")):
            for run in self.raspen(*problem, *sets("Solver/Method=" + method), ranks=ranks).runs:
                self.assertLess(run.summary["quantities"]["miss"], 1e-8)
                solves = run.summary["solves"]
                self.assertGreater(solves[-1]["cells"], 1.5 * solves[0]["cells"])
                self.assertLess(solves[-1]["initial_residual"], 0.1 * solves[0]["initial_residual"], "the solution carries over")

    def test_hanging_nodes_are_drawn_in_place(self):
        result = self.raspen(self.write(""), *self.CORNER, *sets("Adaptivity/Cycles=2"))
        piece = result.series[-1][1][0]
        corners = [[piece["Points"][node] for node in piece["connectivity"][k:k + 4]] for k in range(0, len(piece["connectivity"]), 4)]
        self.assertAlmostEqual(sum(math.dist(a, c) ** 2 / 2 for a, _, c, _ in corners), 3, delta=1e-12)

    def test_few_cells_and_equal_estimates_are_refined_too(self):
        for summary in self.raspen(self.write(""), *sets("Mesh/Cells=2", "Adaptivity/Cycles=1", "Adaptivity/Refine fraction=0.1",
                                                         "Boundary a/Dirichlet=0"), *sweep("Model/Source", [0, 1])).summaries:
            self.assertGreater(summary["cells"], 4)

    def test_simplices_are_refused(self):
        self.assertIn("only quadrilaterals", self.raspen(self.write(""), *sets("Mesh/Cell type=simplex", "Adaptivity/Cycles=1"), status=2).stderr)
