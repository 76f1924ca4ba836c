"""Meshes and boundaries that could be misread, or that hide a slip."""

import itertools
import struct
import subprocess

from harness import ProgramTest, sets, sweep

LINE, TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON = 1, 2, 3, 4, 5


def format_2(nodes, elements, order=None):
    """Each element is a type, its tags and its nodes. With an order of bytes, the file is binary."""
    points = [(k + 1, *node, 0, 0)[:4] for k, node in enumerate(nodes)]
    if order:
        head = b"2.2 1 8\n" + struct.pack(order + "i", 1)
        node_data = b"".join(struct.pack(order + "i3d", *point) for point in points)
        numbers = []
        for (kind, n_tags), group in itertools.groupby(enumerate(elements, 1), lambda item: (item[1][0], len(item[1][1]))):
            block = list(group)
            numbers += [kind, len(block), n_tags] + [n for k, (_, tags, corners) in block for n in (k, *tags, *corners)]
        element_data = struct.pack(f"{order}{len(numbers)}i", *numbers)
    else:
        head = b"2.2 0 8"
        node_data = "\n".join(" ".join(map(str, point)) for point in points).encode()
        element_data = "\n".join(" ".join(map(str, (k, kind, len(tags), *tags, *corners)))
                                 for k, (kind, tags, corners) in enumerate(elements, 1)).encode()
    return b"$MeshFormat\n%b\n$EndMeshFormat\n$Nodes\n%d\n%b\n$EndNodes\n$Elements\n%d\n%b\n$EndElements\n" % (
        head, len(nodes), node_data, len(elements), element_data)


def loose_cells(kind, *cells):
    """A file whose cells, given by their corners, share no node."""
    n = len(cells[0])
    return format_2([corner for cell in cells for corner in cell], [(kind, (1, 1), range(n * k + 1, n * k + n + 1)) for k in range(len(cells))])


def rectangle(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def brick(x0, y0, z0, x1, y1, z1):
    return [(x, y, z) for z in (z0, z1) for x, y in rectangle(x0, y0, x1, y1)]


def moved(cell, shift):
    return [tuple(x + shift for x in corner) for corner in cell]


class MeshTest(ProgramTest):
    def save(self, data, name="mesh.msh"):
        (self.directory / name).write_bytes(data)
        return name

    def check(self, *assignments, status=0, ranks=1):
        return self.raspen(self.write(""), "--check", *sets(*assignments), status=status, ranks=ranks).stderr


class SharedTags(MeshTest):
    NODES = [(x, y) for y in (0, 1) for x in (0, 1, 2)]
    # Two squares of the materials 3 and 4, between the ends 1 and 2.
    ELEMENTS = [(LINE, 1, (1, 4)), (LINE, 2, (3, 6)), (QUADRILATERAL, 3, (1, 2, 5, 4)), (QUADRILATERAL, 4, (2, 3, 6, 5))]

    def test_only_the_physical_tag_counts(self):
        files = []
        for order, more_tags in itertools.product((None, "<", ">"), ((), (0,), (7,), (1, 1, 2))):
            elements = [(kind, (group, *more_tags), corners) for kind, group, corners in self.ELEMENTS] + [(LINE, (), (1, 2))]
            files.append(self.save(format_2(self.NODES, elements, order), f"mesh-{len(files)}.msh"))
        result = self.raspen(self.write(""), *sweep("Mesh/File", files), *sets(
            "Model/Name=formula", "Model/Source=material", "Boundary held/On=1", "Boundary held/Dirichlet=0"))
        self.assertEqual(len(result.summaries), 12)
        for summary in result.summaries:
            # -u'' is 3 and then 4, with u(0) = 0 and u'(2) = 0. So u' falls from 7 over 4 to 0.
            self.assertAlmostEqual(summary["maximum"][0], 5.5 + 2, delta=1e-6)
            self.assertEqual(summary["warnings"], [])

    def test_a_binary_file_that_is_miscounted(self):
        data = format_2(self.NODES, [(kind, (group, 0), corners) for kind, group, corners in self.ELEMENTS], "<")
        for count in (b"2", b"3", b"5"):
            name = self.save(data.replace(b"$Elements\n4", b"$Elements\n" + count))
            self.assertIn("not as many", self.check("Mesh/File=" + name, status=2))

    def test_an_unknown_boundary_says_how_to_make_groups(self):
        stderr = self.check("Mesh/File=" + self.save(loose_cells(QUADRILATERAL, rectangle(0, 0, 1, 1))), "Boundary a/On=inlet", status=2)
        self.assertIn('Physical Curve("inlet")', stderr)
        self.assertNotIn("Physical", self.check("Boundary a/On=inlet", status=2))


class Overlaps(MeshTest):
    TRIANGLE = [(0, 0), (1, 0), (0, 1)]
    TETRAHEDRON = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]

    def warns(self, data):
        return "cells overlap" in self.check("Mesh/File=" + self.save(data))

    def test_cells_that_overlap(self):
        square = rectangle(0, 0, 1, 1)
        for name, data in {
                "lines": loose_cells(LINE, [(0,), (1,)], [(0.9,), (2,)]),
                "twice": loose_cells(QUADRILATERAL, square, square),
                "inside": loose_cells(QUADRILATERAL, square, rectangle(0.1, 0.1, 0.2, 0.2)),
                "crossed": loose_cells(QUADRILATERAL, rectangle(0, 1, 9, 1.1), rectangle(1, 0, 1.1, 9)),
                "triangles": loose_cells(TRIANGLE, self.TRIANGLE, moved(self.TRIANGLE, 0.45)),
                "tetrahedra": loose_cells(TETRAHEDRON, self.TETRAHEDRON, moved(self.TETRAHEDRON, 0.3)),
                "hexahedra": loose_cells(HEXAHEDRON, brick(0, 0, 0, 1, 1, 1), brick(0.9, 0.7, 0.8, 2, 2, 2))}.items():
            with self.subTest(name):
                self.assertTrue(self.warns(data))

    def test_cells_that_only_touch_or_are_near(self):
        for name, data in {
                "lines": loose_cells(LINE, [(0,), (1,)], [(1,), (2,)]),
                "squares": loose_cells(QUADRILATERAL, rectangle(0, 0, 1, 1), rectangle(1, 0.5, 2, 2)),
                "triangles": loose_cells(TRIANGLE, self.TRIANGLE, moved(self.TRIANGLE, 0.5)),
                "tetrahedra": loose_cells(TETRAHEDRON, self.TETRAHEDRON, moved(self.TETRAHEDRON, 0.34)),
                "hexahedra": loose_cells(HEXAHEDRON, brick(0, 0, 0, 1, 1, 1), brick(1, 0, 0, 2, 1, 1))}.items():
            with self.subTest(name):
                self.assertFalse(self.warns(data))

    def test_shapes_that_gmsh_has_not_joined(self):
        shapes = 'SetFactory("OpenCASCADE"); Mesh.CharacteristicLengthMax = 0.25; Box(1) = {0, 0, 0, 1, 1, 1}; Cylinder(2) = {0.9, 0.5, 0.5, 1, 0, 0, 0.3};'
        joined = shapes + "BooleanFragments{Volume{1, 2}; Delete;}{}"
        for script, options, overlaps in [(shapes, [], True), (joined, [], False), (joined + "Mesh.SubdivisionAlgorithm = 2;", [], False),
                                          (joined, ["-part", "2", "-part_ghosts"], False)]:
            subprocess.run(["gmsh", "-3", self.write(script + "\n", "mesh.geo"), *options], check=True, capture_output=True)
            self.assertEqual("overlap" in self.check("Mesh/File=mesh.msh"), overlaps, (script, options))

    def test_a_repeated_cell_counts_once(self):
        for groups, n_warnings in [((1, 1), 1), ((1, 2), 0)]:
            name = self.save(format_2(self.TRIANGLE, [(TRIANGLE, (group, 1), (1, 2, 3)) for group in groups]))
            summary = self.raspen(self.write(""), *sets("Mesh/File=" + name, "Boundary all/Dirichlet=1")).summary
            self.assertAlmostEqual(summary["integral"][0], 0.5)
            self.assertEqual(len([warning for warning in summary["warnings"] if "duplicate" in warning]), n_warnings)


class HiddenNeumannValues(MeshTest):
    TWO = ["Model/Name=formula", "Model/Fields=T, c", "Boundary held/On=left", "Boundary held/Dirichlet=1",
           "Boundary convection/On=right", "Boundary convection/Neumann=-T", "Boundary radiation/On=right", "Boundary radiation/Neumann=-T^4"]

    def test_the_warning_says_which_hides_which(self):
        # Only one rank has the face in the corner.
        corner = [*self.TWO, "Boundary radiation/Where=y > 0.95", "Boundary radiation/Fields=c"]
        for ranks in (1, 3):
            result = self.raspen(self.write(""), *sets(*corner), ranks=ranks)
            [warning] = result.summary["warnings"]
            self.assertRegex(warning, r"Boundary radiation hides Boundary convection.* for c\. .*add the two formulas in one section")
            self.assertEqual(result.stderr.count(warning), 1)
            self.assertEqual(self.check(*corner, ranks=ranks).count(warning), 1)

    def test_no_warning_where_nothing_is_hidden(self):
        for more in (["Boundary radiation/On=top"], ["Boundary convection/Fields=T", "Boundary radiation/Fields=c"],
                     ["Boundary convection/Where=y < 0.5", "Boundary radiation/Where=y > 0.5"], ["Boundary held/On=left, right"]):
            self.assertNotIn("hides", self.check(*self.TWO, *more))


class GeneratorSizes(MeshTest):
    def test_arguments_are_refused_before_the_generator_runs(self):
        for dim, name, arguments in [
                (2, "cheese", "9000, 9000"), (3, "subdivided_hyper_cube", "300"), (2, "subdivided_hyper_rectangle", "9000, 9000 : 0, 0 : 1, 1"),
                (3, "hyper_cross", "300, 300, 300, 300, 300, 300"), (3, "subdivided_cylinder", "9e6"), (3, "torus", "2 : 1 : 9e6"),
                (2, "hyper_shell", "0, 0 : 1 : 1 + 1e-8"), (2, "half_hyper_shell", "0, 0 : 1 : 1 + 1e-8"),
                (2, "quarter_hyper_shell", "0, 0 : 1 : 1 + 1e-8"), (2, "eccentric_hyper_shell", "0, 0 : 0, 0 : 1 : 1 + 1e-8"),
                (3, "cylinder_shell", "1e8 : 1 : 2"), (3, "cylinder_shell", "1 : 1 : 2 : 9000 : 9000"),
                (3, "hyper_cube_with_cylindrical_hole", "0.25 : 0.5 : 1 : 9e6"), (2, "concentric_hyper_shells", "0, 0 : 1 : 2 : 9000 : 0 : 9000"),
                (2, "channel_with_cylinder", "0.03 : 9e6"), (2, "plate_with_a_hole", "0.4 : 1 : 9000 : 9000 : 9000 : 9000")]:
            with self.subTest(name):
                stderr = self.check(f"Dimension={dim}", "Mesh/Generator=" + name, "Mesh/Arguments=" + arguments, status=2)
                self.assertIn("too large for a coarse mesh", stderr)

    def test_refinements_count_before_it_runs(self):
        self.assertIn("fit here", self.check("Mesh/Generator=cheese", "Mesh/Arguments=1500, 1500", "Mesh/Refinements=6", status=2))

    def test_a_long_and_thin_mesh_is_not_too_large(self):
        self.check("Mesh/Generator=subdivided_hyper_rectangle", "Mesh/Arguments=4000, 1 : 0, 0 : 1, 1")
