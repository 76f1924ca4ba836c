"""Runs the built programs as a user would, each test in a directory of its own."""

import base64
import csv
import json
import os
import shlex
import struct
import subprocess
import tempfile
import unittest
import xml.etree.ElementTree as ElementTree
import zlib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("RASPEN_BUILD", ROOT / "build"))
DIFFUSION = ROOT / "prm/gu-kwok/diffusion.prm"
FORCHHEIMER = ROOT / "prm/gu-kwok/forchheimer.prm"

TIMEOUT = int(os.environ.get("RASPEN_TEST_TIMEOUT", 600))

MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    # Open MPI 5 has other names.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def sets(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def sweep(name, values, option="--sweep"):
    return [option, name + "=" + ";".join("{%s}" % value for value in values)]


def cases(*rows):
    """One sweep through dictionaries of assignments, which all have the same keys."""
    words = []
    for name in rows[0]:
        words += sweep(name, [row[name] for row in rows], "--with" if words else "--sweep")
    return words


def documented_command(path, title):
    """The arguments of the command that follows `# title:` in a parameter file."""
    lines = (ROOT / path).read_text().splitlines()
    words = shlex.split(lines[lines.index(f"# {title}:") + 1].lstrip("# "))
    return [ROOT / word if word.startswith("prm/") else word for word in words[1:]]


class Result:
    def __init__(self, directory, process=None):
        self.directory = directory
        if process:
            self.status, self.stdout, self.stderr = process.returncode, process.stdout, process.stderr

    @property
    def summary(self):
        def refuse(constant):
            raise ValueError(constant + " is not JSON")

        return json.loads((self.directory / "summary.json").read_text(), parse_constant=refuse)

    def table(self, name):
        with open(self.directory / name, newline="") as file:
            return list(csv.DictReader(file))

    @property
    def runs(self):
        return [Result(self.directory / f"run-{row['run']}") for row in self.table("sweep.csv")]

    @property
    def summaries(self):
        return [run.summary for run in self.runs]

    @property
    def series(self):
        """The time and the pieces of each solution that solution.pvd lists."""
        solutions = []
        for entry in ElementTree.parse(self.directory / "solution.pvd").iter("DataSet"):
            files = [entry.get("file")]
            if files[0].endswith(".pvtu"):
                files = [p.get("Source") for p in ElementTree.parse(self.directory / files[0]).iter("Piece")]
            solutions.append((float(entry.get("timestep")), [read_vtu(self.directory / f) for f in files]))
        return solutions


def read_vtu(path):
    """Each DataArray by name, as a list of numbers or of tuples."""
    arrays = {}
    for element in ElementTree.parse(path).iter("DataArray"):
        text = element.text.strip()
        n_blocks = struct.unpack_from("I", base64.b64decode(text[:8]))[0]
        header_length = (4 * (3 + n_blocks) + 2) // 3 * 4
        sizes = struct.unpack(f"{3 + n_blocks}I", base64.b64decode(text[:header_length]))[3:]
        packed, data = base64.b64decode(text[header_length:]), b""
        for size in sizes:
            data, packed = data + zlib.decompress(packed[:size]), packed[size:]
        code = {"Float64": "d", "Float32": "f", "Int32": "i", "UInt8": "B"}[element.get("type")]
        width = int(element.get("NumberOfComponents", 1))
        items = struct.iter_unpack(code * width, data)
        arrays[element.get("Name")] = [item if width > 1 else item[0] for item in items]
    return arrays


class ProgramTest(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)
        self.n_runs = 0

    def write(self, text, name="input.prm"):
        path = self.directory / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    def start(self, *arguments, ranks=1, program="raspen", **options):
        command = [str(word) for word in (BUILD / program, *arguments)]
        environment = dict(os.environ)
        if ranks > 1:
            command = ["mpirun", "-np", str(ranks), *command]
            # Launchers that share a session directory remove it under each other's feet.
            session = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            self.addCleanup(session.cleanup)
            environment.update(MPI_ENVIRONMENT, OMPI_MCA_orte_tmpdir_base=session.name)
        return subprocess.Popen(command, cwd=self.directory, env=environment, stdin=subprocess.DEVNULL,
                                stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)

    def launch(self, *arguments, **options):
        with self.start(*arguments, **options) as process:
            try:
                stdout, stderr = process.communicate(timeout=TIMEOUT)
            except subprocess.TimeoutExpired:
                process.kill()
                raise
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def raspen(self, *arguments, status=0, **options):
        self.n_runs += 1
        output = self.directory / f"output-{self.n_runs}"
        # Tests run side by side, so one that is not about threads takes one.
        threads = [] if "--threads" in arguments else ["--threads", 1]
        result = Result(output, self.launch("--output", output, *threads, *arguments, **options))
        if status is not None:
            self.assertEqual(result.status, status, result.stdout[-2000:] + result.stderr)
        return result

    def with_test_models(self, *arguments, **options):
        return self.raspen(*arguments, program="tests/raspen-with-test-models", **options)

    def assertWithin(self, value, expected, fraction, message=None):
        self.assertAlmostEqual(value, expected, delta=fraction * abs(expected), msg=message)
