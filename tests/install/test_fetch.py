"""A project that fetches raspen from a git URL, without the optional libraries."""

import os
import re
import shutil
import unittest

from harness import DIFFUSION, ROOT, sets
from install.test_install import Installation

PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(mine CXX)
include(FetchContent)
FetchContent_Declare(raspen GIT_REPOSITORY file://{repository} GIT_TAG main)
FetchContent_MakeAvailable(raspen)
add_executable(mine main.cc)
target_link_libraries(mine raspen::raspen)
"""


class Fetched(Installation):
    def setUp(self):
        super().setUp()
        repository = self.directory / "repository"
        for name in ("cmake", "include", "source"):
            shutil.copytree(ROOT / name, repository / name)
        shutil.copy(ROOT / "CMakeLists.txt", repository)
        for command in (["init", "--initial-branch=main"], ["add", "."], ["commit", "--message=raspen"]):
            self.execute("git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost", *command)

        self.write(PROJECT.format(repository=repository), "CMakeLists.txt")
        shutil.copy(ROOT / "source/main.cc", self.directory)
        # Without optimisation it takes half the time.
        self.execute("cmake", "-S", ".", "-B", "build", "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Plain",
                     *[f"-DRASPEN_{name}=OFF" for name in ("GMSH", "ML", "MUMPS", "SPECTRA")])

    def test_the_program_and_what_stands_in_for_the_libraries_compile(self):
        stand_ins = [path for path in (ROOT / "source").rglob("*.cc") if re.search("RASPEN_WITH_(GMSH|ML|MUMPS|SPECTRA)", path.read_text())]
        objects = [f"_deps/raspen-build/CMakeFiles/raspen_objects.dir/{path.relative_to(ROOT)}.o" for path in stand_ins]
        self.execute("ninja", "-C", "build", "-j1", "CMakeFiles/mine.dir/main.cc.o", *objects)
        self.assertGreater(len(objects), 3)
        self.assertTrue(all((self.directory / "build" / name).exists() for name in objects))

    @unittest.skipUnless(os.environ.get("RASPEN_TEST_REBUILD"), "it builds the whole library again")
    def test_main_job(self):
        self.execute("cmake", "--build", "build", "--parallel", "2")
        self.check_main_job(self.directory / "build/mine", ROOT / "prm/gu-kwok/forchheimer.prm")

        mine = self.directory / "build/mine"
        self.assertIn("Gmsh", self.raspen(ROOT / "prm/gallery/magnet.prm", program=mine, status=2).stderr)
        for preconditioner in ("amg", "ic"):
            self.assertIn("ML", self.raspen(DIFFUSION, *sets(f"Solver/Method=newton(preconditioner={preconditioner})"), program=mine, status=2).stderr)
        self.assertTrue(self.raspen(DIFFUSION, *sets("Solver/Method=auto"), program=mine).summary["converged"])
        self.assertIn("MUMPS", self.raspen(DIFFUSION, *sets("Solver/Method=newton(preconditioner=mumps)"), program=mine, status=2).stderr)
        self.assertIn("Spectra", self.raspen(DIFFUSION, *sets("Schwarz/Coarse space=geneo"), program=mine, status=2).stderr)
