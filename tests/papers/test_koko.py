"""Koko's tables. The counts and values are those of an independent code."""

import math

from harness import ROOT, ProgramTest, documented_command, sets, sweep

BOUNDARY = ROOT / "prm/koko/boundary.prm"
NO_VTU = sets("Output/Format=none")

# By alpha: Newton steps, CG steps on each mesh, and u(0, 0.5), u(0.5, 0.5) and the integral in the limit.
EXPECTED = {2: (4, [9, 10, 10, 11, 12], [0.38104470, 0.25093343, 0.15792944]),
            3: (4, [8, 9, 9, 10, 11], [0.39042012, 0.25271304, 0.15957157]),
            5: (3, [5, 5, 5, 5, 5], [0.39564777, 0.25366284, 0.16044176])}


def values(summary):
    return [probe["value"][0] for probe in summary["probes"]] + summary["integral"]


class Koko(ProgramTest):
    def test_tables_1_to_6(self):
        summaries = iter(self.raspen(*documented_command(BOUNDARY, "Tables 1 to 6"), *NO_VTU).summaries)
        for steps, cg_counts, limits in EXPECTED.values():
            by_mesh = []
            for cg_count in cg_counts:
                newton, koko, frozen = (next(summaries) for _ in range(3))
                self.assertAlmostEqual(newton["iterations"], steps, delta=1)
                self.assertAlmostEqual(koko["iterations"], steps, delta=1)
                self.assertAlmostEqual(koko["linear_iterations"], cg_count, delta=2)
                self.assertEqual([s["factorizations"] for s in (newton, koko, frozen)], [newton["iterations"], 1, 1])
                self.assertAlmostEqual(values(frozen)[0], values(koko)[0], delta=1e-7)
                by_mesh.append(values(koko))
            for coarse, fine, limit in zip(*by_mesh[-2:], limits):
                self.assertAlmostEqual((4 * fine - coarse) / 3, limit, delta=1e-7)

    def test_fixed_matrix_by_conjugate_gradients(self):
        methods = [f"newton({way}, fixed_solver={kind})" for way in ("linear_solver=koko", "preconditioner=frozen") for kind in ("ic", "amg")]
        for summary in self.raspen(BOUNDARY, *sets("N=80"), *NO_VTU, *sweep("Solver/Method", methods), ranks=2).summaries:
            self.assertLessEqual(summary["iterations"], 6)
            self.assertAlmostEqual(values(summary)[0], EXPECTED[2][2][0], delta=2e-5)

    def test_second_order(self):
        result = self.raspen(*documented_command("prm/koko/manufactured.prm", "Second order"), *NO_VTU)
        errors = [summary["error"]["l2"] for summary in result.summaries]
        self.assertAlmostEqual(math.log2(errors[1] / errors[2]), 2, delta=0.05)

    def test_refuses_a_nonlinear_domain(self):
        self.assertIn("nonlinear inside", self.raspen(BOUNDARY, *sets("N=10", "Model/Cubic=1"), status=2).stderr)

    def test_follows_a_fixed_matrix_that_changes_between_solves(self):
        changing = sets("Constants=N=10, alpha=2, a=0", "Model/Linear=a", "Continuation/Constant=a", "Continuation/Values=0, 0, 50")
        koko, newton = self.raspen(BOUNDARY, *changing, *sweep("Solver/Method", ["newton(linear_solver=koko)", "newton"])).summaries
        self.assertAlmostEqual(values(koko)[0], values(newton)[0], delta=1e-7)
        self.assertEqual(koko["factorizations"], 2)
