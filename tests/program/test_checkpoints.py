"""Runs that are killed, stopped, damaged or short of disk, and go on."""

import math
import random
import resource
import shutil
import signal
import time

from harness import ROOT, ProgramTest, Result, sets

IN_TIME = [ROOT / "prm/hard/allen-cahn.prm", *sets("N=24", "eps=0.1", "noise=1", "Time/End=0.05", "Time/Step=1e-4", "Time/Scheme=bdf2",
                                                   "Time/Tolerance=1e-5", "Output/Interval=10", "Output/Probes=0.5, 0.5")]
BRATU = [ROOT / "prm/hard/bratu.prm", *sets("N=16", "lambda=1")]
CONTINUED = [*BRATU, *sets("Continuation/Constant=lambda", "Continuation/Values=1, 2, 3, 4, 5")]
ADAPTED = [ROOT / "prm/gallery/minimal-surface.prm", *sets("Discretization/Degree=2", "Mesh/Cells=8")]


class Checkpoints(ProgramTest):
    def resume(self, *arguments, status=0, **options):
        result = Result(self.directory / "resumed", self.launch(*arguments, "--output", "resumed", "--threads", 1, "--resume", **options))
        self.assertEqual(result.status, status, result.stderr)
        return result

    def start_and_wait_for(self, file, *arguments, **options):
        """Returns once the run has written that file anew."""
        def stamp():
            try:
                return (self.directory / "resumed" / file).stat().st_mtime_ns
            except FileNotFoundError:
                return None

        before = stamp()
        process = self.start(*arguments, "--output", "resumed", "--threads", 1, "--resume", "--quiet", **options)
        self.addCleanup(process.kill)
        while process.poll() is None and stamp() in (None, before):
            time.sleep(0.0005)
        return process

    def assertSameRun(self, result, expected, tolerance=0):
        self.assertEqual(len(result.summary["solves"]), len(expected.summary["solves"]))
        self.assertEqual(len(result.series), len(expected.series))
        for (at, _), (expected_at, _) in zip(result.series, expected.series):
            self.assertWithin(at, expected_at, tolerance)
        for row, expected_row in zip(result.table("solves.csv"), expected.table("solves.csv"), strict=True):
            for column in ("solve", "cells", "maximum_u", "minimum_u"):
                self.assertWithin(float(row[column]), float(expected_row[column]), tolerance)
        if tolerance == 0:
            self.assertEqual(result.series, expected.series)
            self.assertEqual(result.table("history.csv"), expected.table("history.csv"))

    def test_twenty_kills_at_random_moments(self):
        whole = self.raspen(*IN_TIME)
        moments = random.Random(7)
        n_kills = 0
        while n_kills < 20:
            process = self.start_and_wait_for("parameters.prm", *IN_TIME)
            time.sleep(moments.random() * whole.summary["seconds"]["solve"] / 8)
            process.kill()
            process.communicate()
            n_kills += process.returncode == -signal.SIGKILL
            if process.returncode != -signal.SIGKILL:
                self.assertSameRun(self.resume(*IN_TIME), whole)
                shutil.rmtree(self.directory / "resumed")
        self.assertSameRun(self.resume(*IN_TIME), whole)

    def test_signals_save_first(self):
        endless = [*IN_TIME, *sets("Time/End=1e4", "Time/Maximum step=1e-4", "Output/Checkpoint interval=1e6")]
        for number in (signal.SIGINT, signal.SIGTERM):
            process = self.start_and_wait_for("checkpoint.raspen", *endless)
            time.sleep(0.2)
            process.send_signal(number)
            self.assertIn(number.name, process.communicate()[1])
            self.assertEqual(process.returncode, 3)
            stopped = Result(self.directory / "resumed").summary
            self.assertFalse(stopped["converged"])
            again = self.resume(*endless, *sets(f"Time/End={stopped['solves'][-1]['time']}"))
            self.assertIn(f"resumed after solve {len(stopped['solves'])} ", again.stdout)

    def test_each_kind_of_run_goes_on_with_other_ranks(self):
        fixed = [*IN_TIME, *sets("Time/Tolerance=", "Time/Step=1e-3", "Time/End=0.02")]
        for arguments, shorter in ((fixed, "Time/End=0.01"), (CONTINUED, "Continuation/Values=1, 2"), (ADAPTED, "Adaptivity/Cycles=2")):
            with self.subTest(shorter):
                shutil.rmtree(self.directory / "resumed", ignore_errors=True)
                first = self.resume(*arguments, *sets(shorter), ranks=3).summary
                rest = self.resume(*arguments, ranks=2)
                self.assertIn(f"resumed after solve {len(first['solves'])} ", rest.stdout)
                self.assertEqual(rest.summary["solves"][0], first["solves"][0])
                if arguments is ADAPTED:
                    # Equal estimates at a threshold fall either way, so the meshes differ a little.
                    self.assertEqual(len(rest.series), 5)
                    self.assertWithin(rest.summary["error"]["h1"], self.raspen(*arguments).summary["error"]["h1"], 0.1)
                else:
                    self.assertSameRun(rest, self.raspen(*arguments), 1e-7)

    def test_adaptive_cycles_go_on_exactly(self):
        self.resume(*ADAPTED, *sets("Adaptivity/Cycles=2"))
        self.assertSameRun(self.resume(*ADAPTED), self.raspen(*ADAPTED))

    def test_a_continuation_may_turn_back_with_another_method(self):
        self.resume(*CONTINUED, *sets("Continuation/Values=1, 2", "Solver/Method=raspen"))
        back = [*CONTINUED, *sets("Continuation/Values=1, 2, 1.5")]
        result = self.resume(*back)
        self.assertSameRun(result, self.raspen(*back), 1e-7)
        self.assertEqual(result.summary["method"], "newton")

    def test_a_run_that_started_anew_is_not_resumed_from_the_one_before(self):
        self.resume(*CONTINUED)
        self.assertEqual(self.launch(*CONTINUED, *sets("Solver/Maximum iterations=0"), "--output", "resumed").returncode, 1)
        self.assertIn("starts anew", self.resume(*CONTINUED).stdout)

    def test_a_mesh_far_from_the_origin(self):
        far = [*CONTINUED, *sets("Mesh/Lower corner=5e6", "Mesh/Upper corner=5e6 + 1", "N=10", "Discretization/Degree=2")]
        self.resume(*far, *sets("Continuation/Values=1, 2"))
        self.assertSameRun(self.resume(*far), self.raspen(*far))

    def test_a_sweep_goes_on_within_its_run(self):
        arguments = [*IN_TIME, "--sweep", "eps=0.2;0.1;0.15"]
        process = self.start_and_wait_for("run-2/checkpoint.raspen", *arguments)
        process.kill()
        process.communicate()
        result = self.resume(*arguments)
        self.assertIn("done before", result.stdout)
        for run, expected in zip(result.runs, self.raspen(*arguments).runs, strict=True):
            self.assertSameRun(run, expected)
        self.assertIn("other runs", self.resume(*IN_TIME, "--sweep", "eps=0.3;0.1", status=2).stderr)

    def test_a_damaged_checkpoint_is_named_and_the_one_before_is_used(self):
        whole = self.resume(*CONTINUED)
        expected = self.raspen(*CONTINUED)
        last, previous = (whole.directory / f"checkpoint{suffix}.raspen" for suffix in ("", "-previous"))
        sound = last.read_bytes()
        flipped = [sound[:k] + bytes([sound[k] ^ 4]) + sound[k + 1:] for k in (0, 18, 30, 200, len(sound) - 1)]
        for damaged in (b"", sound[:len(sound) // 2], sound + b"x", *flipped):
            last.write_bytes(damaged)
            result = self.resume(*CONTINUED)
            self.assertRegex(result.stderr, "checkpoint.raspen' cannot be used.*checkpoint-previous.raspen")
            self.assertSameRun(result, expected)
        last.write_bytes(b"")
        previous.write_bytes(b"")
        self.assertIn("checkpoint-previous.raspen", self.resume(*CONTINUED, status=2).stderr)

    def test_other_input_is_refused_and_changes_no_file(self):
        directory = self.resume(*CONTINUED).directory
        before = {file: file.read_bytes() for file in directory.iterdir()}
        for assignment, part in (("N=8", "Constants was"), ("Boundary walls/Dirichlet=1", "Dirichlet was '0'"), ("Continuation/Values=1, 3", "Values")):
            self.assertIn(part, self.resume(*CONTINUED, *sets(assignment), status=2).stderr)
        self.assertEqual({file: file.read_bytes() for file in directory.iterdir()}, before)

    def test_a_full_disk_spares_the_last_checkpoint_and_other_files(self):
        directory = self.resume(*CONTINUED, *sets("Continuation/Values=1, 2")).directory
        (directory / "solution-0099.vtu").write_text("mine")
        kept = {file: file.read_bytes() for file in [*directory.glob("*.raspen"), directory / "solution-0099.vtu"]}
        (directory / "checkpoint.raspen.part").symlink_to("/dev/full")
        self.assertIn("No space left", self.resume(*CONTINUED, status=3).stderr)
        self.assertIn("cannot write", self.resume(*CONTINUED, status=3, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))).stderr)
        self.assertEqual({file: file.read_bytes() for file in kept}, kept)
        self.assertSameRun(self.resume(*CONTINUED), self.raspen(*CONTINUED))

    def test_a_start_from_another_mesh(self):
        # Both meshes hold x*y exactly, and a start that is the solution needs no step.
        harmonic = [self.write(""), *sets("Model/Name=formula", "Boundary all/Dirichlet=x*y", "Solver/Tolerance=1e-14", "Solver/Absolute tolerance=1e-11")]
        saved = self.raspen(*harmonic, *sets("Adaptivity/Cycles=2"), ranks=2).directory
        start = sets(f"Model/Initial solution={saved}/checkpoint.raspen", "Mesh/Cells=7", "Mesh/Cell type=simplex", "Discretization/Degree=2")
        self.assertEqual(self.raspen(*harmonic, *start, ranks=3).summary["iterations"], 0)
        self.assertIn("outside", self.raspen(*harmonic, *start, *sets("Mesh/Upper corner=2")).stderr)
        for assignment, part in (("Model/Fields=T", "has the field(s) u"), ("Dimension=3", "2 dimension"), ("Model/Initial solution=none", "cannot be opened")):
            self.assertIn(part, self.raspen(*harmonic, *start, *sets(assignment), status=2).stderr)

    def resume_stored(self, name, *arguments):
        stored = ROOT / "tests/stored" / name
        shutil.rmtree(self.directory / "resumed", ignore_errors=True)
        (self.directory / "resumed").mkdir()
        shutil.copy(stored / "checkpoint.raspen", self.directory / "resumed")
        return self.resume(stored / "input.prm", *arguments)

    def test_a_large_mesh_is_saved_in_pieces_and_read_by_other_ranks(self):
        """A solution that is bilinear survives any interpolation, and needs no step."""
        problem = [self.write(""), *sets("Model/Name=formula", "Boundary a/Dirichlet=1 + x*y", "Solver/Method=newton(preconditioner=mg)")]
        saved = self.raspen(*problem, *sets("Mesh/Cells=640, 416"), ranks=2).directory / "checkpoint.raspen"
        for ranks, cells in ((1, "640, 416"), (3, "64, 96")):
            summary = self.raspen(*problem, *sets(f"Mesh/Cells={cells}", f"Model/Initial solution={saved}", "Solver/Absolute tolerance=1e-6",
                                                  "Output/Format=none"), ranks=ranks).summary
            self.assertEqual(summary["iterations"], 0)
            self.assertWithin(summary["integral"][0], 1.25, 1e-7)

    def test_each_format_opens(self):
        for name in ("format-1", "format-2", "format-3", "format-4"):
            result = self.resume_stored(name, *sets("Time/End=0.1"))
            self.assertIn("resumed after solve 5 ", result.stdout)
            self.assertEqual([len(solve["estimated_error"]) for solve in result.summary["solves"]], [name != "format-1"] * 5 + [1] * 5)
            self.assertWithin(result.summary["maximum"][0], math.exp(-0.1 * math.pi**2), 0.01)
            # The sine's interpolant on 16 cells has this integral.
            self.assertWithin(result.summary["stored"][0] - result.summary["cumulative_flux"]["ends"][0], 1 / 16 / math.tan(math.pi / 32), 1e-8)

    def test_an_adaptive_mesh_of_an_old_format_is_rebuilt(self):
        # Formats 1 and 2 store a mesh alike.
        stored = ROOT / "tests/stored/format-2-adaptive"
        result = self.resume_stored(stored.name, *sets("Adaptivity/Cycles=5"))
        self.assertIn("resumed after solve 4 ", result.stdout)
        straight = self.raspen(stored / "input.prm", *sets("Adaptivity/Cycles=5")).summary
        self.assertEqual(result.summary["cells"], straight["cells"])
        self.assertWithin(result.summary["error"]["l2"], straight["error"]["l2"], 1e-3)
        # With no step, the start is all that there is.
        started = self.raspen(stored / "input.prm", *sets("Adaptivity/Cycles=0", "Mesh/Cells=64", "Solver/Absolute tolerance=1e9", f"Model/Initial solution={stored}"))
        self.assertWithin(started.summary["error"]["l2"], float(result.table("solves.csv")[3]["error_l2"]), 0.2)

    def test_format_1_opens_with_its_default_criterion_named(self):
        result = self.resume_stored("format-1-steady")
        self.assertIn("resumed after solve 1 ", result.stdout)
        self.assertAlmostEqual(result.summary["maximum"][0], 1 / 8, delta=1e-12)
