"""A degree for each field, periodic sides, curved cells and axisymmetry, on solutions known in closed form."""

import math
import subprocess
from dataclasses import dataclass
from typing import Callable

from harness import ProgramTest, sets, sweep


@dataclass
class Case:
    """-Lap u + u^3 = f. The constant R counts refinements."""

    mesh: list
    exact: str
    minus_laplacian: str
    solution: Callable
    probe: tuple
    walls: str = "all"
    dirichlet: str = "0"

    @property
    def text(self):
        walls = f"subsection Boundary walls\nset On = {self.walls}\nset Dirichlet = {self.dirichlet}\nend" if self.walls else ""
        return f"""
set Constants = R = 0
subsection Definitions
  set s = x^2 + y^2
  set U = {self.exact}
end
subsection Mesh
  set Refinements = R
end
subsection Discretization
  set Degree = 2
end
subsection Model
  set Name           = formula
  set Reaction       = u + u^3
  set Source         = {self.minus_laplacian} + U + U^3
  set Exact solution = U
end
{walls}
subsection Output
  set Probes = {self.probe[0]}, {self.probe[1]}
end
"""


CURVED = "Discretization/Mapping degree=2"
SIMPLICES = "Mesh/Cell type=simplex"
WAVE = ("sin(2*pi*x + 1)*cos(2*pi*y + 0.5)", "8*pi^2*U", lambda x, y: math.sin(2 * math.pi * x + 1) * math.cos(2 * math.pi * y + 0.5), (1, 0.3), "")
# These two vanish on circles. The probes lie outside the polygons of the coarser meshes.
DOME = ("cos(pi*s/2)", "2*pi*sin(pi*s/2) + pi^2*s*U", lambda x, y: math.cos(math.pi * (x * x + y * y) / 2), (0.9934, 0.0978))
RING = ("(s - 1)*(4 - s)/2", "8*s - 10", lambda x, y: (x * x + y * y - 1) * (4 - x * x - y * y) / 2, (1.989, 0.196), "left, right")
BELL = ("exp(-x^2)*cos(y)", "(5 - 4*x^2)*U", lambda x, y: math.exp(-x * x) * math.cos(y), (0, 0.3), "right, top, bottom", "U")
# It repeats after a quarter turn, and its normal derivative does not vanish on the axes.
PETALS = ("x*y*(x^2 - y^2) + s", "-4", lambda x, y: x * y * (x * x - y * y) + x * x + y * y, (0.01, 0.7), "rim", "U")

BOTH_WAYS = "Mesh/Periodic=left : right, bottom : top"
POLAR = "Mesh/Map=(1 + x)*cos(y); (1 + x)*sin(y)"
CASES = {
    "periodic squares": Case(["Mesh/Cells=4", BOTH_WAYS], *WAVE),
    "periodic triangles": Case(["Mesh/Cells=4", BOTH_WAYS, SIMPLICES], *WAVE),
    "periodic file": Case(["Mesh/File=square.msh", "Mesh/Periodic=file"], *WAVE),
    "periodic file, by names": Case(["Mesh/File=square.msh", "Mesh/Periodic=west : east, south : north"], *WAVE),
    "turned periodic file": Case(["Mesh/File=sector.msh", "Mesh/Periodic=file"], *PETALS),
    "manifold": Case(["Mesh/Generator=hyper_ball_balanced", CURVED], *DOME),
    "mapped squares": Case(["Mesh/Cells=4", POLAR, CURVED], *RING),
    "mapped triangles": Case(["Mesh/Cells=4", POLAR, CURVED, SIMPLICES], *RING),
    "curved triangles": Case(["Mesh/File=disk.msh", CURVED], *DOME),
    "curved quadrilaterals": Case(["Mesh/File=disk-quads.msh", CURVED], *DOME),
    "axisymmetric squares": Case(["Mesh/Cells=4", "Mesh/Coordinates=axisymmetric"], *BELL),
    "axisymmetric triangles": Case(["Mesh/Cells=4", "Mesh/Coordinates=axisymmetric", SIMPLICES], *BELL),
}

SQUARE = """
Point(1) = {0, 0, 0, 0.3}; Point(2) = {1, 0, 0, 0.3}; Point(3) = {1, 1, 0, 0.3}; Point(4) = {0, 1, 0, 0.3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Periodic Curve{2} = {4} Translate{1, 0, 0}; Periodic Curve{3} = {1} Translate{0, 1, 0};
"""
NAMES = """Physical Curve("south") = {1}; Physical Curve("east") = {2}; Physical Curve("north") = {3}; Physical Curve("west") = {4};
Physical Surface("all of it") = {1};"""
SECTOR = """
Point(1) = {0, 0, 0, 0.3}; Point(2) = {1, 0, 0, 0.3}; Point(3) = {0, 1, 0, 0.3};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {1, 3}; Curve Loop(1) = {1, 2, -3}; Plane Surface(1) = {1};
Periodic Curve{3} = {1} Rotate{{0, 0, 1}, {0, 0, 0}, Pi/2};
Physical Curve("rim") = {2}; Physical Surface("sector") = {1};
"""
DISK = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMin = 0.3; Mesh.MeshSizeMax = 0.3; Mesh.ElementOrder = 2;'
QUADS = "Recombine Surface{1}; Mesh.RecombinationAlgorithm = 3;"
GEOMETRIES = {"square.msh": SQUARE + NAMES, "sector.msh": SECTOR, "disk.msh": DISK, "disk-quads.msh": DISK + QUADS}

METHODS = ["auto", "newton(preconditioner=mg)", "newton(preconditioner=amg)", "newton(preconditioner=oras, parts=4)", "ngmres -R fas",
           "newton(grid_sequencing=true)", "raspen(parts=5, coarse_space=nicolaides)", "oraspen(subdomains=3, coarse_space=rgdsw)",
           "oraspen(subdomains=2, coarse_space=mesh)", "aspin(parts=3)", "sraspen(parts=3)", "gsn(steps=2) * newton"]

# The second field depends on the first, but not the other way, so each converges at its own order.
TWO_FIELDS = """
set Constants = R = 0
subsection Definitions
  set A = sin(pi*x)*sin(pi*y)
  set B = exp(x)*cos(y)
end
subsection Mesh
  set Cells       = 4
  set Refinements = R
end
subsection Discretization
  set Degree            = 2, 1
  set Quadrature degree = 8
end
subsection Model
  set Name     = formula
  set Fields   = a, b
  set Reaction = a^3; a*b + b^3
  set Source   = 2*pi^2*A + A^3; A*B + B^3
end
subsection Boundary walls
  set Dirichlet = A; B
end
subsection Quantity a
  set Formula = (a - A)^2
end
subsection Quantity b
  set Formula = (b - B)^2
end
subsection Output
  set Probes = 0.3, 0.6
end
"""


class Spaces(ProgramTest):
    def gmsh(self, geometry, name, *options, action="-3"):
        subprocess.run(["gmsh", action, self.write(geometry + "\n", "mesh.geo"), "-o", self.directory / name, *options], check=True, capture_output=True)

    def input_of(self, case):
        for name, geometry in GEOMETRIES.items():
            if "Mesh/File=" + name in case.mesh:
                self.gmsh(geometry, name)
        return [self.write(case.text), *sets(*case.mesh)]

    def assertOrder(self, errors, order):
        self.assertAlmostEqual(math.log2(errors[0] / errors[1]), order, delta=0.25)


class Orders(Spaces):
    def errors(self, *arguments):
        summaries = self.raspen(*arguments, *sets("Solver/Method=oraspen(parts=4)", "Output/Probes="), ranks=3).summaries
        return [summary["error"]["l2"] for summary in summaries]

    def test_each_feature_on_three_ranks(self):
        for name, case in CASES.items():
            if "disk" not in case.mesh[0]:
                with self.subTest(name):
                    self.assertOrder(self.errors(*self.input_of(case), "--sweep", "R=2;3"), 3)

    def test_second_order_files(self):
        for geometry, incomplete in ((DISK, 0), (DISK + QUADS, 0), (DISK + QUADS, 1)):
            # Gmsh puts the new nodes on the circle.
            for k in (1, 2):
                self.gmsh(geometry + "Mesh 2;" + k * "RefineMesh;" + f"Mesh.SecondOrderIncomplete = {incomplete}; SetOrder 2;", f"disk-{k}.msh", action="-save")
            arguments = [self.write(CASES["curved triangles"].text), *sweep("Mesh/File", ["disk-1.msh", "disk-2.msh"])]
            self.assertOrder(self.errors(*arguments, *sets(CURVED)), 3)
            self.assertOrder(self.errors(*arguments), 2)

    def test_degree_three_needs_cells_of_that_degree(self):
        arguments = [*self.input_of(CASES["manifold"]), *sets("Discretization/Degree=3"), "--sweep", "R=2;3"]
        self.assertOrder(self.errors(*arguments, *sets("Discretization/Mapping degree=3")), 4)
        self.assertOrder(self.errors(*arguments, *sets("Discretization/Mapping degree=1")), 2)

    def test_each_field_has_the_order_of_its_degree(self):
        for cell_type, degrees in (("hypercube", (2, 1)), ("hypercube", (3, 2)), ("simplex", (2, 1))):
            summaries = self.raspen(self.write(TWO_FIELDS), "--sweep", "R=1;2", *sets(
                "Mesh/Cell type=" + cell_type, "Discretization/Degree=%d, %d" % degrees, "Solver/Method=oraspen(parts=4)"), ranks=3).summaries
            self.assertEqual(summaries[0]["unknowns"], sum((8 * degree + 1)**2 for degree in degrees))
            for field, degree in zip("ab", degrees):
                self.assertOrder([math.sqrt(summary["quantities"][field]) for summary in summaries], degree + 1)

    def test_a_periodic_cube_and_a_ball(self):
        cube = Case(["Dimension=3", "Mesh/Cells=4", "Mesh/Periodic=left : right, bottom : top, back : front", "Discretization/Degree=1"],
                    WAVE[0] + "*sin(2*pi*z + 2)", "12*pi^2*U", None, (0, "0, 0"), "")
        for cell_type in ("hypercube", "simplex"):
            self.assertOrder(self.errors(*self.input_of(cube), *sets("Mesh/Cell type=" + cell_type), "--sweep", "R=1;2"), 2)
        ball = Case(["Dimension=3", "Mesh/Generator=hyper_ball_balanced", CURVED], "1 - s - z^2", "6", None, (0, "0, 0"))
        errors = self.errors(*self.input_of(ball), "--sweep", "R=0;1")
        self.assertGreater(errors[0] / errors[1], 7)


class Methods(Spaces):
    def test_all_give_the_solution_of_one_rank(self):
        for name, case in {**CASES, "two fields": None}.items():
            with self.subTest(name):
                arguments = [*(self.input_of(case) if case else [self.write(TWO_FIELDS)]), "--set", "R=2"]
                expected = self.raspen(*arguments, *sets("Solver/Method=newton")).summary
                found = self.raspen(*arguments, *sets("Output/Format=none"), *sweep("Solver/Method", METHODS), ranks=2).summaries
                for method, summary in zip(METHODS, found):
                    self.assertEqual(summary["unknowns"], expected["unknowns"])
                    self.assertLess(summary["iterations"], 25, method)
                    for values in zip(summary["probes"][0]["value"] + summary["integral"], expected["probes"][0]["value"] + expected["integral"]):
                        self.assertAlmostEqual(*values, delta=1e-6, msg=method)

    def test_adaptive_cycles(self):
        for name in ("periodic squares", "manifold", "mapped squares", "curved quadrilaterals", "axisymmetric squares"):
            with self.subTest(name):
                result = self.raspen(*self.input_of(CASES[name]), *sets("R=1", "Adaptivity/Cycles=3", "Adaptivity/Refine fraction=0.6"),
                                     *sweep("Solver/Method", ["oraspen(parts=4)", "newton(preconditioner=mg)"]), ranks=3)
                for run in result.runs:
                    errors = [float(row["error_l2"]) for row in run.table("solves.csv")]
                    self.assertLess(errors[-1], errors[0] / 8)


class Results(Spaces):
    def test_probes_and_vtu_files(self):
        for name, case in CASES.items():
            with self.subTest(name):
                result = self.raspen(*self.input_of(case), "--set", "R=3" if "disk" not in case.mesh[0] else "R=1", ranks=3)
                self.assertAlmostEqual(result.summary["probes"][0]["value"][0], case.solution(*case.probe), delta=2e-3)
                (_, pieces), = result.series
                for piece in pieces:
                    self.assertLess(max(abs(u - case.solution(x, y)) for u, (x, y, _) in zip(piece["u"], piece["Points"])), 2e-3)
                if case.solution == WAVE[2]:
                    self.assertEqual({min(p[0] for piece in pieces for p in piece["Points"]), max(p[0] for piece in pieces for p in piece["Points"])}, {0, 1})

    def test_fields_of_two_degrees(self):
        result = self.raspen(self.write(TWO_FIELDS), "--set", "R=3", ranks=3)
        exact = {"a": lambda x, y: math.sin(math.pi * x) * math.sin(math.pi * y), "b": lambda x, y: math.exp(x) * math.cos(y)}
        for k, (field, solution) in enumerate(exact.items()):
            self.assertAlmostEqual(result.summary["probes"][0]["value"][k], solution(0.3, 0.6), delta=1e-3)
            for piece in result.series[0][1]:
                self.assertLess(max(abs(u - solution(x, y)) for u, (x, y, _) in zip(piece[field], piece["Points"])), 1e-3)

    def test_a_run_in_time_goes_on_with_other_ranks_and_starts_another(self):
        for name, case in {**CASES, "two fields": None}.items():
            with self.subTest(name):
                steady = [*(self.input_of(case) if case else [self.write(TWO_FIELDS)]), "--set", "R=1"]
                arguments = [*steady, *sets("Time/Scheme=bdf2", "Time/End=0.04")]
                expected = self.raspen(*arguments).summary
                first = self.raspen(*arguments, *sets("Time/End=0.02"), ranks=2)
                self.n_runs -= 1
                resumed = self.raspen(*arguments, "--resume")
                self.assertIn("resumed after solve 2 ", resumed.stdout)
                # With no step, the start is all that there is.
                started = self.raspen(*steady, *sets(f"Model/Initial solution={first.directory}", "Solver/Absolute tolerance=1e9"))
                self.assertEqual([text for text in started.summary["warnings"] if "absolute tolerance" not in text], [])
                for result in (resumed, started):
                    for values in zip(result.summary["probes"][0]["value"], expected["probes"][0]["value"]):
                        self.assertAlmostEqual(*values, delta=1e-7)

    def test_integrals_around_an_axis(self):
        # In a rod with a unit source, u = (1 - r^2) / 4.
        rod = Case(["Mesh/Coordinates=axisymmetric", "Mesh/Upper corner=1, 3"], "(1 - x^2)/4", "1", None, (0, 0), "right")
        summary = self.raspen(*self.input_of(rod), *sets("Model/Reaction=0", "Model/Source=1"), ranks=2).summary
        self.assertAlmostEqual(summary["boundary_flux"]["walls"][0], -3 * math.pi, delta=1e-7)
        self.assertAlmostEqual(summary["integral"][0], 3 * math.pi / 8, delta=1e-7)

    def test_taylor_hood_in_a_periodic_channel(self):
        # Poiseuille's flow lies in the space, and its pressure is fixed only up to a constant.
        stokes = sets("Mesh/Cells=6", "Mesh/Periodic=left : right", "Discretization/Degree=2, 2, 1", "Model/Name=formula", "Model/Fields=ux, uy, p",
                      "Model/Diffusion=1; 1; 0", "Model/Flux=[-p, 0]; [0, -p]; [0, 0]", "Model/Reaction=0; 0; ux_x + uy_y", "Model/Source=8; 0; 0",
                      "Boundary walls/Fields=ux, uy", "Boundary walls/Dirichlet=0")
        result = self.raspen(self.write(""), *stokes, *sweep("Mesh/Cell type", ["hypercube", "simplex"]), *sweep("Solver/Method", ["newton", "oraspen(parts=3)"]), ranks=2)
        for summary in result.summaries:
            self.assertAlmostEqual(summary["integral"][0], 2 / 3, delta=1e-7)

    def test_lames_thick_cylinder(self):
        summary = self.raspen(self.write("""
            subsection Mesh
              set Coordinates  = axisymmetric
              set Lower corner = 1, 0
              set Upper corner = 2, 1
            end
            subsection Discretization
              set Degree = 2
            end
            subsection Model
              set Name = elasticity
            end
            subsection Boundary ends
              set On        = bottom, top
              set Fields    = uy
              set Dirichlet = 0
            end
            subsection Boundary bore
              set On      = left
              set Neumann = 1e-6; 0
            end
            subsection Output
              set Probes = 1, 0.5
            end"""), ranks=2).summary
        self.assertWithin(summary["probes"][0]["value"][0], 1e-6 * 1.3 * (1 - 0.6 + 4) / 3, 1e-4)
        self.assertEqual(summary["warnings"], [])


class Files(Spaces):
    def test_periodic_sides_in_each_format_with_and_without_names(self):
        formats = [("msh22",), ("msh22", "-bin"), ("msh41",), ("msh41", "-bin"), ("msh41", "-order", "2")]
        files = []
        for geometry in (SQUARE, SQUARE + NAMES, SQUARE + 'Physical Surface("only") = {1};', SQUARE + "Recombine Surface{1}; Transfinite Curve{1:4} = 5; Transfinite Surface{1};"):
            # In format 2, Gmsh leaves out the links of curves that are in no group.
            for options in formats[2 if "only" in geometry else 0:]:
                files.append(f"{len(files)}.msh")
                self.gmsh(geometry, files[-1], "-format", *options)
        result = self.raspen(*self.input_of(CASES["periodic file"]), "--set", "R=2", *sweep("Mesh/File", files))
        for file, summary in zip(files, result.summaries):
            self.assertLess(summary["error"]["l2"], 2e-3, file)

    def test_unused_and_damaged_periodic_sections(self):
        arguments = self.input_of(CASES["periodic file"])
        self.assertIn("unless Mesh/Periodic is file", self.raspen(*arguments, *sets("Mesh/Periodic=")).stderr)
        text = (self.directory / "square.msh").read_text()
        self.write(text[:text.index("$EndPeriodic") - 20], "square.msh")
        self.assertIn("cut short", self.raspen(*arguments, *sets("Mesh/Periodic=")).stderr)
        self.assertIn("cut short", self.raspen(*arguments, status=2).stderr)

    def test_a_vector_is_not_tied_across_turned_sides(self):
        self.gmsh(SECTOR, "sector.msh")
        solid = [self.write(""), *sets("Model/Name=elasticity")]
        for mesh in (["Mesh/File=sector.msh", "Mesh/Periodic=file"], [POLAR, "Mesh/Periodic=bottom : top"]):
            self.assertIn("would have to turn", self.raspen(*solid, *sets(*mesh), status=2).stderr)

    def test_bad_input_names_its_entry(self):
        self.gmsh(SQUARE.split("Periodic")[0] + NAMES + "MeshSize{2} = 0.05;", "uneven.msh")
        for entry, *assignments in [
                ("Degree", "Discretization/Degree=1, 2, 3"),
                ("Degree", "Discretization/Degree=3, 1", SIMPLICES),
                ("Mapping degree", "Discretization/Mapping degree=3", SIMPLICES),
                ("Periodic", "Mesh/Periodic=left"),
                ("Periodic", "Mesh/Periodic=left : left"),
                ("Periodic", "Mesh/Periodic=left : top"),
                ("Periodic", "Mesh/Periodic=left : rigth"),
                ("Periodic", "Mesh/Periodic=file"),
                ("Periodic", "Mesh/File=uneven.msh", "Mesh/Periodic=west : east"),
                ("differ in shape", "Mesh/Periodic=left : right", "Mesh/Map=x; y*(1 + x)"),
                ("different radii", "Mesh/Periodic=left : right", "Mesh/Coordinates=axisymmetric"),
                ("Coordinates", "Mesh/Coordinates=axisymmetric", "Dimension=3"),
                ("Coordinates", "Mesh/Coordinates=axisymmetric", "Mesh/Lower corner=-1")]:
            with self.subTest(assignments):
                text = TWO_FIELDS.replace("set Cells       = 4", "").replace("set Probes = 0.3, 0.6", "")
                self.assertIn(entry, self.raspen(self.write(text), *sets(*assignments), status=2).stderr)
