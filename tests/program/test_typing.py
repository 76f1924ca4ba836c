"""Input as people type it, and input beyond the stated limits."""

import re

from harness import ProgramTest, sets

CLEAN = """set Constants = N = 10
subsection Mesh
  set Cells = N
  set Cell type = simplex
end
subsection Definitions
  set k = table(k.csv, linear)
end
subsection Model
  set Name = formula
  set Diffusion = k(u)
  set Source = 0.5*sin(pi*x)
end
subsection Boundary cold wall
  set On = left
  set Dirichlet = 0
end
subsection Solver
  set Method = newton(line_search=bt)
  set Tolerance = 1e-10
end
"""
TABLE = "0,1\n0.5,2.5\n"


class Typing(ProgramTest):
    def solve(self, data, table=TABLE, folder="."):
        self.write(table, f"{folder}/k.csv")
        file = self.directory / folder / "input.prm"
        file.write_bytes(data if isinstance(data, bytes) else data.encode())
        return self.raspen(file)

    def test_variants_give_the_clean_result(self):
        expected = self.solve(CLEAN).summary["integral"]
        names = r"(?<=set )[\w ]+(?= =)|(?<=subsection )\w+"
        shouted = re.sub(names, lambda name: name[0] if name[0] == "k" else name[0].upper(), CLEAN)
        for text in ("\ufeff" + CLEAN, CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"), CLEAN.replace(" ", "\t"), CLEAN.replace(" ", "  "),
                     shouted.replace("set ", "Set ").replace("simplex", "Simplex").replace("newton", "Newton").replace("left", "LEFT"),
                     CLEAN.replace("= 10", "= 1e1"), CLEAN.replace("1e-10", "1d-10").replace("0.5", "5.0D-1"), CLEAN.rstrip()):
            with self.subTest(text):
                self.assertEqual(self.solve(text).summary["integral"], expected)
        self.assertEqual(self.solve(CLEAN, "Conductivité\n\nu;k\n0;1\n;\n0,5;2,5\n", "mes données").summary["integral"], expected)

    def test_a_key_set_twice_is_reported(self):
        result = self.solve(CLEAN.replace("set Cells = N", "set Cells = 3\n set cells = N"))
        self.assertRegex(result.stderr, r"warning: .*input.prm:4.*input.prm:3")
        self.assertEqual((result.summary["cells"], len(result.summary["warnings"])), (200, 1))

    def test_many_runs_start_at_once(self):
        processes = [self.start("--version") for _ in range(12)]
        self.assertEqual([(process.communicate()[1], process.returncode) for process in processes], [("", 0)] * 12)


class Limits(ProgramTest):
    def test_refusals_name_the_limit(self):
        for k in range(40):
            self.write(f"include deep-{k + 1}.prm", f"deep-{k}.prm")
        for k in range(20):
            self.write(f"include wide-{k + 1}.prm\n" * 2 * (k < 19), f"wide-{k}.prm")
        empty = self.write("")
        values = ";".join(map(str, range(1, 51)))
        for arguments, part in (
                ([self.write("#" * (17 << 20), "large.prm")], "16 MB"), (["deep-0.prm"], "32"), (["wide-0.prm"], "1000"),
                ([empty, *sets("Model/Source=" + "(" * 5000 + "1" + ")" * 5000)], "200"),
                ([empty, *sets("Solver/Method=" + "(" * 5000 + "newton" + ")" * 5000)], "200"),
                ([empty, *sets("Solver/Method=" + "continuation(solver=" * 20 + "newton" + ")" * 20)], "16"),
                ([empty, *[word for name in "abc" for word in ("--sweep", f"{name}={values}")]], "100000"),
                ([empty, *sets("Dimension=3", "Mesh/Cells=3000")], "fit here"),
                ([empty, *sets("Mesh/Generator=hyper_ball", "Mesh/Refinements=20")], "fit here")):
            with self.subTest(part):
                self.assertIn(part, self.raspen(*arguments, status=2).stderr)
