"""The tests of tests/dealii/, which hold DoFSystem against plain deal.II, on one rank and on three."""

from harness import ProgramTest


class DoFSystem(ProgramTest):
    def check(self, ranks):
        process = self.launch("--gtest_brief=1", program="tests/dealii-tests", ranks=ranks)
        self.assertEqual(process.returncode, 0, process.stdout[-6000:] + process.stderr[-3000:])
        self.assertEqual(process.stdout.count("[  PASSED  ]"), ranks)

    def test_on_one_rank(self):
        self.check(1)

    def test_on_three_ranks(self):
        self.check(3)
