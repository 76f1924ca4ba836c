"""The tree keeps its layers, and its documents keep up with it."""

import re
import shlex

from harness import ROOT, ProgramTest

# Each part may include only parts on lower rows.
ROWS = [["base"], ["algebra"], ["solvers", "mesh"], ["schwarz", "multigrid"], ["space"], ["decomposition"], ["fem"],
        ["dealii", "output", "models"], ["simulation"]]
WITHOUT_MESH = {"algebra", "solvers", "schwarz", "multigrid"}


def includes():
    for folder in ("include/raspen", "source"):
        for file in (ROOT / folder).glob("*/**/*.[hc]*"):
            part = file.relative_to(ROOT / folder).parts[0]
            for header in re.findall(r"#include <(.*)>", file.read_text()):
                yield file, part, header


class Layers(ProgramTest):
    def test_parts_include_only_lower_rows(self):
        row = {part: k for k, parts in enumerate(ROWS) for part in parts}
        ours = [(file, part, header.split("/")[1]) for file, part, header in includes()
                if header.startswith("raspen/") and part != "steps"]
        self.assertEqual({part for _, part, _ in ours}, set(row))
        for file, part, other in ours:
            self.assertTrue(other == part or row[other] < row[part], f"{file} includes {other}")
            self.assertFalse(part in WITHOUT_MESH and other == "mesh", file)

    def test_only_algebra_includes_trilinos_and_suitesparse(self):
        users = {part for _, part, header in includes() if re.match("Belos|Epetra|Ifpack|Teuchos|ml_|klu|cholmod|umfpack|dmumps", header)}
        self.assertEqual(users, {"algebra"})

    def test_steps_use_the_public_headers(self):
        headers = [header for _, part, header in includes() if part == "steps"]
        self.assertTrue(headers)
        self.assertEqual([header for header in headers if "/internal/" in header], [])


class Documents(ProgramTest):
    PAGES = [ROOT / "README.md", *(ROOT / "doc").glob("*.md")]

    def test_parameter_reference_is_current(self):
        self.assertEqual(self.launch("--print-reference").stdout, (ROOT / "doc/parameters.md").read_text(),
                         "run: build/raspen --print-reference > doc/parameters.md")

    def test_links_lead_somewhere(self):
        links = [(page, link) for page in self.PAGES for link in re.findall(r"[^[&]\]\((?!http)([^)#]+)", page.read_text())]
        self.assertTrue(links)
        for page, link in links:
            self.assertTrue((page.parent / link).exists(), f"{page}: {link}")

    def test_commands_and_parameter_files_are_valid(self):
        commands = set()
        for file in [*self.PAGES, *ROOT.glob("prm/**/*.prm"), *ROOT.glob("source/steps/*.cc")]:
            text = file.read_text().replace("\\\n", " ")
            for program, rest in re.findall(r"^[#/ ]*(?:mpirun -np \d+ )?(\./run|build/raspen|build/step-[1237])( .*|)$", text, re.M):
                words = tuple(str(ROOT / w) if w.startswith("prm/") else w for w in shlex.split(rest, comments=True))
                if "step" in program or words[0].endswith(".prm"):
                    commands.add((program[6:] if "step" in program else "raspen", words))
        # One of them starts from this run.
        self.launch(ROOT / "prm/hard/bratu.prm", "--set", "N=32", "--output", "coarse")
        for program, words in commands:
            # The large problems are checked on a smaller mesh.
            smaller = ["--set", "N=100"] if words and re.search("/(brune|benchmarks)/", words[0]) else []
            process = self.launch(*words, *smaller, "--check", "--threads", 1, program=program)
            self.assertEqual(process.returncode, 0, f"{words}: {process.stderr}")
        used = {word for _, words in commands for word in words}
        self.assertEqual([file for file in ROOT.glob("prm/*/*.prm") if str(file) not in used and not re.fullmatch(r"step-\d", file.stem)], [])

    def test_cpp_snippets_are_parts_of_programs(self):
        programs = ["".join(file.read_text().split()) for folder in ("source", "examples") for file in (ROOT / folder).glob("**/*.cc")]
        parts = [part for page in self.PAGES for snippet in re.findall(r"```cpp\n(.*?)```", page.read_text(), re.S) for part in snippet.split("// ...")]
        self.assertTrue(parts)
        for part in parts:
            self.assertTrue(any("".join(part.split()) in program for program in programs), part)

    def test_parameter_snippets_run(self):
        snippets = [snippet for page in self.PAGES for snippet in re.findall(r"```prm\n(.*?)```", page.read_text(), re.S)]
        self.assertTrue(snippets)
        for snippet in snippets:
            self.assertTrue(self.raspen(self.write(snippet)).summary["converged"])
