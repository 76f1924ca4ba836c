"""Vectors and tensors in formulas, and what the solution files show."""

import math

from harness import ProgramTest, cases, sets

# Degree 2 holds this solution exactly.
PROBLEM = ["Model/Name=formula", "Model/Fields=vx, vy, T", "Mesh/Cells=4", "Discretization/Degree=2", "Definitions/known=[x*y, x^2]",
           "Model/Source=[0, -2]; 0", "Boundary all/Dirichlet=known; x + 2*y", "Definitions/A=identity + grad(v)"]


class Formulas(ProgramTest):
    def run_with(self, *assignments, **options):
        return self.raspen(self.write(""), *sets(*PROBLEM, *assignments), **options)

    def test_fields_show_any_formula_on_any_ranks(self):
        def det(x, y):
            return 1 + y - 2 * x * x

        known = {"T^2": lambda x, y: (x + 2 * y)**2, "grad(T)": lambda x, y: (1, 2, 0), "div(T*v)": lambda x, y: x * y + 2 * x * x + (x + 2 * y) * y,
                 "A": lambda x, y: (1 + y, x, 0, 2 * x, 1, 0, 0, 0, 0), "det(A)": det, "trace(A)": lambda x, y: 2 + y, "transpose(A)[0, 1]": lambda x, y: 2 * x,
                 "inverse(A + 2*identity)*(A + 2*identity)": lambda x, y: (1, 0, 0, 0, 1, 0, 0, 0, 0), "dot(A, [1, -1])": lambda x, y: (1 + y - x, 2 * x - 1, 0),
                 "[1, -1]*A": lambda x, y: (1 + y - 2 * x, x - 1, 0), "curl(v)": lambda x, y: x, "norm(-v/2)": lambda x, y: math.hypot(x * y, x * x) / 2,
                 "inner(sym(A), outer([1, 0], [0, 2]))": lambda x, y: 3 * x, "cross([1, 0, 0], [0, x, y])": lambda x, y: (0, -y, x),
                 "diff(det(A), grad(v))": lambda x, y: (1, -2 * x, 0, -x, 1 + y, 0, 0, 0, 0), "div([T, 0; vx, vy])": lambda x, y: (1, y, 0),
                 "x > 2 ? v : [1, 2]": lambda x, y: (1, 2, 0), "cell_size": lambda x, y: 0.25}
        for ranks in (1, 3):
            ((_, pieces),) = self.run_with(*[f"Field f{k}/Formula={text}" for k, text in enumerate(known)], ranks=ranks).series
            for arrays in pieces:
                for k, (text, function) in enumerate(known.items()):
                    for (x, y, _), value in zip(arrays["Points"], arrays[f"f{k}"], strict=True):
                        pair = (value, function(x, y)) if isinstance(value, tuple) else ([value], [function(x, y)])
                        self.assertLess(math.dist(*pair), 1e-7, text)

    def test_a_users_own_names_hide_the_built_in_ones(self):
        text = "set Constants = cell_size = 7, identity = 2, normal = 3\n"
        summary = self.raspen(self.write(text), *sets("Model/Name=formula", "Model/Fields=ux, uy", "Definitions/u=5", "Definitions/det=11", "Boundary all/Dirichlet=0",
                                                      "Quantity all/Formula=cell_size*identity*normal*u*det")).summary
        self.assertAlmostEqual(summary["quantities"]["all"], 2310, 8)

    def test_cell_size_at_nodes_and_in_a_models_coefficient(self):
        rows = [{"Dimension": dimension, "Mesh/Cell type": kind} for dimension in (2, 3) for kind in ("hypercube", "simplex")]
        for summary in self.raspen(self.write(""), *sets("Mesh/Cells=4", "Model/Source=cell_size", "Boundary all/Dirichlet=cell_size"), *cases(*rows)).summaries:
            self.assertAlmostEqual(summary["minimum"][0], 0.25, 12)
            self.assertAlmostEqual(summary["boundary_flux"]["all"][0], -0.25, 7)

    def test_divergence_around_an_axis(self):
        ((_, (arrays,)),) = self.run_with("Mesh/Coordinates=axisymmetric", "Field d/Formula=div([x*y, y])").series
        for (_, y, _), value in zip(arrays["Points"], arrays["d"], strict=True):
            self.assertAlmostEqual(value, 2 * y + 1, 12)

    def test_shapes_that_do_not_fit_are_named(self):
        for assignment, words in (("Field f/Formula=v + 1", "a vector of 2 and a scalar"), ("Field f/Formula=A*[1, 2, 3]", "cannot be multiplied"),
                                  ("Field f/Formula=sin(v)", "'sin': a scalar is expected"), ("Field f/Formula=det(v)", "square tensor"),
                                  ("Field f/Formula=v[2]", "from 0 to 1"), ("Field f/Formula=[1, 2; 3]", "rows of one length"),
                                  ("Field f/Formula=div(grad(T))", "second derivatives"), ("Field f/Formula=normal", "no normal"),
                                  ("Field T/Formula=1", "another label"), ("Quantity q/Formula=v", "a scalar is expected"),
                                  ("Model/Reaction=A", "2 x 2 tensor"), ("Mesh/Map=x*cell_size; y", "cell_size")):
            stderr = self.run_with(assignment, status=2).stderr
            self.assertIn(words, stderr)
            self.assertIn(assignment.split("/")[0], stderr)


class Files(ProgramTest):
    def test_materials_are_cell_data(self):
        ((_, (arrays,)),) = self.raspen(self.write(""), *sets("Mesh/Generator=enclosed_hyper_cube", "Mesh/Arguments=0 : 1 : 1 : true", "Boundary all/Dirichlet=0")).series
        self.assertEqual(len(set(arrays["material"])), 9)

    def test_curved_cells_of_degree_1_are_drawn_curved(self):
        result = self.raspen(self.write(""), *sets("Mesh/Cells=2", "Mesh/Map=x; y + x^2", "Discretization/Mapping degree=2", "Model/Name=formula", "Boundary all/Dirichlet=x"))
        ((_, (arrays,)),) = result.series
        self.assertEqual(arrays["types"], [70] * 4)
        self.assertEqual(sorted((round(4 * x, 9), round(4 * (y - x * x), 9)) for x, y, _ in arrays["Points"]), [(i, j) for i in range(5) for j in range(5)])
        for (x, _, _), u in zip(arrays["Points"], arrays["u"], strict=True):
            self.assertAlmostEqual(u, x, 8)
