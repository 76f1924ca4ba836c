"""Time stepping, against solutions that are known in closed form."""

import math
import subprocess
from time import sleep

from harness import BUILD, ProgramTest, Result, sets, sweep

# u = cos(3t) (1 + x^2) lies in the space of degree 2, so all error is in time. The coefficient, the source and
# both kinds of boundary value depend on t.
EXACT_IN_SPACE = """
subsection Mesh
  set Cells = 4
end
subsection Discretization
  set Degree = 2
end
subsection Model
  set Name = reaction diffusion
  set Linear = 1 + t
  set Cubic = 1
  set Source = (-3*sin(3*t) + (1 + t)*cos(3*t))*(1 + x^2) - 2*cos(3*t) + (cos(3*t)*(1 + x^2))^3
  set Initial value = cos(3*t)*(1 + x^2)
  set Exact solution = cos(3*t)*(1 + x^2)
end
subsection Boundary held
  set On = left
  set Dirichlet = cos(3*t)
end
subsection Boundary fed
  set On = right
  set Neumann = 2*cos(3*t)
end
subsection Time
  set Start = 0.5
  set End = 1.5
end
subsection Output
  set Format = none
end
"""

# With no flux anywhere, u' = exp(u) from 0, and so u = -log(1 - t).
BLOW_UP = sets("Dimension=1", "Mesh/Cells=4", "Model/Name=bratu", "Solver/Method=newton")
HEAT = sets("Dimension=1", "Mesh/Cells=40", "Model/Name=reaction diffusion", "Boundary ends/Dirichlet=0", "Output/Format=none")
SCHEMES = sweep("Time/Scheme", ["backward euler", "bdf2"])


class Accuracy(ProgramTest):
    def test_first_and_second_order(self):
        errors = [s["error"]["l2"] for s in self.raspen(self.write(EXACT_IN_SPACE), *SCHEMES, *sweep("Time/Step", [0.02, 0.01])).summaries]
        self.assertAlmostEqual(math.log2(errors[0] / errors[1]), 1, delta=0.05)
        self.assertAlmostEqual(math.log2(errors[2] / errors[3]), 2, delta=0.05)

    def test_any_method_on_any_number_of_ranks(self):
        methods = ["newton", "oraspen(coarse_space=mesh)", "raspen(coarse_space=rgdsw, coarse_correction=fas)", "sraspen",
                   "aspin(coarse_space=nicolaides)", "oras", "asr(overlap=1, maximum_iterations=500)", "newton(preconditioner=amg)"]
        arguments = [self.write(EXACT_IN_SPACE), *sets("Mesh/Cells=8", "Time/Step=0.1", "Time/Scheme=bdf2"), *sweep("Solver/Method", methods)]
        summaries = self.raspen(*arguments).summaries + self.raspen(*arguments, ranks=3).summaries
        for summary in summaries:
            self.assertEqual(len(summary["solves"]), 10, summary["method"])
            self.assertAlmostEqual(summary["integral"][0], summaries[0]["integral"][0], delta=1e-7, msg=summary["method"])

    def test_what_flows_in_is_stored(self):
        result = self.raspen(self.write(""), *sets("Boundary hot/On=left", "Boundary hot/Dirichlet=t", "Boundary fed/On=top",
                                                   "Boundary fed/Neumann=1 - u^2", "Time/End=0.5", "Time/Step=0.1"))
        stored = 0
        for row in result.table("solves.csv"):
            stored += float(row["step"]) * (float(row["flux_hot_u"]) + float(row["flux_fed_u"]))
            self.assertAlmostEqual(float(row["integral_u"]), stored, delta=1e-8)

    def test_decay_into_underflow(self):
        summary = self.raspen(self.write(""), *HEAT, *sets("Model/Initial value=sin(pi*x)", "Time/End=300", "Time/Step=1")).summary
        self.assertLess(summary["maximum"][0], 1e-120)


class Adaptivity(ProgramTest):
    def test_steps_follow_the_tolerance(self):
        """A local error of order p + 1 makes the number of steps grow like its (p + 1)-th root."""
        result = self.raspen(self.write(EXACT_IN_SPACE), *sets("Time/Step=1", "Time/Maximum step=1", "Solver/Method=newton"), *SCHEMES,
                             *sweep("Time/Tolerance", [1e-3, 1e-3 / 64]))
        for coarse, fine, growth in zip(result.summaries[::2], result.summaries[1::2], (8, 4)):
            self.assertWithin(len(fine["solves"]) / len(coarse["solves"]), growth, 0.25)
            self.assertLess(fine["error"]["l2"], coarse["error"]["l2"] / 5)
            self.assertGreater(coarse["solves"][0]["retries"], 0)
            self.assertEqual(fine["solves"][-1]["time"], 1.5)

    def test_local_error_is_the_tolerance(self):
        # For u = t^2, backward Euler's local error is the square of the step.
        summary = self.raspen(self.write(""), *sets("Dimension=1", "Model/Source=2*t", "Time/End=1", "Time/Step=1",
                                                    "Time/Tolerance=1e-4")).summary
        steps = [solve["step"] for solve in summary["solves"][:-2]]
        self.assertLessEqual(max(steps), 1.001e-2)
        self.assertGreater(min(steps), 0.8e-2)

    def test_jump_in_the_data_is_crossed(self):
        summary = self.raspen(self.write(""), *sets("Dimension=1", "Boundary ends/Dirichlet=t > 0.3", "Time/End=3",
                                                    "Time/Tolerance=1e-3", "Time/Scheme=bdf2", "Output/Format=none")).summary
        self.assertAlmostEqual(summary["minimum"][0], 1, delta=1e-3)
        self.assertLess(len(summary["solves"]), 400)

    def test_pulse_is_not_stepped_over(self):
        summary = self.raspen(self.write(""), *sets("Dimension=1", "Model/Source=t > 6 && t < 7", "Time/End=7.1",
                                                    "Time/Tolerance=1e-6", "Output/Format=none")).summary
        self.assertAlmostEqual(summary["integral"][0], 1, delta=1e-4)

    def test_quench_starts_on_the_scale_of_a_cell(self):
        summary = self.raspen(self.write(""), *HEAT, *sets("Mesh/Cells=3000", "Model/Initial value=1", "Time/End=0.1", "Time/Tolerance=1e-4",
                                                           "Time/Scheme=bdf2", "Solver/Method=newton")).summary
        series = sum(4 / (k * math.pi) * (-1) ** (k // 2) * math.exp(-(k * math.pi) ** 2 / 10) for k in (1, 3, 5))
        self.assertAlmostEqual(summary["maximum"][0], series, delta=2e-3)


class Failures(ProgramTest):
    def test_failed_step_is_tried_again_shorter(self):
        # From u = 0, backward Euler has no solution for a step above 1/e.
        result = self.raspen(self.write(""), *BLOW_UP, *sets("Time/End=0.4", "Time/Step=0.4"))
        solves = result.summary["solves"]
        self.assertEqual([(solve["time"], solve["retries"]) for solve in solves], [(0.2, 1), (0.4, 0)])
        self.assertIn("is halved", result.stdout)

    def test_blow_up_ends_the_run_and_keeps_the_last_solution(self):
        for tolerance in ("", "1e-3"):
            result = self.raspen(self.write(""), *BLOW_UP, *sets("Time/End=2", "Output/Interval=100000", f"Time/Tolerance={tolerance}"), status=1)
            *solved, failed = result.summary["solves"]
            self.assertAlmostEqual(failed["time"], 1, delta=0.1)
            self.assertEqual([time for time, _ in result.series], [0, solved[-1]["time"]])


class Output(ProgramTest):
    def test_series_and_progress(self):
        result = self.raspen(self.write(EXACT_IN_SPACE), *sets("Time/Step=0.15", "Output/Format=vtu", "Output/Interval=3"), ranks=2)
        self.assertEqual([round(float(row["time"]), 12) for row in result.table("solves.csv")], [0.5, 0.65, 0.8, 0.95, 1.1, 1.25, 1.4, 1.5])
        self.assertEqual([round(time, 12) for time, _ in result.series], [0.5, 0.95, 1.4, 1.5])
        for time, pieces in result.series:
            for (x, _, _), u in zip(pieces[0]["Points"], pieces[0]["u"]):
                self.assertAlmostEqual(u, math.cos(3 * time) * (1 + x * x), delta=0.2 if time > 0.5 else 1e-14)
        self.assertRegex(result.stdout, r"step 3: t = 0.95.* 4[45]% done, \d+ s left")

    def test_killed_run_leaves_its_own_tables(self):
        output = self.raspen(self.write(""), *HEAT, *sets("Time/End=0.01")).directory
        endless = sets("Model/Source=1", "Time/End=1", "Time/Step=1e-8")
        with subprocess.Popen([BUILD / "raspen", self.write(""), "--quiet", "--output", output, *HEAT, *endless]) as process:
            for _ in range(1200):
                if len(Result(output).table("solves.csv")) > 2:
                    break
                sleep(0.1)
            process.kill()
        self.assertEqual(Result(output).summary["reason"], "the run has not ended")
        self.assertEqual(float(Result(output).table("solves.csv")[2]["time"]), 2e-8)
