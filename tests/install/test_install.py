"""From a clean directory: the installed package, the .deb, and a PDE outside the tree."""

import json
import math
import shutil
import subprocess

from harness import BUILD, ROOT, ProgramTest


class Installation(ProgramTest):
    def execute(self, *command):
        process = subprocess.run([str(word) for word in command], cwd=self.directory, capture_output=True, text=True)
        self.assertEqual(process.returncode, 0, process.stdout[-3000:] + process.stderr[-3000:])
        return process.stdout

    def summary_of(self, *command):
        self.execute(*command, "--output", "result")
        return json.loads((self.directory / "result/summary.json").read_text())

    def check_main_job(self, program, file="prm/gu-kwok/forchheimer.prm"):
        self.assertNotIn(str(BUILD), self.execute("ldd", program))
        # An independent code has 6.074 on half as many cells each way.
        self.assertWithin(self.summary_of(program, file)["boundary_flux"]["inlet"][0], 6.074, 0.01)


class Installed(Installation):
    def test_program_and_external_pde(self):
        self.execute("cmake", "--install", BUILD, "--prefix", self.directory / "first")
        prefix = (self.directory / "first").rename(self.directory / "moved")
        self.check_main_job(prefix / "bin/raspen")
        for library in ("deal.II 9.", "Trilinos", "p4est", "MPI"):
            self.assertIn(library, self.execute(prefix / "bin/raspen", "--version"))

        own = shutil.copytree(prefix / "share/raspen/examples/own-pde", self.directory / "own")
        self.assertLessEqual(len((own / "soap_film.cc").read_text().splitlines()), 60)
        self.assertLessEqual(len((own / "CMakeLists.txt").read_text().splitlines()), 10)
        self.execute("cmake", "-S", own, "-B", own / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
        self.execute("cmake", "--build", own / "build")
        for command in ([own / "build/soap-film"], [prefix / "bin/raspen", "--plugin", own / "build/libsoap-film-plugin.so"]):
            self.assertLess(self.summary_of(*command, own / "soap-film.prm")["error"]["l2"], 5e-4)
        self.assertIn("agrees", self.execute(own / "build/soap-film", own / "soap-film.prm", "--check-jacobian"))

    def test_debian_package(self):
        self.execute("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.directory)
        package, = self.directory.glob("*.deb")
        self.assertIn("libdeal.ii", self.execute("dpkg-deb", "--field", package, "Depends"))
        self.execute("dpkg-deb", "--extract", package, "root")
        self.check_main_job(self.directory / "root/usr/bin/raspen")

    def test_api_pages(self):
        self.execute("cmake", "--build", BUILD, "--target", "api")
        for words in ("The equations F(u) = b", "A second level", "What subdomains pass", "An approximate inverse"):
            self.assertIn(words, (BUILD / "api/html/annotated.html").read_text())


class BuildTree(Installation):
    def test_a_dealii_program_with_each_of_its_libraries(self):
        for build_type, library in (("Release", "libdeal.ii.so"), ("Debug", "libdeal.ii.g.so")):
            self.execute("cmake", "-S", ROOT / "examples/dealii-program", "-B", build_type, f"-Draspen_DIR={BUILD}", f"-DCMAKE_BUILD_TYPE={build_type}")
            self.assertNotIn("-march=native", self.execute("cmake", "--build", build_type, "--verbose"))
            program = self.directory / build_type / "bratu"
            self.assertEqual([name.split(".so")[0] + ".so" for name in self.execute("ldd", program).split() if name.startswith("libdeal")], [library])
            # Liouville's closed form.
            self.assertAlmostEqual(float(self.execute(program).split()[3]), math.log(24 - 16 * math.sqrt(2)), delta=2e-6)
