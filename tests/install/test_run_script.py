"""./run, with stand-ins for CMake and for the packages."""

import os
import shutil
import subprocess

from harness import ROOT, ProgramTest

# It notes how it is called, and leaves what ./run looks for.
CMAKE = """#!/bin/sh
echo "$1" >> calls
mkdir -p build/tests/CMakeFiles/unit-tests.dir
touch build/build.ninja
printf '#!/bin/sh\\n' > build/raspen
chmod +x build/raspen
"""
DPKG_QUERY = """#!/bin/sh
echo "$4" >> asked
echo installed
"""


class RunScript(ProgramTest):
    def setUp(self):
        super().setUp()
        shutil.copy(ROOT / "run", self.directory)
        shutil.copytree(ROOT / "cmake", self.directory / "cmake")
        for name, text in (("cmake", CMAKE), ("dpkg-query", DPKG_QUERY), ("ctest", "#!/bin/sh\n"), ("apt-get", "#!/bin/sh\nexit 1\n")):
            self.write(text, "bin/" + name).chmod(0o755)
        self.database = self.write("", "dpkg/status")

    def run_script(self, argument, **variables):
        """Returns whether CMake has looked for the tools, and the packages that were wanted."""
        calls, asked = self.write("", "calls"), self.write("", "asked")
        environment = {"PATH": f"{self.directory}/bin:{os.environ['PATH']}", "DPKG_ADMINDIR": str(self.database.parent), **variables}
        process = subprocess.run(["./run", argument], cwd=self.directory, env=environment, capture_output=True, text=True)
        self.assertEqual(process.returncode, 0, process.stderr)
        return "-S" in calls.read_text().split(), asked.read_text().split()

    def test_cmake_looks_again_for_what_may_have_arrived(self):
        self.assertEqual([self.run_script(argument)[0] for argument in ("a.prm", "a.prm", "--test", "a.prm")], [True, False, True, False])
        later = (self.directory / "build/.configured").stat().st_mtime + 1
        os.utime(self.database, (later, later))
        self.assertTrue(self.run_script("a.prm")[0])

    def test_paraview_is_installed_only_if_it_is_asked_for(self):
        self.assertNotIn("paraview", self.run_script("--test")[1])
        self.assertIn("paraview", self.run_script("--test", RASPEN_TEST_PARAVIEW="1")[1])
