"""Lumped storage, capacities, balances, and meshes that follow a front."""

import math

from harness import ROOT, ProgramTest, cases, sets, sweep

FRONTS = ROOT / "prm/fronts"

WALL = """
set Dimension = 1
set Constants = N = 8
subsection Mesh
  set Cells = N
end
subsection Model
  set Name = formula
end
subsection Boundary hot
  set On = left
  set Dirichlet = 1
end
subsection Time
  set End = 4e-4
  set Step = 1e-4
end
"""

# The field is one number, whose stored amount rises by `heat`.
HEATED = """
set Dimension = 1
set Constants = start = 300, heat = 1, Tm = 1000
subsection Mesh
  set Cells = 2
end
subsection Model
  set Name = formula
  set Fields = T
  set Source = heat
  set Initial value = start
end
subsection Time
  set End = 1
  set Step = 0.25
end
"""


class Fronts(ProgramTest):
    def assertBalanced(self, rows, field, tolerance, stored=None):
        stored = stored or "stored_" + field
        self.assertEqual(rows[0]["solve"], "0")
        size = max(abs(float(row[stored])) for row in rows)
        for row in rows:
            inflow = sum(float(value) for name, value in row.items() if name.startswith("cumulative_flux_"))
            self.assertAlmostEqual(float(row[stored]) - float(rows[0][stored]), inflow, delta=tolerance * size)

    def assertBetween(self, rows, field, least, most):
        slack = 1e-7 * (most - least)
        self.assertGreaterEqual(min(float(row["minimum_" + field]) for row in rows), least - slack)
        self.assertLessEqual(max(float(row["maximum_" + field]) for row in rows), most + slack)

    def test_a_heated_wall_undershoots_unless_its_storage_is_lumped(self):
        wall = self.write(WALL)
        self.assertLess(self.raspen(wall).summary["minimum"][0], -1e-3)
        rows = [{"Dimension": dim, "Mesh/Cell type": cells, "Solver/Method": method}
                for dim, cells, method in ((1, "hypercube", "newton"), (2, "simplex", "raspen(subdomains=4)"), (3, "hypercube", "oraspen(subdomains=2)"))]
        for run in self.raspen(wall, "--set", "Discretization/Storage quadrature=nodal", *cases(*rows), ranks=2).runs:
            self.assertBetween(run.table("solves.csv"), "u", 0, 1)
            self.assertBalanced(run.table("solves.csv"), "u", 1e-8)

    def test_lumping_gives_the_difference_scheme(self):
        # A sine is its eigenvector. Two fields of two degrees each get their own rule.
        summary = self.raspen(self.write(WALL), *sets("Discretization/Storage quadrature=nodal", "Boundary hot/On=left, right", "Boundary hot/Dirichlet=0", "Model/Fields=v, u",
                                                      "Discretization/Degree=4, 1", "Model/Initial value=sin(pi*x)", "Time/End=0.04", "Time/Step=0.01")).summary
        for found, rate in zip(summary["maximum"], (math.pi**2, 4 * 64 * math.sin(math.pi / 16) ** 2)):
            self.assertWithin(found, (1 + 0.01 * rate) ** -4, 1e-7)
        self.assertIn("no positive mass", self.raspen(self.write(WALL), *sets("Dimension=2", "Mesh/Cell type=simplex", "Discretization/Degree=2",
                                                                              "Discretization/Storage quadrature=nodal"), status=2).stderr)

    def test_celia(self):
        for run in self.raspen(FRONTS / "celia.prm", *cases({"Time/Scheme": "backward euler", "Time/Tolerance": "", "Time/Step": 120, "Discretization/Stabilization": "upwind"},
                                                            {"Time/Scheme": "backward euler", "Time/Tolerance": "", "Time/Step": 1, "Discretization/Stabilization": "none"},
                                                            {"Time/Scheme": "bdf2", "Time/Tolerance": 0.1, "Time/Step": 1, "Discretization/Stabilization": "upwind"}),
                               "--set", "Discretization/Storage quadrature=nodal").runs:
            self.assertBetween(run.table("solves.csv"), "h", -61.5, -20.7)
            self.assertBalanced(run.table("solves.csv"), "h", 1e-9, "water")

    def test_rain_ponds_on_dry_loam_over_sand(self):
        for run in self.raspen(FRONTS / "loam-over-sand.prm", *sweep("Solver/Method", ["auto", "raspen(subdomains=4)", "oraspen(subdomains=4)"])).runs:
            rows = run.table("solves.csv")
            self.assertBalanced(rows, "h", 1e-7)
            # The loam drains a little before the front comes.
            self.assertBetween(rows, "h", -1000.1, 1)
            self.assertWithin(run.summary["cumulative_flux"]["rain"][0], 40, 1e-12)
            self.assertEqual((float(rows[1]["flux_runoff_h"]), run.summary["contact"]["runoff"]["extent"]), (0, [1]))

    def test_dry_soil_stays_between_its_data(self):
        for run in self.raspen(ROOT / "prm/hard/dry-soil.prm", *sets("N=16", "Discretization/Stabilization=upwind", "Time/End=0.2", "Time/Step=0.02", "Model/Flux=[-K, 0]",
                                                                     "Boundary pond/Where=", "Boundary pond/Dirichlet=if(y <= 25, -1, dry)"),
                               *sweep("Mesh/Cell type", ["hypercube", "simplex"])).runs:
            self.assertBetween(run.table("solves.csv"), "h", -1000, -1)

    def test_stefan(self):
        s = 0.3834099
        self.assertAlmostEqual(1 / math.erf(s) - 0.5 / math.erfc(s), 2 * s * math.sqrt(math.pi) * math.exp(s * s), delta=1e-5)
        for run in self.raspen(FRONTS / "stefan.prm", *sweep("Solver/Method", ["auto", "raspen(subdomains=4)"])).runs:
            self.assertWithin(run.summary["quantities"]["melt"], 2 * s, 0.01)
            self.assertWithin(run.summary["boundary_flux"]["wall"][0], 1 / math.sqrt(math.pi) / math.erf(s), 0.01)
            self.assertLess(run.summary["error"]["l2"], 0.005)
            self.assertBalanced(run.table("solves.csv"), "T", 1e-8)

    def test_a_capacity_stores_its_integral(self):
        self.write("T,cp\n300,450\n600,570\n1000,1400\n1100,620\n", "cp.csv")
        for capacity, heat in [("2", 2 * 800), ("T", (1100**2 - 300**2) / 2), ("1/T^2", 1 / 300 - 1 / 1100), ("sqrt(T)", (1100**1.5 - 300**1.5) / 1.5),
                               ("exp(-5000/T)/T^2", (math.exp(-50 / 11) - math.exp(-50 / 3)) / 5000),
                               ("cp(T)", 300 * 510 + 400 * 985 + 100 * 1010),
                               ("1 + 100*exp(-((T - Tm)/0.01)^2)", 800 + math.sqrt(math.pi)),
                               ("1 + 3000*exp(-(3000*ln(T/700))^2)/T", 800 + math.sqrt(math.pi)), ("1 + 10*exp(-100*(T^2 - 1401*T + 700.5^2))", 800 + math.sqrt(math.pi)),
                               ("1 + 50*(1 - tanh((T - Tm)/0.1)^2)", 810), ("if(abs(T - 777.7) < 0.001, 1001, 1)", 802),
                               ("if(x < 5, 3, 1)*(1 + (x > -1)*T/100)", 2400 + 3 * (1100**2 - 300**2) / 200),
                               ("1 + if(T > if(x < 5, 400, 500), 1, 0)", 1500)]:
            summary = self.raspen(self.write(HEATED), *sets("Definitions/cp=table(cp.csv, linear)", f"Model/Capacity={capacity}", f"heat={heat!r}")).summary
            self.assertWithin(summary["maximum"][0], 1100, 1e-8, capacity)

    def test_bad_capacities(self):
        for assignments, words in [(["Model/Capacity=1", "Model/Storage=T"], "keep one"), (["Model/Capacity=exp(T*x)"], "as Storage")]:
            self.assertIn(words, self.raspen(self.write(HEATED), *sets(*assignments), status=2).stderr)

    def test_the_initial_time_has_a_row(self):
        result = self.raspen(self.write(WALL), *sets("Time/Start=2", "Time/End=3", "Time/Step=0.5", "Model/Initial value=1 + x"))
        rows = result.table("solves.csv")
        self.assertEqual([(row["solve"], float(row["time"])) for row in rows], [("0", 2), ("1", 2.5), ("2", 3)])
        self.assertAlmostEqual(float(rows[0]["integral_u"]), 1.5)
        self.assertAlmostEqual(result.summary["initial"]["boundary_flux"]["hot"][0], -1)
        self.assertEqual(len(result.summary["solves"]), 2)

    def test_a_shock_is_followed_with_a_fifth_of_the_cells(self):
        shorter = sets("Time/End=0.1", "Output/Format=none")
        adapted = self.raspen(FRONTS / "burgers.prm", *shorter)
        uniform = self.raspen(FRONTS / "burgers.prm", *shorter, *sets("N=128", "Adaptivity/Cycles=0")).summary
        self.assertLess(max(solve["cells"] for solve in adapted.summary["solves"]), uniform["cells"] / 5)
        self.assertLess(adapted.summary["error"]["l2"], 1.1 * uniform["error"]["l2"])
        self.assertBalanced(adapted.table("solves.csv"), "u", 1e-8)

    def test_adapted_meshes_keep_what_is_stored_and_the_extremes(self):
        column = [FRONTS / "celia.prm", *sets("Adaptivity/Cycles=2", "Adaptivity/Tolerance=0.01", "Time/Step=40", "Time/End=800", "Model/Flux=-K*grad(x)")]
        for dim, cells, method, ranks in ((1, "10", "newton", 3), (1, "10", "raspen(subdomains=2)", 1), (2, "10, 2", "oraspen(subdomains=2)", 2), (3, "10, 1, 1", "auto", 1)):
            rows = self.raspen(*column, *sets(f"Dimension={dim}", f"Mesh/Cells={cells}", f"Mesh/Upper corner={', '.join(['40', '4', '4'][:dim])}", f"Solver/Method={method}"),
                               ranks=ranks).table("solves.csv")
            self.assertBalanced(rows, "h", 1e-8)
            self.assertBetween(rows, "h", -61.6 if dim > 1 else -61.5, -20.7)
            counts = [int(row["cells"]) for row in rows]
            self.assertTrue(any(a < b for a, b in zip(counts, counts[1:])) and any(a > b for a, b in zip(counts, counts[1:])), counts)

    def test_a_change_of_the_mesh_costs_adaptive_steps_little(self):
        lumped = sets("Discretization/Storage quadrature=nodal", "Time/End=0.01", "Time/Scheme=bdf2", "Time/Tolerance=1e-3", "Model/Exact solution=erfc(x/(2*sqrt(t)))")
        uniform, adapted = self.raspen(self.write(WALL), *lumped, *cases({"N": 256, "Adaptivity/Cycles": 0}, {"N": 8, "Adaptivity/Cycles": 5})).summaries
        self.assertLess(len(adapted["solves"]), 1.5 * len(uniform["solves"]))
        self.assertLess(adapted["error"]["l2"], 1e-3)

    def test_a_bump_spreads_over_periodic_sides_of_degree_two(self):
        bump = sets("Dimension=2", "N=4", "Discretization/Degree=2", "Mesh/Periodic=left : right", "Boundary hot/On=top", "Boundary hot/Dirichlet=", "Model/Storage=u + u^3",
                    "Model/Initial value=exp(-100*((x - 0.25)^2 + (y - 0.5)^2))", "Adaptivity/Cycles=3", "Time/End=0.2", "Time/Step=0.01", "Time/Scheme=bdf2")
        rows = self.raspen(self.write(WALL), *bump).table("solves.csv")
        self.assertBalanced(rows, "u", 1e-8)
        self.assertLess(int(rows[-1]["cells"]), int(rows[0]["cells"]) / 4)

    def test_a_resumed_run_has_the_same_meshes_and_balance(self):
        for run, ranks in (([FRONTS / "burgers.prm", *sets("N=8", "nu=0.01", "Time/Step=0.02")], 2),
                           ([FRONTS / "loam-over-sand.prm", *sets("N=20", "Adaptivity/Cycles=2", "Time/Step=0.02", "rain=40", "Time/Scheme=bdf2")], 1)):
            whole = self.raspen(*run, "--set", "Time/End=0.2")
            part = self.raspen(*run, "--set", "Time/End=0.1")
            self.assertEqual(self.launch(*run, "--set", "Time/End=0.2", "--output", part.directory, "--resume", ranks=ranks).returncode, 0)
            for row, expected in zip(part.table("solves.csv"), whole.table("solves.csv"), strict=True):
                for name in row:
                    if name.startswith(("cells", "stored", "cumulative")):
                        self.assertAlmostEqual(float(row[name]), float(expected[name]), delta=1e-7, msg=name)
