"""The tables and figures of Dolean et al., from the commands in prm/dolean/ and prm/steps/.

`Prototype` values come from an independent NumPy code with the same conventions.
"""

from harness import ProgramTest, documented_command, sets, sweep


def lits(summaries):
    return [summary["subdomain_solves"] for summary in summaries]


def rows_of(values, length):
    return [values[k:k + length] for k in range(0, len(values), length)]


class Diffusion(ProgramTest):
    def check(self, title, expected):
        result = self.raspen(*documented_command("prm/dolean/diffusion.prm", title), *sets("Output/Format=none"))
        for summary, total in zip(result.summaries, expected, strict=True):
            self.assertEqual(summary["iterations"], 3)
            self.assertWithin(summary["subdomain_solves"], total, 0.05)

    def test_table_4_5(self):
        self.check("Table 4.5", [60, 78, 113, 132, 211, 240, 418, 471])

    def test_table_4_6(self):
        # RASPEN's are the paper's, and ASPIN's the prototype's.
        self.check("Table 4.6", [54, 85, 74, 127, 77, 155, 75, 156])


class SmoothForchheimer(ProgramTest):
    def step_2(self, title, status=0):
        return self.raspen(*documented_command("prm/steps/step-2.prm", title), program="step-2", status=status)

    def test_tables_4_2_to_4_4(self):
        # The prototype's, for overlaps of 1, 3 and 5 cells and 10, 20 and 40 subdomains.
        table = ("5/128 5/235 6/529  5/123 5/231 6/506  5/124 5/226 6/464 "  # ASPIN
                 "4/94  4/176 4/341  4/91  4/175 4/327  4/93  4/171 4/299 "  # RASPEN
                 "5/141 6/214 6/219  5/123 5/138 6/176  5/112 5/128 6/157 "  # two-level ASPIN
                 "3/64  4/112 4/113  3/62  4/87  4/87   3/56  4/76  4/74")  # two-level RASPEN
        summaries = self.step_2("Tables 4.2 to 4.4").summaries
        for summary, entry in zip(summaries, table.split(), strict=True):
            steps, solves = map(int, entry.split("/"))
            self.assertEqual(summary["iterations"], steps)
            # These tables leave out the product with which each GMRES solve starts.
            self.assertWithin(summary["subdomain_solves"] - steps, solves, 0.05)

        # Step by step, for 3 cells and 10 subdomains: GMRES counts, and the largest local ones.
        for run, gmres, local in [(3, [20] * 5, [9, 8, 3, 2, 1]), (12, [19] * 4, [9, 3, 2, 1]),
                                  (21, [20, 19, 18, 20, 23], [9, 8, 3, 2, 1]), (30, [13, 16, 17], [11, 3, 2])]:
            history = summaries[run]["solves"][0]["history"]
            self.assertEqual([step["local_iterations"] for step in history], local)
            for step, count in zip(history, gmres):
                self.assertAlmostEqual(step["linear_iterations"] - 1, count, delta=1)

    def test_solution_of_the_ode(self):
        cells = self.raspen(*sets("I=40"), program="step-2").table("solution.csv")
        for face, value in [(250, 0.5532490037), (500, 0.8466310205), (750, 0.9810045777)]:
            self.assertAlmostEqual((float(cells[face - 1]["u"]) + float(cells[face]["u"])) / 2, value, delta=1e-6)

    def test_figure_2_1(self):
        """After a sweep the residual sits at the interfaces. RAS lowers it slowly, and RASPEN fast."""
        runs = self.step_2("Figure 2.1", status=1).runs
        for run in runs[:4]:
            cells = [k for k, row in enumerate(run.table("solution.csv")) if abs(float(row["residual"])) > 1e-8]
            self.assertEqual(cells, [25 * k + side for k in range(1, 8) for side in (-1, 0)])
        self.assertGreater(runs[3].summary["solves"][0]["residual"], 1e-2)
        self.assertLess(runs[7].summary["solves"][0]["residual"], 1e-8)

    def test_figure_3_1(self):
        result = self.step_2("Figure 3.1", status=1)
        one_level, two_levels = rows_of([s["solves"][0] for s in result.summaries], 5)
        for nasm, aspin, ras, raspen, newton in (one_level, two_levels):
            self.assertFalse(nasm["converged"])
            errors = [step["error"] for step in ras["history"]]
            self.assertEqual(errors, sorted(errors, reverse=True))
            self.assertTrue(raspen["converged"] and aspin["converged"] and newton["converged"])
            self.assertLess(raspen["iterations"], aspin["iterations"])
            self.assertLess(aspin["iterations"], newton["iterations"])
            self.assertLess(raspen["subdomain_solves"], aspin["subdomain_solves"])
        patient = self.raspen(*sets("I=8", "Model/Length=1", "Model/Cells=100", "Solver/Maximum iterations=3000"),
                              *sweep("Solver/Method", ["nasm", "ras"]), program="step-2", status=1).summaries
        self.assertEqual([summary["converged"] for summary in patient], [False, True])
        # At first, two-level RAS is ahead of Newton.
        self.assertLess(two_levels[2]["history"][3]["error"], two_levels[4]["history"][3]["error"])
        self.assertTrue(two_levels[2]["converged"])

    def test_figure_4_5(self):
        aspin, raspen = rows_of(lits(self.step_2("Figure 4.5").summaries), 5)
        self.assertLessEqual(max(raspen[1:]), 1.05 * min(raspen[1:]))
        self.assertGreater(aspin[-1], 1.2 * aspin[1])
        self.assertTrue(all(r < a for r, a in zip(raspen, aspin)))

    def test_other_methods(self):
        # The prototype's GMRES counts and largest local counts, step by step. Here auto is RASPEN, whose steps sraspen takes too.
        raspen = ([19] * 4, [9, 3, 2, 1])
        expected = {"auto": raspen, "sraspen": raspen, "aspen": ([20] * 4, [9, 3, 2, 1]),
                    "raspen(coarse_space=nicolaides)": ([12] * 4, [7, 4, 3, 1]),
                    "newton(preconditioner=asm, coarse_space=mesh)": ([21, 21, *[20] * 9, 22, 25], [0] * 13)}
        runs = self.raspen(*sweep("Solver/Method", expected), program="step-2").runs
        for run, (method, (gmres, local)) in zip(runs, expected.items(), strict=True):
            with self.subTest(method):
                history = run.summary["solves"][0]["history"]
                self.assertEqual([step["local_iterations"] for step in history], local)
                for step, count in zip(history, gmres):
                    self.assertAlmostEqual(step["linear_iterations"] - 1, count, delta=1)
                # The ODE's solution in the middle, up to the error of 250 cells.
                cells = run.table("solution.csv")
                self.assertAlmostEqual((float(cells[124]["u"]) + float(cells[125]["u"])) / 2, 0.8466310205, delta=1e-5)

    def test_clear_refusals(self):
        for assignment, part in [("Solver/Method=oraspen", "set Solver/Method to raspen"), ("Mesh/Cells=1", "unknown section"),
                                 ("Schwarz/Coarse space=rgdsw", "set nicolaides"), ("Model/Cells=5", "would be empty")]:
            self.assertIn(part, self.raspen(*sets(assignment), program="step-2", status=2).stderr)


class RoughForchheimer(ProgramTest):
    def step_2(self, title):
        return self.raspen(*documented_command("prm/steps/step-2-rough.prm", title), program="step-2", status=None).summaries

    def test_table_4_1_and_figures_4_2_and_4_3(self):
        summaries = self.step_2("Table 4.1 and Figures 4.2 and 4.3")
        # As in the paper, one-level ASPIN may fail with little overlap and many subdomains.
        self.assertTrue(all(summary["converged"] for summary in summaries[9:]))
        # By overlap, then by number of subdomains.
        aspin, raspen, aspin_2, raspen_2 = rows_of(rows_of(lits(summaries), 3), 4)
        for overlap in range(4):
            self.assertGreater(raspen[overlap][2], 2.5 * raspen[overlap][0])
            self.assertLess(raspen_2[overlap][2], 1.5 * raspen_2[overlap][0])
            self.assertLess(raspen_2[overlap][2], raspen[overlap][2] / 2)
            self.assertLess(aspin_2[overlap][2], aspin[overlap][2] / 2)
            for n in range(3):
                self.assertLess(raspen[overlap][n], aspin[overlap][n])
                self.assertLess(raspen_2[overlap][n], aspin_2[overlap][n])
        # With 20 subdomains, less overlap costs both, and ASPIN more.
        self.assertGreater(raspen[0][1], raspen[3][1])
        self.assertGreater(aspin[1][1] / aspin[3][1], 2 * raspen[1][1] / raspen[3][1])
        self.assertGreater(aspin_2[0][1], aspin_2[3][1])

    def test_figure_4_4(self):
        """A weaker nonlinearity weakens the dependence on the number of subdomains."""
        summaries = self.step_2("Figure 4.4")
        self.assertTrue(all(summary["converged"] for summary in summaries))
        aspin, raspen = rows_of([max(row) / min(row) for row in rows_of(lits(summaries), 5)], 3)
        self.assertEqual(aspin, sorted(aspin, reverse=True))
        self.assertLess(raspen[2], 1.15)
        self.assertTrue(all(r < a for r, a in zip(raspen, aspin)))
