"""The steps, the example and the parameter files of each release, taken from git, against today's library."""

import math
import subprocess

from harness import BUILD, ROOT, sets
from install.test_install import Installation

STEPS = """
cmake_minimum_required(VERSION 3.18)
project(steps CXX)
find_package(raspen REQUIRED)
foreach(step step-1 step-2 step-3)
  add_executable(${step} source/steps/${step}.cc)
  target_link_libraries(${step} raspen::raspen)
  target_compile_definitions(${step} PRIVATE STEP_INPUT="${PROJECT_SOURCE_DIR}/prm/steps/${step}.prm")
endforeach()
"""


class Release(Installation):
    COMMIT = "da3a1ce"

    def setUp(self):
        super().setUp()
        if subprocess.run(["git", "-C", ROOT, "cat-file", "-e", self.COMMIT], capture_output=True).returncode != 0:
            self.skipTest("this copy of raspen lacks its history")
        self.execute("git", "-C", ROOT, "archive", "--output", self.directory / "release.tar", self.COMMIT, "source/steps", "examples", "prm")
        self.execute("tar", "--extract", "--file", "release.tar")

    def build(self, source):
        self.execute("cmake", "-S", source, "-B", "build", "-G", "Ninja", f"-Draspen_DIR={BUILD}", "-DCMAKE_BUILD_TYPE=Plain")
        self.execute("cmake", "--build", "build", "--parallel", "1")

    def test_steps(self):
        self.write(STEPS, "CMakeLists.txt")
        self.build(".")
        self.assertWithin(self.summary_of("build/step-1")["boundary_flux"]["outlet"][0], (math.cos(1) - 1) / 2, 1e-5)
        for step in ("step-2", "step-3"):
            self.assertTrue(self.summary_of("build/" + step)["converged"])

    def test_example(self):
        self.build("examples/own-pde")
        for command in (["build/soap-film"], [BUILD / "raspen", "--plugin", "build/libsoap-film-plugin.so"]):
            self.assertLess(self.summary_of(*command, "examples/own-pde/soap-film.prm")["error"]["l2"], 5e-4)

    def test_parameter_files(self):
        """Other tests solve those that are still the same."""
        files = [file for file in self.directory.glob("prm/*/*.prm") if file.parent.name != "steps"]
        self.assertGreater(len(files), 30)
        for file in files:
            today = ROOT / file.relative_to(self.directory)
            if not today.exists() or today.read_text() != file.read_text():
                with self.subTest(file.name):
                    # The arch takes multiples of 50, and the cavity needs its coarser meshes.
                    self.assertTrue(self.raspen(file, *sets("N=128" if file.stem == "cavity" else "N=100", "Output/Format=none")).summary["converged"])
