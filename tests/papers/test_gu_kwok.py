"""Gu and Kwok's tables and figures, from the commands in the files of prm/gu-kwok/.

`Paper` values are theirs. `Prototype` values come from an independent NumPy code with the same conventions.
"""

from harness import DIFFUSION, FORCHHEIMER, ProgramTest, cases, documented_command, sets, sweep

NO_VTU = sets("Output/Format=none")

# (N, H/h): for RASPEN and ORASPEN, the paper's Nits and Lits and the prototype's GMRES counts.
DIFFUSION_COUNTS = {
    (2, 10): [(3, 59, [15, 17, 19]), (2, 34, [13, 14])],
    (4, 10): [(3, 113, [31, 34, 37]), (2, 51, [21, 24])],
    (8, 10): [(3, 211, [61, 66, 72]), (3, 133, [36, 41, 48])],
    (16, 10): [(3, 418, [122, 134, 147]), (3, 247, [71, 79, 89])],
    (4, 20): [(3, 152, [43, 48, 53]), (2, 57, [24, 27])],
    (4, 40): [(3, 208, [60, 66, 74]), (2, 66, [28, 32])],
}

# (N, method, beta): the paper's Nits and Lits, and the prototype's.
FORCHHEIMER_COUNTS = {
    (2, "raspen", 0.1): ((3, 112), (3, 101)), (2, "raspen", 1): ((3, 109), (3, 98)),
    (2, "oraspen", 0.1): ((3, 70), (3, 64)), (2, "oraspen", 1): ((2, 43), (2, 43)),
    (4, "raspen", 0.1): ((3, 158), (3, 156)), (4, "raspen", 1): ((2, 101), (3, 168)),
    (4, "oraspen", 0.1): ((3, 103), (4, 143)), (4, "oraspen", 1): ((2, 69), (3, 111)),
    (8, "raspen", 0.1): ((3, 236), (3, 221)), (8, "raspen", 1): ((3, 232), (2, 141)),
    (8, "oraspen", 0.1): ((4, 218), (4, 200)), (8, "oraspen", 1): ((3, 161), (3, 151)),
}
# These rows are held to the prototype; doc/gu-kwok.md says why.
ONE_STEP_APART = {(4, "oraspen", 0.1), (4, "raspen", 1), (4, "oraspen", 1), (8, "raspen", 1)}


def counts(solve):
    return solve["iterations"], solve["subdomain_solves"]


class Tables(ProgramTest):
    def check_diffusion(self, title, rows):
        summaries = self.raspen(*documented_command("prm/gu-kwok/tables-1-2.prm", title), *NO_VTU).summaries
        expected = [entry for row in rows for entry in DIFFUSION_COUNTS[row]]
        self.assertEqual(len(summaries), len(expected))
        for summary, (nits, lits, gmres) in zip(summaries, expected):
            history = summary["solves"][0]["history"]
            if len(history) == nits + 1 and history[nits - 1]["error"] < 2e-8:
                history = history[:nits]  # The paper's last step was marginal.
            self.assertEqual(len(history), nits)
            for step, count in zip(history, gmres):
                self.assertAlmostEqual(step["linear_iterations"], count, delta=2)
            self.assertWithin(sum(s["linear_iterations"] + s["local_iterations"] for s in history), lits, 0.05)

    def test_table_1(self):
        self.check_diffusion("Table 1", [(4, 10), (4, 20), (4, 40)])

    def test_table_2(self):
        self.check_diffusion("Table 2", [(2, 10), (4, 10), (8, 10), (16, 10)])

    def test_table_3(self):
        summaries = self.raspen(*documented_command("prm/gu-kwok/table-3.prm", "Table 3"), *NO_VTU).summaries
        solves = [solve for summary in summaries for solve in summary["solves"][1:]]
        for (row, (paper, prototype)), solve in zip(FORCHHEIMER_COUNTS.items(), solves, strict=True):
            with self.subTest(row):
                (nits, lits), fraction = paper, 0.1
                if row in ONE_STEP_APART:
                    # The shorter of the two solves ends within a factor of ten of the tolerance.
                    error = solve["history"][min(paper[0], prototype[0]) - 1]["error"]
                    self.assertTrue(1e-9 < error < 1e-7, error)
                    # Where round-off decides about the last step, the paper's count is as good.
                    if not 0.9e-8 < error <= 1e-8:
                        (nits, lits), fraction = prototype, 0.05
                self.assertEqual(solve["iterations"], nits)
                self.assertWithin(solve["subdomain_solves"], lits, fraction)

    def test_plain_newton(self):
        # The paper counts the step that finds the update small enough.
        newton = sets("Solver/Method=newton(criterion=update)") + NO_VTU
        folder = DIFFUSION.parent
        self.assertEqual(self.raspen(folder / "tables-1-2.prm", *newton).summary["iterations"], 4)
        solves = self.raspen(folder / "table-3.prm", *newton).summary["solves"]
        self.assertEqual([solve["iterations"] for solve in solves[1:]], [5, 4])


class Figures(ProgramTest):
    def check_curve(self, ours, prototype, fraction=0.1):
        self.assertEqual(len(ours), len(prototype))
        for (nits, lits), (their_nits, their_lits) in zip(ours, prototype):
            self.assertEqual(nits, their_nits, ours)
            self.assertWithin(lits, their_lits, fraction, ours)

    def test_figure_1(self):
        prototype = [(3, 139), (3, 94), (3, 85), (3, 81), (2, 52), (3, 85), (3, 93), (3, 102), (3, 115),
                     (3, 190), (3, 116), (3, 98), (3, 92), (2, 59), (3, 97), (3, 104), (3, 117), (3, 136),
                     (3, 181), (3, 161), (3, 144), (3, 112), (2, 66), (2, 67), (3, 113), (3, 128), (3, 153)]
        result = self.raspen(*documented_command("prm/gu-kwok/tables-1-2.prm", "Figure 1"), *NO_VTU)
        self.check_curve([counts(summary) for summary in result.summaries], prototype, 0.05)

    def test_figure_3(self):
        summaries = self.raspen(*documented_command("prm/gu-kwok/table-3.prm", "Figure 3"), *NO_VTU).summaries
        self.check_curve([counts(s["solves"][1]) for s in summaries],
                         [(7, 264), (4, 143), (3, 110), (3, 115), (3, 121), (3, 130)])
        self.check_curve([counts(s["solves"][2]) for s in summaries],
                         [(5, 218), (3, 106), (3, 113), (3, 124), (3, 128), (3, 139)])


class ReferenceSolutions(ProgramTest):
    def check(self, values, expected):
        self.assertEqual(len(values), len(expected))
        for value, reference in zip(values, expected):
            self.assertAlmostEqual(value, reference, delta=1e-7)

    def diffusion(self, *arguments, **options):
        # Against an exact solution of 0, the L2 error is the L2 norm.
        summary = self.raspen(*arguments, *sets("Model/Exact solution=0"), **options).summary
        return [probe["value"][0] for probe in summary["probes"]] + [summary["error"]["l2"]]

    def test_diffusion_on_40_by_40(self):
        expected = [1.0336064437, 1.0414657644, 1.0330991066, 1.0283182894]
        self.check(self.diffusion(DIFFUSION), expected)
        self.check(self.diffusion(program="step-1"), expected)

    def test_diffusion_in_the_limit(self):
        fine = sets("Mesh/Cell type=hypercube", "Discretization/Degree=4", "m=4")
        self.check(self.diffusion(DIFFUSION, *fine), [1.0336034259, 1.0414725120, 1.0330982830, 1.0283246403])

    def test_forchheimer(self):
        expected = [(139.74700548, 0.36042686, 0.33861371), (17.75310096, 0.39468838, 0.34330321),
                    (6.07438237, 0.40325818, 0.34607241)]
        result = self.raspen(FORCHHEIMER, *sets("n=80", "Solver/Tolerance=1e-12"), *sweep("beta", [0, 0.1, 1]))
        for summary, row in zip(result.summaries, expected, strict=True):
            self.check(summary["boundary_flux"]["inlet"] + [p["value"][0] for p in summary["probes"]], row)


class Defaults(ProgramTest):
    def test_forchheimer_needs_no_continuation(self):
        # The paper reports 4 to 8 steps, while Newton's whole steps hop across the solution.
        self.assertLessEqual(self.raspen(FORCHHEIMER, *sets("Solver/Criterion=residual")).summary["iterations"], 8)
        self.raspen(FORCHHEIMER, *sets("n=40", "Solver/Method=newton(line_search=none, maximum_iterations=50)"), status=1)

    def test_automatic_robin_parameter_is_near_the_best_constant(self):
        def lits(summary, k):
            solves = summary["solves"]
            return solves[k]["subdomain_solves"] if k < len(solves) and solves[k]["converged"] else float("inf")

        rows = []  # The automatic parameter's count, then the constants'.
        common = sets("Solver/Criterion=residual", "Solver/Maximum iterations=8", "Solver/Maximum linear iterations=200") + NO_VTU
        constants = [12 * 2 ** (k / 3) for k in range(9)]
        meshes = cases(*[{"N": n, "m": m} for n, m in DIFFUSION_COUNTS])
        summaries = self.raspen(DIFFUSION, *common, *meshes, *sweep("Schwarz/Robin parameter", ["auto", *constants]),
                                status=None).summaries
        rows += [[lits(s, 0) for s in summaries[k:k + 10]] for k in range(0, len(summaries), 10)]

        for n in (2, 4, 8):
            # The linear problem at beta = 0 only gives the start.
            constants = [f"if(beta == 0, 2e4, {p} / if(beta < 0.5, 1, 3))" for p in
                         [{2: 300, 4: 1000, 8: 2000}[n] * 2 ** (k / 2) for k in range(6)]]
            continuation = sets(f"N={n}", "Continuation/Constant=beta", "Continuation/Values=0, 0.1, 1")
            summaries = self.raspen(FORCHHEIMER, *common, *continuation,
                                    *sweep("Schwarz/Robin parameter", ["auto", *constants]), status=None).summaries
            rows += [[lits(s, k) for s in summaries] for k in (1, 2)]

        self.assertEqual(len(rows), 12)
        print("automatic and best constant:", [(row[0], min(row[1:])) for row in rows])
        for automatic, *others in rows:
            self.assertIn(min(others), others[1:-1], "the sweep must enclose the best constant")
            self.assertLessEqual(automatic, 1.3 * min(others), rows)
        self.assertLessEqual(sum(row[0] for row in rows), 1.15 * sum(min(row[1:]) for row in rows), rows)
