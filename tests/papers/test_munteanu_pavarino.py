"""Munteanu and Pavarino's tables and figure, from the commands in prm/munteanu-pavarino/asr.prm.

Unless it is said otherwise, the values come from an independent NumPy code with the same conventions.
"""

from harness import ROOT, ProgramTest, documented_command, sets, sweep

FILE = "prm/munteanu-pavarino/asr.prm"


class Tables(ProgramTest):
    def check(self, title, fixed, searched=(), status=0):
        summaries = self.raspen(*documented_command(FILE, title), *sets("Output/Format=none"), status=status).summaries
        self.assertEqual(len(summaries), len(fixed) + len(searched) + status)
        for summary, count in zip(summaries, fixed):
            self.assertAlmostEqual(summary["iterations"], count, delta=2)
        for summary, count in zip(summaries[len(fixed):], searched):
            self.assertWithin(summary["iterations"], count, 0.1)
        return summaries

    def test_table_1(self):
        summaries = self.check("Table 1", [40, 70, 123, 197, 293, 410, 549, 43, 36, 35, 36, 36, 36, 36],
                               [25, 37, 69, 115, 158, 224, 303, 24, 25, 24, 24, 27, 22, 25])
        papers_errors = [6.75e-3, 1.67e-3, 7.44e-4, 4.18e-4, 2.67e-4, 1.85e-4, 1.36e-4]
        for summary, error in zip(summaries, 4 * papers_errors):
            self.assertWithin(summary["error"]["nodal"], error, 0.01)

    def test_table_2(self):
        self.check("Table 2", [155, 192, 245, 301, 70, 58, 47, 41], [86, 114, 149, 179, 43, 32, 27, 23])

    def test_table_3(self):
        self.check("Table 3", [155, 82, 59, 49, 70, 46, 37, 37])

    def test_table_4(self):
        # The paper's own, for another random load.
        self.check("Table 4", [], [40, 70, 122, 196, 291, 407, 42, 38, 38, 38, 41, 42])

    def test_figure_1(self):
        summaries = self.check("Figure 1", [178, 85, 54, 39, 101, 564], status=1)
        self.assertFalse(summaries[-1]["converged"])

    def test_interior_hats_alone(self):
        result = self.raspen(ROOT / FILE, *sets("n=48", "Schwarz/Coarse boundary=false"), *sweep("N", [2, 4, 6, 8]))
        for summary, count in zip(result.summaries, [88, 63, 52, 46], strict=True):
            self.assertAlmostEqual(summary["iterations"], count, delta=2)


class Solutions(ProgramTest):
    def test_as_it_is_and_scaled_by_1000(self):
        result = self.raspen(ROOT / FILE, *sets("Solver/Damping=1"), *sweep("A", [1, 1000]), *sweep("Mesh/Cell type", ["simplex", "hypercube"]))
        for summary, value in zip(result.summaries, [9.9841149691e-3, 9.9947218061e-3, 9.9992671306, 10.002421639], strict=True):
            self.assertWithin(summary["probes"][0]["value"][0], value, 1e-7)

    def test_counts_when_scaled_by_1000(self):
        result = self.raspen(ROOT / FILE, *sets("A=1000", "N=8"), *sweep("Solver/Damping", [0.4, 1]),
                             *sweep("Schwarz/Coarse space", ["none", "mesh"]))
        counts = [summary["iterations"] for summary in result.summaries]
        for count, expected, slack in zip(counts, [113, 45, 67, 29], [2, 2, 6.7, 2.9], strict=True):
            self.assertAlmostEqual(count, expected, delta=slack, msg=counts)
