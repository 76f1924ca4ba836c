"""Mesh files: those that gmsh makes, and some that are wrong."""

import math
import subprocess

from harness import ProgramTest, sets, sweep

# Two materials side by side. The second surface goes round clockwise, and the left side is in two groups.
PLATE = """
Point(1) = {0, 0, 0, 0.3}; Point(2) = {1, 0, 0, 0.3}; Point(3) = {2, 0, 0, 0.3};
Point(4) = {2, 1, 0, 0.3}; Point(5) = {1, 1, 0, 0.3}; Point(6) = {0, 1, 0, 0.3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
"""
GROUPS = """
Physical {face}("cold end") = {{{left}}}; Physical {face}("hot") = {{{right}}}; Physical {face}("ends") = {{{left}, {right}}};
Physical {face}("joint") = {{{joint}}}; Physical {cell}("copper") = {{{first}}}; Physical {cell}("steel") = {{{second}}};
"""
FLAT = PLATE + GROUPS.format(face="Curve", cell="Surface", left=6, right=3, joint=7, first=1, second=2)
SOLID = PLATE + "a[] = Extrude{0, 0, 1}{Surface{1}; LAYERS}; b[] = Extrude{0, 0, 1}{Surface{2}; LAYERS};" + GROUPS.format(
    face="Surface", cell="Volume", left="a[5]", right="b[4]", joint="a[3]", first="a[1]", second="b[1]")
QUADS = "Recombine Surface{1, 2}; Mesh.RecombinationAlgorithm = 3;"
GEOMETRIES = {"triangles": FLAT, "quadrilaterals": FLAT + QUADS, "tetrahedra": SOLID.replace("LAYERS", ""),
              "hexahedra": SOLID.replace("LAYERS", "Layers{3}; Recombine;") + QUADS}

# k (1 + u) grad u is constant, so (1 + u)^2 is linear in each material. With k = 1 and 3 it goes from 1 over 7 to 9.
HEAT = """
set Constants = c = 1, k = c
subsection Material steel
  set Constants = c = 3
end
subsection Model
  set Name      = formula
  set Diffusion = k*(1 + u)
end
subsection Boundary both
  set On        = ends
  set Dirichlet = 2
end
subsection Boundary cold
  set On        = cold end
  set Dirichlet = 0
end
subsection Solver
  set Method = oraspen(parts=4)
end
"""


def triangles(vertices, cells):
    nodes = "".join(f"{k + 1} {x} {y} 0\n" for k, (x, y) in enumerate(vertices))
    elements = "".join(f"{k + 1} 2 2 1 1 {a} {b} {c}\n" for k, (a, b, c) in enumerate(cells))
    return f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(vertices)}\n{nodes}$EndNodes\n$Elements\n{len(cells)}\n{elements}$EndElements\n"


class MeshFiles(ProgramTest):
    def mesh(self, geometry, name, *options):
        script = self.write(GEOMETRIES[geometry], "mesh.geo")
        subprocess.run(["gmsh", "-3", script, "-o", self.directory / name, *options], check=True, capture_output=True)
        return name

    def check_flux(self, summaries, fraction=0.01):
        self.assertTrue(summaries)
        for summary in summaries:
            self.assertWithin(summary["boundary_flux"]["cold"][0], -3, fraction)

    def test_every_cell_type_and_format(self):
        formats = [("msh22",), ("msh22", "-bin"), ("msh41",), ("msh41", "-bin")]
        files = [self.mesh(geometry, f"{geometry}{k}.msh", "-format", *options) for geometry in GEOMETRIES for k, options in enumerate(formats)]
        for ranks in (1, 3):
            summaries = self.raspen(self.write(HEAT), *sweep("Mesh/File", files), ranks=ranks).summaries
            self.check_flux(summaries)
            self.assertEqual(len({(k // 4, summary["cells"]) for k, summary in enumerate(summaries)}), 4)

    def test_refined_files_have_levels(self):
        files = [self.mesh(geometry, geometry + ".msh") for geometry in GEOMETRIES]
        result = self.raspen(self.write(HEAT), *sweep("Mesh/File", files), ranks=2, *sets(
            "Mesh/Refinements=1", "Discretization/Degree=2", "Solver/Method=newton(preconditioner=mg)"))
        self.check_flux(result.summaries, 1e-5)

    def test_each_rank_refines_its_own_piece(self):
        """A square of two triangles, refined three times, has 9 x 9 vertices. Elements of degree 2 hold x^2 + y exactly."""
        self.write(triangles([(0, 0), (1, 0), (0, 1), (1, 1)], [(1, 2, 3), (2, 4, 3)]), "two.msh")
        for ranks in (1, 5):
            summary = self.raspen(self.write(""), ranks=ranks, *sets(
                "Mesh/File=two.msh", "Mesh/Refinements=3", "Discretization/Degree=2", "Model/Name=formula", "Model/Source=-2",
                "Boundary all/Dirichlet=x^2 + y")).summary
            self.assertEqual((summary["cells"], summary["unknowns"]), (128, 17 * 17))
            self.assertAlmostEqual(summary["integral"][0], 5 / 6, delta=1e-8)

    def test_second_order_cells_are_straightened_with_a_warning(self):
        result = self.raspen(self.write(HEAT), *sets("Mesh/File=" + self.mesh("quadrilaterals", "second.msh", "-order", "2")))
        self.check_flux([result.summary])
        self.assertIn("mid nodes are dropped", result.stderr)
        self.check_flux([self.raspen(result.directory / "parameters.prm").summary])

    def test_a_format_of_dealii(self):
        self.write("6 3 0 0 0\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 0 1 0\n5 1 1 0\n6 2 1 0\n"
                   "1 1 quad 1 2 5 4\n2 2 quad 2 3 6 5\n3 7 line 1 4\n", "two.inp")
        summary = self.raspen(self.write(""), *sets("Mesh/File=two.inp", "Mesh/Refinements=2", "Model/Source=material",
                                                    "Boundary left/On=7", "Boundary left/Dirichlet=0")).summary
        self.assertAlmostEqual(summary["boundary_flux"]["left"][0], -3, delta=1e-6)

    def test_a_wrong_name_lists_those_of_the_mesh(self):
        problem = [self.write(HEAT), *sets("Mesh/File=" + self.mesh("triangles", "plate.msh"))]
        for assignment, parts in [("Boundary cold/On=inlet", ["cold end", "hot"]), ("Material iron/Constants=c=2", ["copper", "steel"]),
                                  ("Boundary cold/On=joint", ["inside the domain"])]:
            stderr = self.raspen(*problem, *sets(assignment), status=2).stderr
            for part in parts:
                self.assertIn(part, stderr)

    def test_bad_cells_are_reported_with_their_position(self):
        fan = [(1, 2, 5), (2, 3, 5), (3, 4, 5), (4, 1, 5)]
        square = [(0, 0), (3, 0), (3, 3), (0, 3)]
        for middle, part in [((1.5, 0), "(1.5, 0) is flat"), ((1.5, -3), "(1.5, -1) is inverted")]:
            self.write(triangles([*square, middle], fan), "bad.msh")
            self.assertIn(part, self.raspen(self.write(""), *sets("Mesh/File=bad.msh"), status=2, ranks=2).stderr)
        self.write(triangles([*square, (1, 1)], fan)[:-30], "cut.msh")
        self.assertIn("cut short", self.raspen(self.write(""), *sets("Mesh/File=cut.msh"), status=2).stderr)

    def test_damaged_files(self):
        vtk = "# vtk DataFile Version 3.0\nx\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 double\n0 0 0 1 0 0 0 1 0\nCELLS 1 4\n3 0 1 2000000000\n"
        miscounted = triangles([(0, 0), (1, 0), (0, 1), (1, 1)], [(1, 2, 3), (2, 4, 3)]).replace("$Elements\n2", "$Elements\n1")
        for name, text, part in [("a.vtk", vtk, "only 3"), ("a.msh", miscounted, "not as many"), ("a.inp", "*Heading\n*Node\n1, x", "dialect")]:
            stderr = self.raspen(self.write(""), *sets(f"Mesh/File={self.write(text, name)}"), status=2).stderr
            self.assertIn(part, stderr)
            self.assertLessEqual(len(stderr.splitlines()), 4, stderr)

    def test_nothing_is_run_as_a_script(self):
        script = f'Printf("ran") > "{self.directory}/trace";\n'
        mesh = triangles([(0, 0), (1, 0), (0, 1)], [(1, 2, 3)])
        for name, text in [("script.msh", script), ("script.geo", script), ("after.msh", mesh + script), ("good.msh", mesh)]:
            self.write(text, name)
            self.write(script, name + ".opt")
            result = self.raspen(self.write(""), *sets("Mesh/File=" + name, "Boundary all/Dirichlet=1"), status=2 if text == script else 0)
            self.assertFalse((self.directory / "trace").exists(), name)
        self.assertTrue(math.isclose(result.summary["integral"][0], 0.5))
