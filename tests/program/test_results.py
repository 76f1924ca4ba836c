"""The files that a run leaves."""

import math
import xml.etree.ElementTree as ElementTree

from harness import DIFFUSION, ProgramTest, Result, cases, sets, sweep

SVG = "{http://www.w3.org/2000/svg}"
LINEAR = sets("Model/Name=forchheimer", "Model/Permeability=2", "Boundary all/Dirichlet=1 + x + 2*y + 3*z",
              "Mesh/Cells=4", "Schwarz/Subdomains=2", "Solver/Tolerance=1e-12")


def volume(kind, corners):
    """Of a VTK cell with parallel sides; negative if it is inverted."""
    edges, factor = {3: ([1], 1), 5: ([1, 2], 1 / 2), 22: ([1, 2], 1 / 2), 9: ([1, 3], 1),
                     10: ([1, 2, 3], 1 / 6), 24: ([1, 2, 3], 1 / 6), 12: ([1, 3, 4], 1)}[kind]
    rows = [[corners[k][d] - corners[0][d] for d in range(3)] for k in edges] + [[0, 1, 0], [0, 0, 1]][len(edges) - 1:]
    return factor * sum(rows[0][d] * (rows[1][d - 2] * rows[2][d - 1] - rows[1][d - 1] * rows[2][d - 2]) for d in range(3))


class Results(ProgramTest):
    def test_vtu_holds_the_solution_the_flux_and_the_subdomains(self):
        rows = [{"Dimension": dim, "Mesh/Cell type": kind, "Discretization/Degree": degree}
                for dim in (1, 2, 3) for kind, degree in (("hypercube", 1), ("hypercube", 3), ("simplex", 1), ("simplex", 2))]
        for ranks in (1, 3):
            for row, run in zip(rows, self.raspen(self.write(""), *LINEAR, *cases(*rows), ranks=ranks).runs, strict=True):
                dim, total = row["Dimension"], 0
                [(_, pieces)] = run.series
                for piece in pieces:
                    for (x, y, z), u in zip(piece["Points"], piece["u"], strict=True):
                        self.assertAlmostEqual(u, 1 + x + 2 * y + 3 * z, delta=1e-9)
                    for start, end, kind, flux, subdomain in zip([0] + piece["offsets"][:-1], piece["offsets"], piece["types"],
                                                                 piece["flux"], piece["subdomain"], strict=True):
                        corners = [piece["Points"][node] for node in piece["connectivity"][start:end]]
                        self.assertGreater(volume(kind, corners), 0, row)
                        total += volume(kind, corners)
                        self.assertEqual([round(f, 4) for f in flux], [2, 4, 6][:dim] + [0] * (3 - dim))
                        centre = [sum(corner[d] for corner in corners) / len(corners) for d in range(3)]
                        self.assertEqual(subdomain, sum(2 ** d * (centre[d] > 0.5) for d in range(3)))
                self.assertAlmostEqual(total, 1, msg=row)

    def test_summary_tables_and_terminal_agree(self):
        result = self.raspen(DIFFUSION, *sets("Constants=N=4, m=10, s=1", "Model/Source=s*x", "Continuation/Constant=s",
                                              "Continuation/Values=1, 2.5, 4"))
        summary, solves, history = result.summary, result.table("solves.csv"), result.table("history.csv")
        self.assertEqual([summary[key] for key in ("format", "fields", "cells", "unknowns", "subdomains", "reason")],
                         [1, ["u"], 3200, 1681, 16, "relative tolerance"])
        self.assertEqual(set(summary["seconds"]), {"setup", "solve", "output"})
        self.assertGreater(summary["peak_memory_mb"], 10)
        for key in ("iterations", "linear_iterations", "subdomain_solves"):
            self.assertEqual(summary[key], sum(solve[key] for solve in summary["solves"]))
            self.assertEqual(summary[key], sum(int(row[key]) for row in solves))

        steps = [step for solve in summary["solves"] for step in solve["history"]]
        self.assertEqual([float(row["residual"]) for row in history], [step["residual"] for step in steps])
        self.assertEqual(summary["subdomain_solves"], sum(s["linear_iterations"] + s["local_iterations"] for s in steps))
        for row, step in zip(history, steps):
            self.assertLessEqual(int(row["local_iterations_min"]), int(row["local_iterations"]))
            self.assertIn("%.3e" % step["residual"], result.stdout)
        for row, s in zip(solves, (1, 2.5, 4), strict=True):
            self.assertEqual(float(row["s"]), s)
            self.assertAlmostEqual(float(row["flux_outlet_u"]), -s / 2, delta=1e-7)
        self.assertEqual(float(solves[-1]["probe_3_u"]), summary["probes"][2]["value"][0])
        self.assertEqual([time for time, _ in result.series], [1, 2.5, 4])

        curves = ElementTree.parse(result.directory / "convergence.svg").iter(SVG + "polyline")
        self.assertEqual([len(curve.get("points").split()) for curve in curves],
                         [solve["iterations"] + 1 for solve in summary["solves"]])

    def test_resolved_input_repeats_the_run(self):
        first = self.raspen(DIFFUSION, *sets("N=3", 'Boundary "odd", #1/On=top', 'Boundary "odd", #1/Neumann=-u',
                                             "Solver/Method=raspen(overlap=3)"))
        again = self.raspen(first.directory / "parameters.prm")
        for key in ("method", "cells", "solves", "probes", "boundary_flux"):
            self.assertEqual(first.summary[key], again.summary[key])
        self.assertIn('flux_"odd", #1_u', again.table("solves.csv")[0])

    def test_sweep_is_a_product_and_outlives_a_failure(self):
        result = self.raspen(DIFFUSION, "--sweep", "N=1;2", "--with", "Output/Probes={0,0;1,1};0.5,0",
                             "--sweep", "Solver/Maximum iterations=1;20", *sets("Model/Exact solution=1"), status=1)
        rows = result.table("sweep.csv")
        self.assertEqual([(row["N"], row["Output/Probes"], row["Solver/Maximum iterations"], row["converged"]) for row in rows],
                         [("1", "0,0;1,1", "1", "false"), ("1", "0,0;1,1", "20", "true"),
                          ("2", "0.5,0", "1", "false"), ("2", "0.5,0", "20", "true")])
        for row, summary in zip(rows, result.summaries):
            self.assertEqual(int(row["subdomain_solves"]), summary["subdomain_solves"])
            self.assertEqual(float(row["error_l2"]), summary["error"]["l2"])
            self.assertEqual(float(row["seconds_solve"]), summary["seconds"]["solve"])
        self.assertIn("2 of 4 runs failed", result.stderr)

    def test_sweep_table_has_probes_and_fluxes(self):
        result = self.raspen(DIFFUSION, *sets("Constants=N=2, m=4, s=1", "Model/Source=s*x"), *sweep("s", [1, 3]))
        for row, summary, s in zip(result.table("sweep.csv"), result.summaries, (1, 3), strict=True):
            self.assertAlmostEqual(float(row["flux_outlet_u"]), -s / 2, delta=1e-6)
            self.assertEqual([float(row[f"probe_{k}_u"]) for k in (1, 2, 3)], [probe["value"][0] for probe in summary["probes"]])

    def test_sweep_figure_spaces_steps_and_factors_evenly(self):
        for values in ([1, 2, 3, 4, 5], [1, 2, 4, 8], [1e-6, 1e-3, 1]):
            result = self.raspen(DIFFUSION, *sets("Constants=N=2, m=4, s=1", "Model/Source=s*x"), *sweep("s", values))
            curve = next(ElementTree.parse(result.directory / "sweep.svg").iter(SVG + "polyline"))
            x = [float(point.split(",")[0]) for point in curve.get("points").split()]
            self.assertEqual(len(x), len(values))
            for left, right in zip(x, x[1:]):
                self.assertAlmostEqual(right - left, (x[-1] - x[0]) / (len(x) - 1), delta=0.01, msg=values)

    def test_sweep_figure_has_a_logarithmic_axis_for_counts_far_apart(self):
        # On a linear problem, Newton's method takes one step or two, and a tenth of its step gains a digit in 22.
        result = self.raspen(self.write(""), *sets("Model/Name=formula", "Model/Source=1", "Boundary all/Dirichlet=0", "Mesh/Cells=4",
                                                   "Solver/Method=newton(line_search=none)", "Solver/Maximum iterations=500"),
                             *sweep("Solver/Damping", [0.1, 0.5, 1]))
        counts = [math.log(int(row["iterations"])) for row in result.table("sweep.csv")]
        curve = next(ElementTree.parse(result.directory / "sweep.svg").iter(SVG + "polyline"))
        y = [float(point.split(",")[1]) for point in curve.get("points").split()]
        self.assertAlmostEqual((y[1] - y[0]) / (y[2] - y[0]), (counts[1] - counts[0]) / (counts[2] - counts[0]), delta=1e-3)

    def test_sweep_legend_names_only_what_differs(self):
        methods = [f"newton(line_search=bt, preconditioner={name}, coarse_space=none)" for name in ("ras", "asm")]
        result = self.raspen(DIFFUSION, *sets("m=4"), *sweep("Schwarz/Overlap", [1]), *sweep("N", [2, 3]), *sweep("Solver/Method", methods))

        def legend(figure):
            return {text.text for text in ElementTree.parse(result.directory / figure).iter(SVG + "text") if " = " in (text.text or "")}

        labels = {"Method = ... preconditioner=ras...", "Method = ... preconditioner=asm..."}
        self.assertEqual(legend("sweep.svg"), labels)
        self.assertEqual(legend("convergence.svg"), {f"N = {n}, {label}" for n in (2, 3) for label in labels})

    def test_sweep_outlives_a_run_that_does_not_fit_its_mesh(self):
        result = self.raspen(DIFFUSION, *sweep("Schwarz/Subdomains", [99, 2]), status=1, ranks=2)
        self.assertEqual([row["converged"] for row in result.table("sweep.csv")], ["false", "true"])

    def test_default_directory_quiet_and_no_format(self):
        process = self.launch(DIFFUSION, "--quiet", *sets("Output/Format=none"))
        self.assertEqual((process.returncode, process.stdout, process.stderr), (0, "", ""))
        self.assertEqual({file.name for file in (self.directory / "output/diffusion").iterdir()},
                         {"summary.json", "parameters.prm", "history.csv", "solves.csv", "convergence.svg"})

    def test_failed_run_does_not_show_an_earlier_solution(self):
        self.launch(DIFFUSION)
        self.assertEqual(self.launch(DIFFUSION, *sets("Solver/Maximum iterations=1")).returncode, 1)
        self.assertEqual(Result(self.directory / "output/diffusion").series, [])

    def test_users_own_parameters_file_is_spared(self):
        own = self.write("# mine\n" + DIFFUSION.read_text(), "parameters.prm")
        self.assertEqual(self.launch(own, "--output", ".").returncode, 2)
        self.assertTrue(own.read_text().startswith("# mine"))

    def test_write_that_fails_on_one_rank_ends_all(self):
        (self.directory / "output-1/solution-0000.1.vtu").mkdir(parents=True)
        result = self.raspen(DIFFUSION, ranks=3, status=3)
        self.assertEqual(result.stderr.count("cannot write"), 1, result.stderr)
        self.assertEqual(self.launch(DIFFUSION, "--output", self.write("") / "below-a-file").returncode, 3)
