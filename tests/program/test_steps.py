"""Steps 4 to 7 against the closed forms of their pages."""

import math

from harness import ROOT, ProgramTest, sets, sweep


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

    def test_step_7_damps_each_frequency_as_fourier_says(self):
        a, eta, overlap, modes = 2, 30, 4 / 128, (1, 8)
        linear = sets("N=128", "Model/Name=formula", f"Model/Diffusion={a}", f"Model/Reaction={eta}*u", "Output/Format=none")
        result = self.raspen(*linear, *sweep("Model/Source", [f"sin({m}*pi*y)" for m in modes]), program="step-7")
        # A subdomain has the area 1/2.
        lowest = math.sqrt(2 * math.pi**2 + eta / a)
        P, Q = (lowest**4 / (8 * overlap))**0.2, (overlap**3 / (2 * lowest**2))**0.2
        for m, run in zip(modes, result.runs, strict=True):
            # Between two walls, sinh(s x) takes the place of exp(s x).
            s = math.sqrt((m * math.pi)**2 + eta / a)
            near, far, symbol = s * (1 - overlap) / 2, s * (1 + overlap) / 2, P + Q * s**2
            factor = (symbol * math.sinh(near) - s * math.cosh(near)) / (symbol * math.sinh(far) + s * math.cosh(far))
            updates = [float(row["update"]) for row in run.table("history.csv") if row["update"]]
            self.assertWithin(updates[3] / updates[2], abs(factor), 0.02)

    def test_step_7_beats_robin_on_any_ranks(self):
        common = sets("N=128", "Output/Format=none")
        robin, ventcell = self.raspen(*common, *sweep("Schwarz/Transmission", ["robin", "ventcell"]), program="step-7").summaries
        self.assertLess(ventcell["iterations"], robin["iterations"])
        self.assertWithin(ventcell["integral"][0], robin["integral"][0], 1e-6)
        self.assertEqual(self.raspen(*common, program="step-7", ranks=2).summary["iterations"], ventcell["iterations"])
        self.assertLess(len((ROOT / "source/steps/step-7.cc").read_text().splitlines()), 80)

    def test_bad_arguments_are_named(self):
        for program, argument in (("step-4", "orspen"), ("step-5", "missing.prm"), ("step-6", "orspen")):
            process = self.launch(argument, program=program)
            self.assertEqual(process.returncode, 1)
            self.assertIn(argument, process.stderr)
