"""A project that fetches raspen from a git URL. It builds the whole library again, without the optional ones."""

import shutil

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
    def test_main_job(self):
        repository = self.directory / "repository"
        for name in ("cmake", "include", "source"):
            shutil.copytree(ROOT / name, repository / name)
        shutil.copy(ROOT / "CMakeLists.txt", repository)
        for command in (["init", "--initial-branch=main"], ["add", "."], ["commit", "--message=raspen"]):
            self.execute("git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost", *command)

        self.write(PROJECT.format(repository=repository), "CMakeLists.txt")
        shutil.copy(ROOT / "source/main.cc", self.directory)
        # Without optimisation it takes half the time.
        self.execute("cmake", "-S", ".", "-B", "build", "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Plain", "-DRASPEN_GMSH=OFF", "-DRASPEN_ML=OFF", "-DRASPEN_MUMPS=OFF")
        self.execute("cmake", "--build", "build", "--parallel", "2")
        self.check_main_job(self.directory / "build/mine", ROOT / "prm/gu-kwok/forchheimer.prm")

        mine = self.directory / "build/mine"
        self.assertIn("Gmsh", self.raspen(ROOT / "prm/gallery/magnet.prm", program=mine, status=2).stderr)
        for preconditioner in ("amg", "ic"):
            self.assertIn("ML", self.raspen(DIFFUSION, *sets(f"Solver/Method=newton(preconditioner={preconditioner})"), program=mine, status=2).stderr)
        self.assertTrue(self.raspen(DIFFUSION, *sets("Solver/Method=auto"), program=mine).summary["converged"])
        self.assertIn("MUMPS", self.raspen(DIFFUSION, *sets("Solver/Method=newton(preconditioner=mumps)"), program=mine, status=2).stderr)
