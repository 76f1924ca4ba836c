"""Characters that were pasted, keys that look like codes, and bytes that are not UTF-8."""

import json
import os
import xml.etree.ElementTree as ElementTree

from harness import ProgramTest, sets, sweep

# u is constant, and equal to the formula that the tests set.
CONSTANT = """set Dimension = 1
set Constants = c = 1
subsection Boundary ends
  set Dirichlet = c
end
"""


class PastedCharacters(ProgramTest):
    def test_a_minus_sign_is_a_minus(self):
        for minus in "\u2212\u2013\u2010":
            with self.subTest(minus):
                self.write(f"0;{minus}4\n2;{minus}8e{minus}1\n", "k.csv")
                text = CONSTANT + "subsection Definitions\n set k = table(k.csv, linear)\nend\nsubsection Quantity q\n set Formula = k(1) - 1\nend"
                summary = self.raspen(self.write(text.replace("-", minus)), *sets(
                    f"c={minus}25e{minus}1", f"Mesh/Lower corner={minus}1", f"Solver/Method=newton {minus}R newton")).summary
                self.assertAlmostEqual(summary["integral"][0], 2 * -2.5, delta=1e-6)
                self.assertAlmostEqual(summary["quantities"]["q"], 2 * (-2.4 - 1), delta=1e-9)

    def test_other_characters_are_named(self):
        self.write("0;1\n1;\u20145\n", "k.csv")
        for arguments, part in [(sets("c=2\u00d73"), "U+00D7"), (sets("c=\u20143"), "U+2014"), (sets("c=1\u200b"), "U+200B"),
                                (sets("Solver/Method=newton \u2014L newton"), "U+2014"), (sets("Model/Name=p\u2013laplace"), "U+2013"),
                                (sets("Definitions/k=table(k.csv)"), "U+2014"), (sets(os.fsdecode(b"c=\x963")), r"'\x96' is not ASCII"),
                                (["\u2013set", "c=2"], "U+2013"), (["\u2014quiet"], "U+2014")]:
            with self.subTest(part):
                self.assertIn(part, self.raspen(self.write(CONSTANT), *arguments, status=2).stderr)

    def test_an_unknown_name_says_how_to_define_one(self):
        for assignment, parts in [("Model/Source=rho*x", ["set Constants = rho", "Definitions"]), ("rho=1", ["set Constants = rho"]),
                                  ("Model/Source=rho(x)", ["set rho = table(", "Definitions"])]:
            stderr = self.raspen(self.write(CONSTANT), *sets(assignment), status=2).stderr
            for part in parts:
                self.assertIn(part, stderr)


class JsonKeys(ProgramTest):
    def solve(self, definitions, boundary):
        entries = {"Dimension": 1, "Definitions": definitions, boundary: {"Dirichlet": "T_300 + T_20 + T_293 + k_2d"}}
        summary = self.raspen(self.write(json.dumps(entries), "input.json")).summary
        self.assertAlmostEqual(summary["integral"][0], 15, delta=1e-6)
        return list(summary["boundary_flux"])

    def test_plain_keys_keep_their_digits(self):
        self.assertEqual(self.solve({"T_300": 1, "T_20": 2, "T_293": 4, "k_2d": 8}, "Boundary wall_25"), ["wall_25"])

    def test_keys_as_dealii_writes_them(self):
        definitions = {"T_5f300": {"value": "1"}, "T_5f20": {"value": "2"}, "T_5f293": "4", "k_5f2d": "8"}
        self.assertEqual(self.solve(definitions, "Boundary_20x_2dwall_5f25"), ["x-wall_25"])


class ResultsAreUtf8(ProgramTest):
    def check_files(self, directory):
        files = [file for file in directory.rglob("*") if file.suffix in (".json", ".csv", ".svg", ".vtu", ".pvd", ".prm")]
        self.assertGreaterEqual(len(files), 7)
        for file in files:
            text = file.read_bytes().decode("utf-8")
            if file.suffix == ".json":
                json.loads(text)
            if file.suffix in (".svg", ".vtu", ".pvd"):
                ElementTree.fromstring(text)

    def test_latin_1_names_and_paths_keep_their_meaning(self):
        folder = self.directory / os.fsdecode(b"donn\xe9es")
        folder.mkdir()
        (folder / "rod.msh").write_bytes(
            b'$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n0 1 "c\xf4t\xe9"\n$EndPhysicalNames\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 2 0 0\n'
            b"$EndNodes\n$Elements\n3\n1 15 2 1 1 1\n2 1 2 2 1 1 2\n3 1 2 2 1 2 3\n$EndElements\n")
        (folder / "rod.prm").write_bytes(
            b"# \xe0 20 \xb0C\nsubsection Mesh\n set File = rod.msh\nend\nsubsection Model\n set Source = 1\nend\n"
            b"subsection Boundary c\xf4t\xe9\n set On = c\xf4t\xe9\n set Dirichlet = 0\nend\n")
        first = self.raspen(folder / "rod.prm", errors="replace")
        for result in (first, self.raspen(first.directory / "parameters.prm", errors="replace")):
            self.check_files(result.directory)
            # All that the rod of length 2 makes leaves through its one held end.
            self.assertAlmostEqual(result.summary["boundary_flux"]["c\u00f4t\u00e9"][0], -2, delta=1e-6)

    def test_any_bytes_on_the_command_line(self):
        # A surrogate, an overlong form, a number beyond Unicode, and a character that is cut short.
        label = os.fsdecode(b"a\xed\xa0\x80\xe0\x80\x80\xf4\x90\x80\x80\xe2\x88")
        result = self.raspen(self.write(CONSTANT), *sweep(f"Quantity {label}/Formula", [1, 2]), errors="replace")
        self.check_files(result.directory)

    def test_a_text_is_cut_between_characters(self):
        names = ["left", "\u00e9" * 100, "a" + "\u00e9" * 100]
        result = self.raspen(self.write(CONSTANT), *sweep("Boundary ends/On", names), status=1)
        self.check_files(result.directory)
        for row in result.table("sweep.csv")[1:]:
            self.assertIn("\u00e9...'", row["reason"])
