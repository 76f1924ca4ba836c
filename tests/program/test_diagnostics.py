"""Output/Diagnostics."""

import math
import xml.etree.ElementTree as ElementTree
from collections import Counter, defaultdict

from harness import DIFFUSION, ROOT, ProgramTest, Result, cases, read_vtu, sets, sweep

ALL = "Output/Diagnostics=spectrum, iterates, subdomains, coarse basis, matrices"
POISSON = sets("Model/Name=formula", "Model/Source=x", "Boundary all/Dirichlet=0", "Schwarz/Subdomains=2")
# Without Dirichlet values, each node is some subdomain's.
REACTION = sets("Model/Name=formula", "Model/Reaction=u + u^3", "Model/Source=10*x*y", "Mesh/Cells=8", "Schwarz/Subdomains=2",
                "Schwarz/Overlap=1", "Solver/Method=raspen")
BRATU = [ROOT / "prm/hard/bratu.prm", *sets("N=8", "lambda=1")]


class Folder(Result):
    """Of one attempt at a solve."""

    def __init__(self, run, name="solve-0001"):
        super().__init__(run.directory / "diagnostics" / name)

    @property
    def outcome(self):
        [row] = self.table("outcome.csv")
        return row

    def pieces(self, stem):
        whole = self.directory / f"{stem}.pvtu"
        names = [p.get("Source") for p in ElementTree.parse(whole).iter("Piece")] if whole.exists() else [f"{stem}.vtu"]
        return [read_vtu(self.directory / name) for name in names]

    def functions(self, stem, number, array):
        """For each number that a cell has, the values at its cells' points."""
        functions = defaultdict(dict)
        for piece in self.pieces(stem):
            for start, end, key in zip([0] + piece["offsets"][:-1], piece["offsets"], piece[number], strict=True):
                for node in piece["connectivity"][start:end]:
                    functions[int(key)][rounded(piece["Points"][node])] = piece[array][node]
        return functions

    def matrix(self, name):
        """Its shape, and its entries by row and column."""
        banner, sizes, *lines = (self.directory / name).read_text().splitlines()
        assert banner == "%%MatrixMarket matrix coordinate real general"
        n_rows, n_columns, n_entries = map(int, sizes.split())
        entries = {(int(i), int(j)): float(value) for i, j, value in map(str.split, lines)}
        assert len(entries) == len(lines) == n_entries
        return (n_rows, n_columns), entries

    @property
    def points(self):
        return {int(row["unknown"]): rounded(float(row[d]) for d in "xyz") for row in self.table("unknowns.csv")}


def rounded(point):
    return tuple(round(x, 9) for x in point)


def folders(run):
    return [Folder(run, path.name) for path in sorted((run.directory / "diagnostics").iterdir())]


class Contents(ProgramTest):
    def assertSameEntries(self, first, second):
        for key in first.keys() | second.keys():
            self.assertAlmostEqual(first.get(key, 0), second.get(key, 0), delta=1e-10, msg=key)

    def test_ritz_values_of_two_subdomains_on_a_line(self):
        # On (0, b) and (a, 1) = (1 - b, 1), a sweep multiplies the errors at a and b by a/b, and swaps them.
        rate = 6 / 10
        expected = {"newton(preconditioner=ras)": [1 - rate, 1, 1 + rate], "raspen": [1 - rate, 1, 1 + rate], "sraspen": [1 - rate, 1 + rate]}
        for ranks in (1, 2):
            result = self.raspen(self.write(""), *POISSON, *sweep("Solver/Method", expected),
                                 *sets("Dimension=1", "Mesh/Cells=16", "Schwarz/Overlap=2", "Schwarz/Coarse space=none",
                                       "Solver/Linear tolerance=1e-9", "Output/Diagnostics=spectrum"), ranks=ranks)
            for run, (method, values) in zip(result.runs, expected.items(), strict=True):
                folder = Folder(run)
                found = [complex(float(row["real"]), float(row["imaginary"])) for row in folder.table("ritz-values.csv")
                         if (row["iteration"], row["linear_solve"]) == ("1", "1")]
                for value, exact in zip(found, values, strict=True):
                    self.assertAlmostEqual(value, exact, delta=1e-7, msg=method)
                condition = float(folder.table("spectrum.csv")[0]["condition"])
                self.assertGreater(condition, (1 + rate) / (1 - rate) - 1e-6)
                # On the two interface values alone, the matrix is symmetric.
                if method == "sraspen":
                    self.assertWithin(condition, (1 + rate) / (1 - rate), 1e-6)
                circles = list(ElementTree.parse(folder.directory / "spectrum.svg").iter("{http://www.w3.org/2000/svg}circle"))
                self.assertGreater(len(circles), len(values))

    def test_matrices_of_the_laplacian(self):
        for ranks in (1, 2):
            folder = Folder(self.raspen(self.write(""), *POISSON, *sets("Mesh/Cells=8", "Schwarz/Overlap=1", "Schwarz/Coarse space=nicolaides",
                                                                        "Solver/Method=newton(preconditioner=ras)", ALL), ranks=ranks))
            nodes = {i: (round(8 * x), round(8 * y)) for i, (x, y, _) in folder.points.items()}
            inside = {i for i, node in nodes.items() if 0 < min(node) and max(node) < 8}
            stencil = {(i, j): 8 / 3 if i == j else -1 / 3 for i in inside for j in inside if math.dist(nodes[i], nodes[j]) < 2}
            shape, jacobian = folder.matrix("jacobian-0001.mtx")
            self.assertEqual(shape, (81, 81))
            self.assertSameEntries(jacobian, stencil | {(i, i): 1 for i in nodes.keys() - inside})

            rows = {int(row["row"]): (row["subdomain"], int(row["unknown"]), float(row["weight"])) for row in folder.table("local-0001.csv")}
            shape, local = folder.matrix("local-0001.mtx")
            self.assertEqual(shape, (4 * 16, 4 * 16))
            self.assertSameEntries(local, {(k, m): stencil.get((i, j), 0) for k, (first, i, _) in rows.items()
                                           for m, (second, j, _) in rows.items() if first == second})
            weights = Counter()
            for _, i, weight in rows.values():
                weights[i] += weight
            self.assertSameEntries(weights, dict.fromkeys(inside, 1))

            shape, basis = folder.matrix("coarse-basis-0001.mtx")
            self.assertEqual(shape, (81, 4))
            product = Counter()
            for (i, k), left in basis.items():
                for (j, m), right in basis.items():
                    product[k, m] += left * jacobian.get((i, j), 0) * right
            self.assertSameEntries(folder.matrix("coarse-0001.mtx")[1], product)

    def test_subdomains_and_hats(self):
        for ranks in (1, 3):
            run = self.raspen(self.write(""), *REACTION, *sets("Schwarz/Coarse space=mesh", ALL), ranks=ranks)
            folder = Folder(run)
            weights = folder.functions("subdomains", "subdomain", "weight")
            self.assertEqual(sorted(weights), [0, 1, 2, 3])
            for number, values in weights.items():
                corner = (number % 2, number // 2)
                self.assertEqual(len(values), 36)
                for point, weight in values.items():
                    distances = [abs(x - c) for x, c in zip(point, corner)]
                    self.assertAlmostEqual(weight, math.prod(1 if d < 0.5 else 0.5 if d == 0.5 else 0 for d in distances))

            cells = [cell for piece in folder.pieces("subdomains")
                     for cell in zip(piece["subdomain"], piece["overlap"], piece["multiplicity"], piece["local_iterations"], strict=True)]
            self.assertEqual(Counter(overlap for _, overlap, _, _ in cells), {0: 64, 1: 4 * 9})
            self.assertEqual(Counter(copies for _, _, copies, _ in cells), {1: 36, 2: 2 * 24, 4: 4 * 4})
            counts = Counter()
            for row in folder.table("subdomains.csv"):
                counts[int(row["subdomain"])] += int(row["local_iterations"])
            self.assertEqual({(number, count) for number, _, _, count in cells}, set(counts.items()))
            self.assertGreaterEqual(min(counts.values()), 1)
            self.assertLessEqual(max(counts.values()), sum(int(row["local_iterations"]) for row in run.table("history.csv")))

            hats = folder.functions("coarse-basis-0001", "function", "value")
            self.assertEqual(sorted(hats), list(range(1, 10)))
            for values in hats.values():
                peak = max(values, key=values.get)
                for point, value in values.items():
                    self.assertAlmostEqual(value, math.prod(max(0, 1 - 2 * abs(x - c)) for x, c in zip(point, peak)))
            points = folder.points
            for (i, k), value in folder.matrix("coarse-basis-0001.mtx")[1].items():
                self.assertEqual(hats[k][points[i]], value)

    def test_weights_sum_to_one_on_any_cells(self):
        rows = [{"Mesh/Cell type": kind, "Discretization/Degree": degree, "Discretization/Mapping degree": mapping, "Adaptivity/Cycles": cycles}
                for kind, degree, mapping, cycles in (("simplex", 2, 1, 0), ("hypercube", 2, 2, 0), ("hypercube", 1, 1, 1))]
        result = self.raspen(self.write(""), *REACTION, *sets("Schwarz/Partition of unity=multiplicity", "Output/Diagnostics=subdomains"),
                             *cases(*rows), ranks=2)
        for row, run in zip(rows, result.runs, strict=True):
            self.assertEqual(len(folders(run)), 1 + row["Adaptivity/Cycles"])
            sums = Counter()
            for values in folders(run)[-1].functions("subdomains", "subdomain", "weight").values():
                sums.update(values)
            self.assertSameEntries(sums, {rounded(point): 1 for piece in run.series[-1][1] for point in piece["Points"]})

    def test_iterates_are_those_of_the_final_mesh(self):
        run = self.raspen(*BRATU, *sets("N=64", "Solver/Method=newton", "Solver/Grid sequencing=true", "Output/Diagnostics=iterates"))
        self.assertTrue(run.summary["solves"][0]["levels"])
        [folder] = folders(run)
        listed = [(int(entry.get("timestep")), read_vtu(folder.directory / entry.get("file")))
                  for entry in ElementTree.parse(folder.directory / "iterates.pvd").iter("DataSet")]
        self.assertEqual([k for k, _ in listed], list(range(run.summary["iterations"] + 1)))
        self.assertEqual(listed[-1][1]["u"], run.series[0][1][0]["u"])
        for (_, before), (_, after) in zip(listed, listed[1:]):
            self.assertEqual(after["change_u"], [new - old for old, new in zip(before["u"], after["u"], strict=True)])

    def test_files_grow_with_the_overlap_and_not_with_the_subdomains(self):
        folder = Folder(self.raspen(self.write(""), *POISSON, *sets("Mesh/Cells=96", "Schwarz/Subdomains=32", "Schwarz/Overlap=1", "Solver/Tolerance=1e-3",
                                                                    "Solver/Method=raspen", "Output/Diagnostics=subdomains, coarse basis")))
        self.assertEqual(len(set(folder.pieces("subdomains")[0]["subdomain"])), 1024)
        self.assertLess(sum(file.stat().st_size for file in folder.directory.iterdir()), 10e6)


class Runs(ProgramTest):
    def test_they_change_no_iterate_and_no_count(self):
        methods = sweep("Solver/Method", ["oraspen", "aspin", "sraspen", "newton(preconditioner=ras)", "ras * newton"])
        arguments = [DIFFUSION, *sets("N=2", "m=4", "Schwarz/Coarse space=nicolaides"), *methods]
        for plain, watched in zip(self.raspen(*arguments).runs, self.raspen(*arguments, *sets(ALL)).runs, strict=True):
            self.assertEqual(plain.summary["solves"], watched.summary["solves"])
            self.assertEqual(plain.series, watched.series)
            self.assertFalse((plain.directory / "diagnostics").exists())

    def test_what_a_method_cannot_give_is_a_warning(self):
        result = self.raspen(DIFFUSION, *sets("N=2", "m=4", ALL), *cases({"Solver/Method": "newton", "Schwarz/Coarse space": "none"},
                                                                         {"Solver/Method": "raspen", "Schwarz/Coarse space": "none"},
                                                                         {"Solver/Method": "newton(preconditioner=ras)", "Schwarz/Coarse space": "nicolaides"}))
        for summary, gaps in zip(result.summaries, (["spectrum", "subdomains", "coarse basis"], ["coarse basis", "whole Jacobian"], []), strict=True):
            for warning, gap in zip([w for w in summary["warnings"] if "Diagnostics" in w], gaps, strict=True):
                self.assertIn("shows no " + gap, warning)
                self.assertIn(warning, result.stderr)

    def test_each_attempt_of_auto_has_a_folder(self):
        # There is no solution.
        run = self.raspen(*BRATU, *sets("N=4", "lambda=20", "Output/Diagnostics=spectrum"), status=1)
        [solve] = run.summary["solves"]
        self.assertTrue(solve["attempts"])
        outcomes = sorted((folder.outcome for folder in folders(run)), key=lambda row: int(row["attempt"]))
        self.assertEqual([(row["method"], int(row["iterations"]), row["converged"]) for row in outcomes],
                         [(attempt["method"], attempt["iterations"], "false") for attempt in [*solve["attempts"], solve]])

    def test_time_steps_go_by_the_interval(self):
        run = self.raspen(*BRATU, *sets("Time/End=1.25", "Time/Step=0.25", "Output/Interval=2", "Output/Diagnostics=iterates"))
        self.assertEqual([(folder.directory.name, float(folder.outcome["time"])) for folder in folders(run)],
                         [("solve-0001", 0.25), ("solve-0002", 0.5), ("solve-0004", 1)])

    def test_a_resumed_run_keeps_the_folders_and_a_new_one_clears_them(self):
        def values_after(values, *more):
            process = self.launch(*BRATU, *sets("Continuation/Constant=lambda", "Continuation/Values=" + values, ALL), "--output", "out", *more)
            self.assertEqual(process.returncode, 0, process.stderr)
            return [float(folder.outcome["lambda"]) for folder in folders(Result(self.directory / "out"))]

        self.assertEqual(values_after("1, 2"), [1, 2])
        own = self.write("mine", "out/diagnostics/solve-0001/notes.csv")
        self.assertEqual(values_after("1, 2, 3", "--resume"), [1, 2, 3])
        self.assertEqual(values_after("4"), [4])
        self.assertEqual(own.read_text(), "mine")

    def test_a_write_that_fails_ends_all_ranks(self):
        (self.directory / "output-1/diagnostics/solve-0001/jacobian-0001.mtx.part").mkdir(parents=True)
        result = self.raspen(*BRATU, *sets("Output/Diagnostics=matrices"), ranks=2, status=3)
        self.assertEqual(result.stderr.count("cannot write"), 1, result.stderr)
