"""A plugin's transmission condition, coarse space and preconditioner, and the Robin parameter as a formula."""

import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD, ROOT, ProgramTest, sets, sweep

# The diffusivity is 1, and there are 4 x 4 subdomains.
BRATU = [ROOT / "prm/steps/step-3.prm", *sets("Mesh/Cells=24", "Model/Lambda=3", "Output/Format=none")]

# These go behind the example, so that one plugin serves all tests.
MISTAKES = """
struct Infinite : CoarseSpace
{
  CoarseBasis basis(const Subdomains &) const override
  {
    return {{{0, 0, std::numeric_limits<double>::infinity()}}};
  }
};
RASPEN_REGISTER_COARSE_SPACE(Infinite, "infinite");

struct Stateless : CoarseSpace
{
  CoarseBasis basis(const Subdomains &subdomains) const override
  {
    return {subdomains.collect([](const SubdomainView &subdomain) {
      subdomain.neumann_matrix();
      return std::vector<BasisValue>();
    })};
  }
};
RASPEN_REGISTER_COARSE_SPACE(Stateless, "stateless");

using First = Extrapolation;
using Second = Extrapolation;
RASPEN_REGISTER_TRANSMISSION(First, "taken");
RASPEN_REGISTER_TRANSMISSION(Second, "taken");
"""


def counts(summary):
    return [summary[key] for key in ("iterations", "linear_iterations", "subdomain_solves", "coarse_unknowns")]


class OnBratu(ProgramTest):
    common = BRATU

    def solve(self, *methods, **options):
        """The summaries of these methods, which must all find the solution of Newton's with a direct solver."""
        direct, *others = self.raspen(*self.common, *sweep("Solver/Method", ["newton", *methods]), **options).summaries
        for method, summary in zip(methods, others, strict=True):
            self.assertWithin(summary["integral"][0], direct["integral"][0], 1e-6, method)
        return others

    def assertSameCounts(self, *pairs, **options):
        summaries = self.solve(*[method for pair in pairs for method in pair], **options)
        for pair, one, other in zip(pairs, summaries[::2], summaries[1::2], strict=True):
            self.assertEqual(counts(one), counts(other), pair)
        return summaries[::2]

    def assertRefused(self, method, *words, status=2, **options):
        stderr = self.raspen(*self.common, *sets("Solver/Method=" + method), status=status, **options).stderr
        for word in words:
            self.assertIn(word, stderr)


class Plugin(OnBratu):
    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        source = shutil.copytree(ROOT / "examples/extensions", Path(directory.name) / "source")
        with open(source / "extensions.cc", "a") as file:
            file.write(MISTAKES)
        for arguments in (["-S", source, "-B", "build", f"-Draspen_DIR={BUILD}", "-DCMAKE_BUILD_TYPE=Plain"],
                          ["--build", "build", "--target", "extensions"]):
            process = subprocess.run(["cmake", *arguments], cwd=directory.name, capture_output=True, text=True)
            if process.returncode != 0:
                raise AssertionError(process.stdout[-3000:] + process.stderr[-3000:])
        cls.plugin = Path(directory.name) / "build/libextensions.so"
        cls.common = [*BRATU, "--plugin", cls.plugin]

    def test_extrapolation_is_robins_condition(self):
        pairs = [(form.format(f"transmission=extrapolation{option}"), form.format(f"transmission=robin, robin_parameter={p}"))
                 for form in ("raspen({})", "newton(preconditioner=ras, {})") for option, p in (("", 10), (", length=0.01", 100))]
        far, near, _, _ = self.assertSameCounts(*pairs)
        self.assertLess(far["linear_iterations"], near["linear_iterations"])

    def test_one_term_of_planes_is_the_space_of_nicolaides(self):
        forms = ["raspen({})", "oraspen(coarse_correction=fas, {})", "aspin({})", "newton(preconditioner=ras, {})"]
        for summary in self.assertSameCounts(*[(form.format("coarse_space=planes, terms=1"), form.format("coarse_space=nicolaides"))
                                               for form in forms]):
            self.assertEqual((summary["coarse_space"], summary["coarse_unknowns"]), ("planes", 16))

    def test_planes_have_three_functions_in_two_dimensions(self):
        planes, constants = self.solve("raspen(coarse_space=planes)", "raspen(coarse_space=nicolaides)")
        self.assertEqual(planes["coarse_unknowns"], 3 * 16)
        self.assertLess(planes["linear_iterations"], constants["linear_iterations"])

    def test_jacobi_with_more_sweeps_needs_fewer_krylov_steps(self):
        one, four = self.solve("newton(preconditioner=jacobi)", "newton(preconditioner=jacobi, sweeps=4)")
        self.assertEqual(one["factorizations"], 0)
        self.assertLess(four["linear_iterations"], 0.7 * one["linear_iterations"])

    def test_all_three_at_once_on_any_ranks(self):
        methods = ["raspen(transmission=extrapolation, length=0.05, coarse_space=planes, terms=3, local=newton(preconditioner=jacobi))",
                   "newton(preconditioner=jacobi, sweeps=2)"]
        serial, parallel = self.solve(*methods), self.solve(*methods, ranks=2)
        for one, two in zip(serial, parallel, strict=True):
            for expected, count in zip(counts(one), counts(two), strict=True):
                self.assertAlmostEqual(count, expected, delta=0.05 * expected)
        # A direct solver on the subdomains would take no Krylov steps.
        local, = [node for node in serial[0]["tree"] if node["role"] == "local"]
        self.assertGreater(local["linear_iterations"], local["steps"])

    def test_the_commands_of_the_manual(self):
        commands = re.findall(r"^(?:extensions/extended|build/raspen --plugin \S+) (.*)$", (ROOT / "doc/extending.md").read_text(), re.M)
        self.assertGreaterEqual(len(commands), 4)
        for command in commands:
            words = [ROOT / word if word.startswith("prm/") else word for word in shlex.split(command)]
            self.raspen("--plugin", self.plugin, *words, *sets("Output/Format=none"))

    def test_unknown_names_and_bad_options_are_explained(self):
        for method, *words in [("raspen(transmission=extrapolaton)", "did you mean 'extrapolation'"),
                               ("raspen(coarse_space=plane)", "did you mean 'planes'"),
                               ("newton(preconditioner=jakobi)", "did you mean 'jacobi'"),
                               ("raspen(transmission=extrapolation, length=0)", "length", "a number > 0"),
                               ("raspen(coarse_space=planes, terms=0)", "terms", "out of range"),
                               ("newton(preconditioner=jacobi, sweep=2)", "did you mean 'sweeps'"),
                               ("raspen(transmission=robin, length=1)", "unknown option 'length'"),
                               ("raspen(transmission=taken)", "'taken' is registered twice")]:
            with self.subTest(method):
                self.assertRefused(method, *words)

    def test_mistakes_in_a_coarse_space_are_explained(self):
        self.assertRefused("raspen(coarse_space=infinite)", "'infinite'", "not finite", status=3)
        self.assertRefused("raspen(coarse_space=stateless)", "depends_on_state()", status=3)


class RobinFormula(OnBratu):
    def test_one_that_is_constant_in_the_domain_equals_the_number(self):
        self.assertSameCounts(*[(form.format("if(x < 2, 20, 1)"), form.format(20))
                                for form in ("oraspen(robin_parameter={})", "newton(preconditioner=oras, robin_parameter={})")])

    def test_one_that_varies_lies_between_its_values(self):
        methods = [f"oras(robin_parameter={p})" for p in (10, "if(x < 0.4, 10, 1000)", 1000)]
        low, mixed, high = [summary["iterations"] for summary in self.solve(*methods)]
        self.assertTrue(low < mixed < high, (low, mixed, high))
        self.assertEqual(self.solve(methods[1], ranks=2)[0]["iterations"], mixed)

    def test_time_and_values_that_are_not_positive_are_refused(self):
        self.assertRefused("oraspen(robin_parameter=20 + t)", "robin_parameter", "not on the time")
        self.assertRefused("oraspen(robin_parameter=-1)", "robin_parameter", "out of range")
        # Only one of the ranks sees this.
        self.assertRefused("oraspen(robin_parameter=0.75 - y)", "robin_parameter", "must be positive", ranks=2)
