"""ParaView itself opens the results, and finds in them what the summary says."""

import json
import os
import subprocess
import unittest
from pathlib import Path

from harness import ProgramTest, cases, sets

# ParaView integrates over linear simplices. So other cells get a linear solution, for which that is exact too.
LINEAR = sets("Model/Name=formula", "Boundary all/Dirichlet=1 + x + 2*y + 3*z", "Solver/Tolerance=1e-12")
BOX = sets("Mesh/Upper corner=2", "Mesh/Cells=12", "Schwarz/Subdomains=2", "Solver/Method=oraspen")
CURVED = sets("Model/Source=10*x", "Boundary left/On=left", "Boundary left/Dirichlet=y")
BENT = sets("Model/Name=elasticity", "Model/Body force=0.01", "Boundary left/On=left", "Boundary left/Dirichlet=0", "Mesh/Cells=4",
            "Mesh/Cell type=simplex")
ELEMENTS = [(1, "hypercube", 3), (2, "hypercube", 2), (2, "hypercube", 5), (2, "simplex", 1), (2, "simplex", 2),
            (3, "hypercube", 1), (3, "hypercube", 3), (3, "simplex", 1), (3, "simplex", 2)]


@unittest.skipUnless(os.environ.get("RASPEN_TEST_PARAVIEW"), "RASPEN_TEST_PARAVIEW=1 asks for ParaView")
class ParaView(ProgramTest):
    def read(self, results):
        """For each result, what ParaView sees at each time. It is slow to start, so it starts once."""
        files = [str(result.directory / "solution.pvd") for result in results]
        report = self.directory / "report.json"
        process = subprocess.run(["pvpython", Path(__file__).with_name("read_in_paraview.py"), report, *files],
                                 stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)
        self.assertEqual(process.returncode, 0, process.stderr)
        self.assertNotRegex(process.stdout + process.stderr, r"ERR\||WARN\|")
        seen = json.loads(report.read_text())
        return {result: seen[file] for result, file in zip(results, files)}

    def check(self, result, view, measure):
        self.assertWithin(view["measure"], measure, 1e-6)
        self.assertEqual(view["subdomains"], [0, result.summary["subdomains"] - 1])
        for field, integral in zip(result.summary["fields"], result.summary["integral"], strict=True):
            name, component = (field, 0) if field == "u" else ("displacement", "xyz".index(field[1]))
            self.assertWithin(view["point_integrals"][name][component], integral, 1e-6, field)

    def test_results_open(self):
        empty = self.write("")
        triangles = [empty, *BOX, *CURVED, *sets("Mesh/Cell type=simplex")]
        serial, parallel = (self.raspen(*triangles, ranks=ranks) for ranks in (1, 2))
        in_time = self.raspen(*triangles, ranks=2, *sets("Time/Start=1", "Time/End=1.5", "Time/Step=0.1", "Output/Interval=2",
                                                         "Quantity total/Formula=u"))
        solids = [(dim, self.raspen(empty, *BOX, *BENT, *sets(f"Dimension={dim}"), ranks=ranks)) for dim, ranks in ((2, 1), (3, 2))]
        elements = self.raspen(empty, *LINEAR, *sets("Mesh/Upper corner=2", "Mesh/Cells=3"), *cases(
            *[{"Dimension": dim, "Mesh/Cell type": kind, "Discretization/Degree": degree} for dim, kind, degree in ELEMENTS])).runs
        adapted = self.raspen(empty, *LINEAR, ranks=2, *sets("Mesh/Generator=hyper_L", "Mesh/Refinements=3", "Adaptivity/Cycles=2"))
        # The shear keeps the volume, also of the linear pieces that ParaView integrates over.
        curved = self.raspen(empty, *LINEAR, *sets("Mesh/Cells=2"), *cases(
            *[{"Dimension": dim, "Mesh/Cell type": kind, "Discretization/Degree": degree, "Discretization/Mapping degree": mapping,
               "Mesh/Map": "x; y + x^2" + "; z" * (dim - 2)} for dim in (2, 3)
              for kind, degree, mapping in (("simplex", 1, 2), ("hypercube", 1, 2), ("hypercube", 2, 3), ("hypercube", 4, 2))])).runs
        seen = self.read([serial, parallel, in_time, *(result for _, result in solids), *elements, adapted, *curved])

        for k, result in enumerate(curved):
            with self.subTest("curved", case=k):
                (view,) = seen[result]
                self.assertWithin(view["measure"], 1, 1e-6)
                self.assertEqual(view["cells"], result.summary["cells"])
                self.assertLess(max(abs(y - x * x - round(y - x * x)) for x, y, _ in view["on_bottom_edge"]), 1e-6)

        self.assertIn(".pvtu", (parallel.directory / "solution.pvd").read_text())
        for result in (serial, parallel):
            with self.subTest(ranks=result.summary["ranks"]):
                (view,) = seen[result]
                self.check(result, view, 4)
                self.assertEqual((view["cells"], view["scalars"]), (288, "u"))

        with self.subTest("in time"):
            totals = {round(float(row["time"]), 9): float(row["total"]) for row in in_time.table("solves.csv")}
            self.assertEqual([round(view["time"], 9) for view in seen[in_time]], [1, 1.2, 1.4, 1.5])
            for view in seen[in_time][1:]:
                self.assertWithin(view["point_integrals"]["u"][0], totals[round(view["time"], 9)], 1e-6)

        for dim, result in solids:
            with self.subTest("elasticity", dim=dim):
                (view,) = seen[result]
                self.check(result, view, 2 ** dim)
                self.assertEqual(view["vectors"], "displacement")
                self.assertEqual(view["point_integrals"]["displacement"][dim:], [0] * (3 - dim))

        for (dim, kind, degree), result in zip(ELEMENTS, elements, strict=True):
            with self.subTest(kind, dim=dim, degree=degree):
                (view,) = seen[result]
                self.check(result, view, 2 ** dim)
                self.assertEqual(view["cells"], result.summary["cells"] * (degree ** dim if kind == "hypercube" else 1))
                for slope, flux in zip(range(1, dim + 1), view["cell_integrals"]["flux"]):
                    self.assertWithin(flux, slope * 2 ** dim, 1e-6)

        with self.subTest("adapted"):
            self.assertEqual([(view["time"], view["cells"]) for view in seen[adapted]],
                             [(cycle, solve["cells"]) for cycle, solve in enumerate(adapted.summary["solves"])])
            self.check(adapted, seen[adapted][-1], 3)
