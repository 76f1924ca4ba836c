"""The outer Jacobian stays exact at the default local tolerance, at which a subdomain may keep its last factors.

unit/schwarz.cc compares it with finite differences where the local solves are exact. Here those are the reference.
"""

from harness import DIFFUSION, ProgramTest, sets, sweep

METHODS = ["raspen", "oraspen", "sraspen", "aspen", "raspen(coarse_space=mesh)", "oraspen(coarse_space=rgdsw)"]
FAR_START = sets("Model/Initial value=1 + 2*(1 - x)*cos(3*y)", "Solver/Linear tolerance=1e-12", "Solver/Line search=none")


class DefaultLocalTolerance(ProgramTest):
    def first_steps(self, methods, *assignments):
        one_step = sets("Solver/Criterion=update", "Solver/Tolerance=1e10", *assignments)
        runs = self.raspen(DIFFUSION, *FAR_START, *one_step, *sweep("Solver/Method", methods)).runs
        self.assertEqual([run.summary["iterations"] for run in runs], [1] * len(methods))
        return [(run.series[-1][1][0]["u"], float(run.table("history.csv")[-1]["update"])) for run in runs]

    def test_the_first_step_is_that_of_exact_local_solves(self):
        inexact = [method.replace(")", ", jacobian=inexact)") if "(" in method else method + "(jacobian=inexact)" for method in METHODS]
        for method, (exact, length), (default, _), (aspin, _) in zip(
                METHODS, self.first_steps(METHODS, "Schwarz/Local tolerance=1e-12"), self.first_steps(METHODS), self.first_steps(inexact)):
            with self.subTest(method):
                ours, theirs = (max(abs(a - b) for a, b in zip(values, exact, strict=True)) / length for values in (default, aspin))
                # The first local tolerance is 0.01, which the outer solve amplifies. A Jacobian at the outer iterate is much further off.
                self.assertLess(ours, 0.15)
                self.assertGreater(theirs, 5 * ours)

    def test_convergence_is_quadratic(self):
        result = self.raspen(DIFFUSION, *FAR_START, *sets("Solver/Criterion=error", "Solver/Tolerance=1e-12"), *sweep("Solver/Method", METHODS))
        for method, summary in zip(METHODS, result.summaries, strict=True):
            with self.subTest(method):
                errors = [step["error"] for step in summary["solves"][0]["history"] if step["error"] > 1e-13]
                self.assertLess(errors[-2], 0.01, errors)
                self.assertLess(errors[-1], errors[-2] ** 2, errors)
