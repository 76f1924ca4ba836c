"""Steps 4 to 6, which are deal.II programs, against the closed forms of their pages."""

import math

from harness import ROOT, ProgramTest


class Steps(ProgramTest):
    def table(self, *arguments, **options):
        process = self.launch(*arguments, **options)
        self.assertEqual((process.returncode, process.stderr), (0, ""))
        return [line.split() for line in process.stdout.splitlines()[1:]]

    def test_step_4_finds_the_catenoid_by_hand_and_with_raspen(self):
        by_hand = self.table("by-hand", program="step-4")
        # At the optimal rate of degree 2, the error falls as unknowns^(-3/2).
        first, last = by_hand[0], by_hand[-1]
        self.assertLess(float(last[5]) / float(first[5]), (int(last[2]) / int(first[2]))**-1.5)
        for method in ([], ["newton(preconditioner=amg)"]):
            for row, expected in zip(self.table(*method, program="step-4"), by_hand, strict=True):
                self.assertEqual(row[:3], expected[:3])
                self.assertWithin(float(row[5]), float(expected[5]), 0.01)
        self.assertTrue((self.directory / "output/step-4/solution-5.vtu").exists())

    def test_step_5_meets_both_laws_on_any_ranks(self):
        serial = self.table(program="step-5")
        squares = 3 - 2 * math.log(2) / math.pi
        self.assertWithin(float(serial[-1][5]), 2 * math.atan(3) / squares, 2e-4)
        self.assertLess(float(serial[-1][6]), float(serial[0][6]) / 10)
        parallel = self.table(ROOT / "prm/steps/step-5.prm", program="step-5", ranks=2)
        self.assertEqual([row[:4] + row[5:6] for row in parallel], [row[:4] + row[5:6] for row in serial])

    def test_step_6_meets_the_benchmark(self):
        _, _, _, drag, lift = self.table(program="step-6", ranks=2)[-1]
        self.assertWithin(float(drag), 5.57953523, 1e-3)
        self.assertWithin(float(lift), 0.01061895, 1e-2)

    def test_bad_arguments_are_named(self):
        for program, argument in (("step-4", "orspen"), ("step-5", "missing.prm"), ("step-6", "orspen")):
            process = self.launch(argument, program=program)
            self.assertEqual(process.returncode, 1)
            self.assertIn(argument, process.stderr)
