"""A run among other processes: signals, directories that are in use and the environment."""

import os
import re
import signal
import time
from pathlib import Path
from unittest import mock

from harness import ROOT, TIMEOUT, ProgramTest, Result, sets

BRATU = [ROOT / "prm/hard/bratu.prm", *sets("N=8", "lambda=1")]
CREEPING = "richardson(damping=1e-12, line_search=none, maximum_iterations=1e9)"
WITH_TEST_MODELS = "tests/raspen-with-test-models"
# The fifth solve never returns, and only the first two have had a checkpoint by then.
STUCK = sets("Constants=k=1", "Model/Name=test stuck", "Model/Sticks=k - 4", "Boundary all/Dirichlet=k", "Continuation/Constant=k",
             "Continuation/Values=1, 2, 3, 4, 5", "Output/Checkpoint interval=1e6")
BY_WATCHDOG = "amid a long computation"


def status_entry(task, name):
    return re.search(name + r":\s*(\w+)", (task / "status").read_text())[1]


def holds(task, name, number):
    return int(status_entry(task, name), 16) >> (number - 1) & 1 == 1


class Running(ProgramTest):
    def begin(self, *arguments, until, output="busy", threads=1, **options):
        """Returns once the condition holds for the process, or a file of that name is there."""
        process = self.start(*arguments, "--output", output, "--threads", threads, "--quiet", **options)
        self.addCleanup(self.end, process)
        deadline = time.monotonic() + TIMEOUT
        while not (until(process) if callable(until) else (self.directory / until).exists()):
            if process.poll() is not None:
                self.fail("it has ended early: " + process.communicate()[1])
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.002)
        return process

    def end(self, process):
        if process.returncode is None:
            # A launcher that is killed leaves its ranks behind.
            for rank in self.ranks_of(process):
                os.kill(rank, signal.SIGKILL)
            process.kill()
            process.communicate()

    def ranks_of(self, process):
        children = []
        for task in Path("/proc").glob("[0-9]*"):
            try:
                if status_entry(task, "PPid") == str(process.pid):
                    children.append(int(task.name))
            except OSError:
                pass
        return sorted(children)

    def stop(self, process, number=signal.SIGTERM, target=None):
        os.kill(target or process.pid, number)
        message = process.communicate(timeout=TIMEOUT)[1]
        self.assertEqual(process.returncode, 3, message)
        self.assertIn("stopped by " + number.name, message)
        return message


class Signals(Running):
    NESTED = [*BRATU, *sets("Solver/Method=raspen", "Schwarz/Subdomains=2", "Schwarz/Coarse space=none", f"Schwarz/Local={CREEPING}")]
    KRYLOV = [*BRATU, *sets("Dimension=1", "N=40000", "Schwarz/Subdomains=10000", "Schwarz/Overlap=1", "Schwarz/Coarse space=none",
                            "Solver/Method=newton(linear_solver=cg, preconditioner=asm)", "Solver/Linear tolerance=1e-14",
                            "Solver/Maximum linear iterations=1e9")]

    def begin_solving(self, *arguments, **options):
        process = self.begin(*arguments, until="busy/convergence.svg", **options)
        time.sleep(0.5)
        return process

    def test_in_subdomain_solves_on_threads(self):
        self.assertNotIn(BY_WATCHDOG, self.stop(self.begin_solving(*self.NESTED, threads=2), signal.SIGINT))
        self.assertFalse(Result(self.directory / "busy").summary["converged"])

    def test_in_subdomain_solves_on_ranks(self):
        process = self.begin_solving(*self.NESTED, ranks=2)
        first, second = self.ranks_of(process)
        os.kill(first, signal.SIGTERM)
        message = self.stop(process, target=second)
        # The run adds this only if it has known the interruption for what it is.
        self.assertEqual(message.count("stopped by SIGTERM before a solve had ended"), 1, message)

    def test_in_a_krylov_solve(self):
        self.assertNotIn(BY_WATCHDOG, self.stop(self.begin_solving(*self.KRYLOV)))

    def test_in_a_krylov_solve_when_one_rank_is_signalled(self):
        process = self.begin_solving(*self.KRYLOV, ranks=2)
        self.assertNotIn(BY_WATCHDOG, self.stop(process, target=self.ranks_of(process)[-1]))

    def test_in_a_call_that_does_not_return(self):
        arguments = [self.write(""), *STUCK]
        message = self.stop(self.begin(*arguments, until="stuck", program=WITH_TEST_MODELS))
        self.assertIn(BY_WATCHDOG + "; solve 4 is saved", message)
        self.assertEqual(len(Result(self.directory / "busy").summary["solves"]), 4)

        shorter = sets("Continuation/Values=1, 2, 3, 4, 3.5")
        again = self.launch(*arguments, *shorter, "--output", "busy", "--threads", 1, "--resume", program=WITH_TEST_MODELS)
        self.assertIn("resumed after solve 4 ", again.stdout, again.stderr)
        self.assertEqual(Result(self.directory / "busy").series, self.with_test_models(*arguments, *shorter).series)

    def test_in_a_call_that_does_not_return_on_ranks(self):
        process = self.begin(self.write(""), *STUCK, until="stuck", program=WITH_TEST_MODELS, ranks=2)
        self.assertIn(BY_WATCHDOG + "; solve 2 is saved", self.stop(process, target=self.ranks_of(process)[0]))

    def test_a_second_signal_ends_it_at_once(self):
        process = self.begin(self.write(""), *STUCK, until="stuck", program=WITH_TEST_MODELS)
        while process.poll() is None:
            process.terminate()
            time.sleep(0.1)
        process.communicate()
        self.assertEqual(process.returncode, -signal.SIGTERM)

    def test_inside_metis(self):
        def is_in_metis(process):
            # Nothing else has a handler for it.
            return holds(Path(f"/proc/{process.pid}"), "SigCgt", signal.SIGTERM) and (self.directory / "busy").exists()

        cube = [*BRATU, *sets("Dimension=3", "N=40", "Solver/Grid sequencing=false")]
        for name, more in (("partition", ["Solver/Method=raspen", "Schwarz/Parts=100"]), ("ordering", ["Solver/Method=newton"]),
                           ("ordering on threads", ["Solver/Method=raspen", "Schwarz/Subdomains=2"])):
            with self.subTest(name):
                self.stop(self.begin(*cube, *sets(*more), until=is_in_metis, threads=2))

    def test_one_thread_takes_them(self):
        # OpenBLAS starts its threads before main().
        with mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="2"):
            process = self.begin_solving(*self.NESTED, threads=2)
        tasks = list(Path(f"/proc/{process.pid}/task").iterdir())
        for number in (signal.SIGINT, signal.SIGTERM):
            self.assertEqual(sum(not holds(task, "SigBlk", number) for task in tasks), 1)

    def test_an_action_that_saves_nothing_dies(self):
        process = self.begin(self.write(""), *STUCK, "--check-jacobian", until="stuck", program=WITH_TEST_MODELS)
        process.terminate()
        process.communicate(timeout=TIMEOUT)
        self.assertEqual(process.returncode, -signal.SIGTERM)


class Directories(Running):
    def files(self):
        return {file: file.is_file() and file.read_bytes() for file in (self.directory / "busy").rglob("*")}

    def assertRefused(self, *arguments, output="busy", **options):
        before = self.files()
        process = self.launch(*arguments, "--output", output, "--threads", 1, **options)
        self.assertEqual(process.returncode, 2, process.stderr)
        self.assertEqual(process.stderr.count("is in use by another run"), 1, process.stderr)
        self.assertEqual(self.files(), before)

    def begin_stuck(self, *arguments, **options):
        return self.begin(self.write(""), *STUCK, *arguments, until="stuck", program=WITH_TEST_MODELS, **options)

    def test_a_second_run_is_refused_until_the_first_is_killed(self):
        first = self.begin_stuck()
        (self.directory / "link").symlink_to("busy")
        self.assertRefused(*BRATU)
        self.assertRefused(*BRATU, output="link/")
        self.assertRefused(*BRATU, "--resume")
        self.assertRefused(*BRATU, ranks=2)
        self.assertRefused(*BRATU, "--sweep", "N=2;4")
        self.assertRefused(program="step-2")
        self.assertEqual(self.launch(*BRATU, "--output", "busy", "--check").returncode, 0)
        self.end(first)
        self.assertEqual(self.launch(*BRATU, "--output", "busy").returncode, 0)

    def test_a_sweep_holds_the_directories_of_all_its_runs(self):
        self.begin_stuck("--sweep", "Mesh/Cells=2;4")
        for output in ("busy", "busy/run-1", "busy/run-2"):
            self.assertRefused(*BRATU, output=output)

    def test_a_run_keeps_a_sweep_out_but_not_its_neighbours(self):
        self.begin_stuck(output="busy/run-2")
        self.assertRefused(*BRATU, "--sweep", "N=2;4")
        self.assertEqual(self.launch(*BRATU, "--output", "busy/run-1").returncode, 0)


class Environment(ProgramTest):
    def test_a_bad_thread_limit_is_ignored(self):
        for value, threads, warns in (("", 2, False), ("0", 2, True), ("-1", 2, True), ("two", 2, True), ("1", 1, False)):
            with self.subTest(value), mock.patch.dict(os.environ, DEAL_II_NUM_THREADS=value):
                result = self.raspen(*BRATU, "--threads", 2)
                self.assertEqual(result.summary["threads"], threads)
                self.assertEqual("DEAL_II_NUM_THREADS" in result.stderr, warns)
        with mock.patch.dict(os.environ, DEAL_II_NUM_THREADS=""):
            self.assertTrue(self.raspen(program="step-2").summary["converged"])
