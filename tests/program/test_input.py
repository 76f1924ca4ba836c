"""Parameter files and the command line, right and wrong."""

import json

from harness import DIFFUSION, ProgramTest, sets

# An assignment, and what its error must say.
BAD_ENTRIES = [
    ("Mesh/Cels=4", "did you mean 'Cells'"),
    ("Shwarz/Overlap=1", "did you mean 'Schwarz'"),
    ("Model/Beta=1", "unknown entry 'Beta'"),
    ("Model/Name=forchhiemer", "did you mean 'forchheimer'"),
    ("Mesh/Cell type=simplx", "did you mean 'simplex'"),
    ("M=3", "unknown constant 'M'"),
    ("Boundary outlt/Dirichlet=2", "did you mean 'Boundary outlet'"),
    ("Boundary outlet/On=rigth", "did you mean 'right'"),
    ("Boundary outlet/Where=x < 0.5", "selects nothing"),
    ("Boundary outlet/Neumann=1", "has Dirichlet too"),
    ("Boundary outlet/Dirichlet=u", "cannot depend on 'u'"),
    ("Boundary outlet/Dirichlet=1; 2", "2 formulas"),
    ("Boundary outlet/Fields=T", "unknown field 'T'"),
    ("Dimension=4", "from 1 to 3"),
    ("Constants=N=4, m=10, u_x=1", "cannot be named 'u_x'"),
    ("Mesh/Cells=2.5", "an integer from 1"),
    ("Mesh/Cells=2, 2, 2", "3 values"),
    ("Mesh/Cells=1e7", "fit here"),
    ("Mesh/Upper corner=0, 1", "above that of Lower corner"),
    ("Mesh/Map=y; x", "inverted"),
    ("Mesh/Generator=hyper_shell", "'center' is missing"),
    ("Mesh/Generator=hyperball", "did you mean 'hyper_ball'"),
    ("Discretization/Degree=3", "must be 1 or 2"),
    ("Schwarz/Subdomains=41", "only 40 cells along x"),
    ("Schwarz/Parts=5000", "only 3200 cells"),
    ("Schwarz/Robin parameter=-1", "a number > 0"),
    ("Solver/Linear tolerance=1", "> 0 and < 1"),
    ("Solver/Tolerance=1,5", "decimals take a point"),
    ("Solver/Tolerance=0/0", "a number >= 0"),
    ("Solver/Method=raspen(local=raspen)", "does not split again"),
    ("Schwarz/Coarse space=hats", "mesh, nicolaides, rgdsw"),
    ("Solver/Method=raspen(coarse_space=mesh, coarse_cells=41)", "coarse_cells: the mesh itself has only 40 cells"),
    ("Solver/Method=sraspen(coarse_space=mesh, coarse_correction=additive)", "set Schwarz/Coarse correction"),
    ("Time/Step=0", "Time/Step: '0' is out of range; it must be a number > 0"),
    ("Time/End=-1", "Time/End: it must be after Start"),
    ("Continuation/Constant=beta", "unknown constant 'beta'"),
    ("Output/Probes=2, 2", "outside the mesh"),
    ("Output/Probes=0.5", "2 coordinate"),
]

# A file, the line that is wrong, and what its error must say.
BAD_FILES = [
    ("\nsubsection Solver\n  set Tolerence = 1\nend", 3, "did you mean 'Tolerance'"),
    ("subsection Solver\n  set Method = \\\n    raspen\n  set Damping = 0\nend", 4, "a number > 0"),
    ("subsection Solver\nset Method = raspen(overlab=1)\nend", 2, "did you mean 'overlap'"),
    ("subsection Mesh\n", 1, "no 'end'"),
    ("end", 1, "closes no subsection"),
    ("sett Dimension = 2", 1, "did you mean 'set'"),
    ("subsection Boundary a\nend\nsubsection Boundary a\nend", 3, "used twice"),
    ("subsection Boundary\nend", 1, "needs a label"),
    ("include input.prm", 1, "include itself"),
    ("include missing.prm", 1, "cannot read"),
]

BAD_COMMANDS = [
    ([], "no parameter file"),
    (["missing.prm"], "cannot read"),
    ([DIFFUSION, "--swep", "N=1"], "did you mean '--sweep'"),
    ([DIFFUSION, "--set"], "needs a value"),
    ([DIFFUSION, "--set", "N"], "Section/Key=value"),
    ([DIFFUSION, "--threads", "0"], "from 1 to"),
    ([DIFFUSION, "--with", "N=1;2"], "no --sweep"),
    ([DIFFUSION, "--sweep", "N=1;2", "--with", "m=4"], "has 1 value"),
    ([DIFFUSION, "--sweep", "Schwarz/Overlap=1;-1"], "from 1 to"),
    (["--help", "bratuu"], "did you mean 'bratu'"),
]


class BadInput(ProgramTest):
    def check(self, arguments, *parts, ranks=1):
        process = self.launch(*arguments, ranks=ranks)
        self.assertEqual(process.returncode, 2, f"{arguments}: {process.stderr}")
        self.assertEqual(process.stderr.count("raspen: error"), 1, process.stderr)
        for part in parts:
            self.assertIn(part, process.stderr)
        if ranks == 1:
            self.assertLessEqual(len(process.stderr.splitlines()), 4, process.stderr)
        self.assertFalse((self.directory / "output").exists())

    def test_entries(self):
        for assignment, part in BAD_ENTRIES:
            with self.subTest(assignment):
                self.check([DIFFUSION, "--check", "--set", assignment], part)

    def test_coarse_space_that_the_mesh_cannot_give(self):
        self.check([self.write(""), *sets("Mesh/Generator=hyper_ball", "Schwarz/Coarse space=mesh")],
                   "Schwarz/Coarse space", "set Coarse space to rgdsw")

    def test_files(self):
        for text, line, part in BAD_FILES:
            with self.subTest(text):
                self.check([self.write(text)], f"input.prm:{line}:", part)

    def test_commands(self):
        for arguments, part in BAD_COMMANDS:
            with self.subTest(arguments):
                self.check(arguments, part)

    def test_one_message_from_several_ranks(self):
        # The map folds only the cells of one rank.
        for assignment, part in [BAD_ENTRIES[0], BAD_ENTRIES[8], ("Mesh/Map=x; if(x + y > 1.9, 0, y)", "inverted")]:
            self.check([DIFFUSION, "--set", assignment], part, ranks=3)


class GoodInput(ProgramTest):
    def test_check_solves_and_writes_nothing(self):
        process = self.launch(DIFFUSION, "--check", "--sweep", "N=1;2")
        self.assertEqual(process.returncode, 0)
        self.assertEqual(list(self.directory.iterdir()), [])

    def test_include_is_relative_to_the_file_and_may_be_overridden(self):
        self.write("set Constants = n = 3, twice = 2*n # a comment\nsubsection Mesh\n set Cells = 1\nend", "a/base.prm")
        main = self.write("include base.prm\r\nsubsection Mesh\r\n\tset Cells = n, \\\r\n twice\r\nend\r\n", "a/main.prm")
        self.assertEqual(self.raspen(main, "--set", "n=5").summary["cells"], 50)

    def test_json(self):
        entries = {"Dimension": 1, "Mesh": {"Cells": "5", "Upper_20corner": {"value": "2", "pattern": "0"}},
                   "Boundary ends": {"Dirichlet": 3}}
        summary = self.raspen(self.write(json.dumps(entries), "input.json")).summary
        self.assertEqual(summary["cells"], 5)
        self.assertAlmostEqual(summary["integral"][0], 6, delta=1e-6)

    def test_printed_parameters_are_a_valid_input(self):
        printed = self.write(self.launch("--print-parameters").stdout)
        self.assertEqual(self.raspen(printed, *sets("Boundary all/Dirichlet=1")).summary["cells"], 256)

    def test_help(self):
        for arguments, part in [(["--help"], "--sweep"), (["--help", "nonlinear diffusion"], "set Source"),
                                (["--help", "oraspen"], "robin_parameter"), (["--version"], "raspen 0.")]:
            process = self.launch(*arguments)
            self.assertEqual(process.returncode, 0)
            self.assertIn(part, process.stdout)
