"""Against solutions that are known in closed form."""

import math

from harness import ProgramTest, cases, sets, sweep

# -div((1 + u^2) grad u) = f for u = sin(x + 2y + z), with y and z left out in fewer dimensions. The
# right side has a flux condition that is nonlinear in u.
MANUFACTURED = """
set Constants = d = 2, n = 4, b = 2*(d > 1), c = (d > 2), k2 = 1 + b^2 + c^2
set Dimension = d
subsection Mesh
  set Cells = n
end
subsection Model
  set Exact solution = sin(x + b*y + c*z)
  set Source = k2*sin(x + b*y + c*z)*(3*sin(x + b*y + c*z)^2 - 1)
end
subsection Boundary held
  set Where = x == 0 || (d > 1 && y == 0)
  set Dirichlet = sin(x + b*y + c*z)
end
subsection Boundary flux
  set Neumann = (1 + sin(x + b*y + c*z)^2)*cos(x + b*y + c*z)*(n_x + b*n_y + c*n_z) + sin(x + b*y + c*z)^3 - u^3
end
subsection Solver
  set Tolerance = 1e-11
end
subsection Output
  set Format = none
end
"""

GENERATORS = {
    "hyper_cube": ("", 1, 1), "hyper_cube ": ("-1 : 1", 4, 8),
    "subdivided_hyper_cube": ("3", 1, 1),
    "hyper_rectangle": ("0,0{,0} : 2,1{,3}", 2, 6),
    "subdivided_hyper_rectangle": ("2,3{,1} : 0,0{,0} : 2,1{,3} : true", 2, 6),
    "general_cell": ("0,0{,0}; 2,0{,0}; 0,1{,0}; 2,1{,0}{; 0,0,1; 2,0,1; 0,1,1; 2,1,1}", 2, 2),
    "simplex": ("0,0{,0}; 1,0{,0}; 0,1{,0}{; 0,0,1}", 1 / 2, 1 / 6),
    "hyper_cross": ("1,1,1,1{,1,1}", 5, 7),
    "cheese": ("1,1{,1}", 8, 26),
    "enclosed_hyper_cube": ("", 9, 27),
    "hyper_L": ("", 3, 7),
    "hyper_cube_slit": ("", 1, 1 / 2),
    "hyper_ball": ("", math.pi, 4 / 3 * math.pi),
    "hyper_ball_balanced": ("0,0{,0} : 1/2", math.pi / 4, math.pi / 6),
    "half_hyper_ball": ("", math.pi / 2, 2 / 3 * math.pi),
    "quarter_hyper_ball": ("", math.pi / 4, math.pi / 6),
    "cylinder": ("", 4, 2 * math.pi),
    "subdivided_cylinder": ("2", None, 2 * math.pi),
    "truncated_cone": ("", 3, 7 / 6 * math.pi),
    "hyper_shell": ("0,0{,0} : 0.5 : 1", 0.75 * math.pi, 7 / 6 * math.pi),
    "half_hyper_shell": ("0,0{,0} : 0.5 : 1", 0.375 * math.pi, 7 / 12 * math.pi),
    "quarter_hyper_shell": ("0,0{,0} : 0.5 : 1", 0.1875 * math.pi, 7 / 48 * math.pi),
    "eccentric_hyper_shell": ("0.1,0{,0} : 0,0{,0} : 0.5 : 1", 0.75 * math.pi, 7 / 6 * math.pi),
    "concentric_hyper_shells": ("0,0{,0} : 0.5 : 1", 0.75 * math.pi, 7 / 6 * math.pi),
    "cylinder_shell": ("1 : 0.5 : 1", None, 0.75 * math.pi),
    "torus": ("2 : 0.5", None, math.pi ** 2),
    "hyper_cube_with_cylindrical_hole": ("", 1 - math.pi / 16, (1 - math.pi / 16) / 2),
    "channel_with_cylinder": ("", 0.902 - math.pi / 400, 0.41 * (0.902 - math.pi / 400)),
    "plate_with_a_hole": ("", 24 - 0.16 * math.pi, 24 - 0.16 * math.pi),
}


class Orders(ProgramTest):
    def check_orders(self, summaries, degrees):
        self.assertEqual(len(summaries), 2 * len(degrees))
        for coarse, fine, degree in zip(summaries[::2], summaries[1::2], degrees):
            order = {norm: math.log2(coarse["error"][norm] / fine["error"][norm]) for norm in ("l2", "h1")}
            self.assertAlmostEqual(order["l2"], degree + 1, delta=0.2, msg=coarse["cells"])
            self.assertAlmostEqual(order["h1"], degree, delta=0.2, msg=coarse["cells"])

    def test_each_dimension_cell_type_and_degree(self):
        rows = [{"d": d, "Mesh/Cell type": kind, "Discretization/Degree": degree, "n": 12 // degree if d > 2 else 12}
                for d in (1, 2, 3) for kind in ("hypercube", "simplex")
                for degree in ((1, 2, 3) if kind == "hypercube" and d < 3 else (1, 2))]
        result = self.raspen(self.write(MANUFACTURED), *cases(*rows), *sweep("Mesh/Refinements", [0, 1]))
        self.check_orders(result.summaries, [row["Discretization/Degree"] for row in rows])

    def test_finer_quadrature_integrates_a_polynomial_source(self):
        # All of the source leaves through the boundary.
        result = self.raspen(self.write(""), *sets("Mesh/Cells=2", "Model/Source=9*x^8", "Boundary out/Dirichlet=0", "Solver/Tolerance=0",
                                                   "Discretization/Quadrature degree=8"),
                             *sweep("Dimension", [1, 2, 3]), *sweep("Mesh/Cell type", ["hypercube", "simplex"]))
        for summary in result.summaries:
            self.assertAlmostEqual(summary["boundary_flux"]["out"][0], -1, delta=1e-12)

    def test_mapped_mesh(self):
        annulus = sets("Mesh/Map=(1 + y)*sin(x); (1 + y)*cos(x)", "n=12", "Discretization/Degree=2")
        result = self.raspen(self.write(MANUFACTURED), *annulus, *sweep("Mesh/Cell type", ["hypercube", "simplex"]),
                             *sweep("Mesh/Refinements", [0, 1]))
        self.check_orders(result.summaries, [2, 2])

    def test_system_with_fields_far_apart_in_size(self):
        # u = x^2 + y and v = sin(y); v's equation is scaled by 1e-10.
        system = self.write("""
            subsection Model
              set Name = test coupled
              set Scale = 1e-10
              set F = -2*(1 + sin(y)^2) - 2*sin(y)*cos(y) + (x^2 + y)*sin(y)
              set G = 2*sin(y) - 1 + 2*x
              set Exact solution = x^2 + y; sin(y)
            end
            subsection Boundary flux
              set Fields = v, u
              set Neumann = 1e-10*(x*n_x + (cos(y) + 0.5)*n_y); (1 + v^2)*(2*x*n_x + n_y)
            end
            subsection Boundary first
              set On = left, bottom
              set Fields = u
              set Dirichlet = x^2 + y
            end
            subsection Boundary second
              set On = top
              set Fields = v
              set Dirichlet = sin(y)
            end""")
        methods = ["oraspen", "raspen", "newton"]
        result = self.with_test_models(system, *sweep("Solver/Method", methods), *sweep("Mesh/Cells", [16, 32]))
        self.check_orders(result.summaries, [1] * len(methods))
        self.assertEqual(result.summaries[0]["fields"], ["u", "v"])
        self.assertEqual(result.summaries[0]["unknowns"], 2 * 17 ** 2)


class ClosedForms(ProgramTest):
    def test_bratu(self):
        # u = -2 log(cosh((x - 1/2) a/2) / cosh(a/4)) for lambda = a^2 / (2 cosh^2(a/4)).
        result = self.raspen(self.write(""), *sets(
            "Constants=a=3", "Dimension=1", "Discretization/Degree=4", "Model/Name=bratu", "Boundary ends/Dirichlet=0",
            "Model/Lambda=a^2/(2*cosh(a/4)^2)", "Model/Exact solution=-2*log(cosh((x - 0.5)*a/2)/cosh(a/4))"))
        self.assertLess(result.summary["error"]["l2"], 1e-8)

    def test_bratu_on_the_square(self):
        result = self.raspen(self.write(""), *sets("Model/Name=bratu", "Model/Lambda=6", "Mesh/Cells=64",
                                                   "Boundary walls/Dirichlet=0"))
        # From an independent Q1 code; the limit is 0.7971091.
        self.assertAlmostEqual(result.summary["maximum"][0], 0.79706497, delta=1e-7)

    def test_forchheimer_law_and_boundary_fluxes(self):
        # In a channel k u' = q + beta q^2, so q = 2 gives u' = 7. The channel is 3 wide.
        result = self.raspen(self.write(""), *sets(
            "Mesh/Upper corner=1, 3", "Model/Name=forchheimer", "Model/Beta=3", "Model/Permeability=2",
            "Boundary early/Neumann=5", "Boundary early/On=right, left",
            "Boundary inlet/On=right", "Boundary inlet/Neumann=2",
            "Boundary outlet/On=0", "Boundary outlet/Dirichlet=0",
            "Boundary half/On=right", "Boundary half/Where=y < 1.5", "Boundary wall/On=top", "Boundary all/On=all",
            "Output/Probes=0.33, 0.71")).summary
        self.assertAlmostEqual(result["probes"][0]["value"][0], 7 * 0.33, delta=1e-6)
        self.assertAlmostEqual(result["integral"][0], 3 * 3.5, delta=1e-6)
        for label, flux in {"early": 0, "inlet": 6, "outlet": -6, "half": 3, "wall": 0, "all": 0}.items():
            self.assertAlmostEqual(result["boundary_flux"][label][0], flux, delta=1e-6, msg=label)

    def test_later_dirichlet_section_wins(self):
        result = self.raspen(self.write(""), *sets("Boundary a/Dirichlet=1", "Boundary b/On=top", "Boundary b/Dirichlet=2",
                                                   "Output/Probes=0, 1; 0, 0"))
        self.assertEqual([round(p["value"][0], 12) for p in result.summary["probes"]], [2, 1])

    def test_generators_have_their_volumes(self):
        """u = 1 on the boundary gives u = 1, whose integral is the volume."""
        rows, volumes = [], []
        for name, (arguments, *by_dimension) in GENERATORS.items():
            for dim, volume in zip((2, 3), by_dimension):
                pieces = arguments.replace("}", "{").split("{")
                for kind in ("hypercube", "simplex") if volume and (dim == 2 or name == "hyper_L") else ("hypercube",) * bool(volume):
                    rows.append({"Dimension": dim, "Mesh/Generator": name, "Mesh/Cell type": kind,
                                 "Mesh/Arguments": "".join(pieces if dim == 3 else pieces[::2]),
                                 "Mesh/Refinements": 1 if name in ("channel_with_cylinder", "plate_with_a_hole") else 2})
                    volumes.append(volume)
        result = self.raspen(self.write(""), *sets("Boundary all/Dirichlet=1", "Output/Format=none"), *cases(*rows))
        for summary, row, volume in zip(result.summaries, rows, volumes, strict=True):
            self.assertWithin(summary["integral"][0], volume, 0.09, row)
            self.assertAlmostEqual(summary["minimum"][0], 1, delta=1e-6, msg=row)
