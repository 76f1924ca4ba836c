"""Each problem of the gallery, as it stands, against an answer that is known without the program."""

import math

from harness import ROOT, ProgramTest, sets

GALLERY = ROOT / "prm/gallery"


def integral(f, a, b, n=1000):
    """By the midpoint rule."""
    return sum(f(a + (b - a) * (k + 0.5) / n) for k in range(n)) * (b - a) / n


def root(f, a, b):
    """By bisection, of a function that rises."""
    for _ in range(60):
        a, b = (a, (a + b) / 2) if f((a + b) / 2) > 0 else ((a + b) / 2, b)
    return a


def nodes(result, *fields):
    """The position and the fields at each node of the last solution."""
    (piece,) = result.series[-1][1]
    return list(zip(piece["Points"], *(piece[field] for field in fields), strict=True))


def crossing(profile, level):
    """Where a falling profile of (x, value) passes a level."""
    profile = sorted(profile)
    return next(x0 + (x1 - x0) * (v0 - level) / (v0 - v1) for (x0, v0), (x1, v1) in zip(profile, profile[1:]) if v0 >= level > v1)


class Gallery(ProgramTest):
    def solve(self, name):
        return self.raspen(GALLERY / f"{name}.prm")

    def test_every_problem_has_a_test_and_a_picture(self):
        for file in GALLERY.glob("*.prm"):
            self.assertTrue(hasattr(self, "test_" + file.stem.replace("-", "_")), file)
            self.assertIn(f"pictures/gallery-{file.stem}.png", (ROOT / "doc/gallery.md").read_text())

    def test_richards(self):
        def saturation(h):
            return (1 + (0.03 * h) ** 2) ** -0.5

        def theta(h):
            return 0.1 + 0.27 * saturation(h)

        def conductivity(h):
            return 33 * math.sqrt(saturation(h)) * (1 - math.sqrt(1 - saturation(h) ** 2)) ** 2

        rain, dry = 5, -300
        result = self.solve("richards")
        for row in result.table("solves.csv"):
            self.assertWithin(float(row["water"]), 200 * theta(dry) + (rain - conductivity(dry)) * float(row["time"]), 1e-9)

        # The front tends to a travelling wave, behind which gravity alone carries the rain.
        wet = root(lambda h: conductivity(h) - rain, dry, 0)
        speed = (rain - conductivity(dry)) / (theta(wet) - theta(dry))
        before, last = ([(point[0], h) for point, h in zip(piece["Points"], piece["h"])] for _, (piece,) in result.series[-2:])
        self.assertWithin(result.summary["maximum"][0], wet, 1e-3)
        self.assertWithin(crossing(last, -50) - crossing(before, -50), speed, 2e-3)

        # In that wave K (1 - dh/dx) = K(dry) + speed (theta - theta(dry)).
        width = integral(lambda h: conductivity(h) / (conductivity(dry) + speed * (theta(h) - theta(dry)) - conductivity(h)), -100, -30)
        self.assertWithin(crossing(last, -100) - crossing(last, -30), width, 0.01)

    def test_magnet(self):
        def curve(field):
            return 4e-7 * math.pi * field + 1.2 * math.atan(field / 250)

        for line in (GALLERY / "magnet.csv").read_text().splitlines()[2:]:
            induction, field = map(float, line.split(","))
            self.assertAlmostEqual(induction, curve(field), delta=1e-5)

        # By Ampere's law H = I / (2 pi r), whatever the material. The wire is a polygon.
        summary = self.solve("magnet").summary
        current = summary["quantities"]["current"]
        self.assertWithin(current, 1e6 * math.pi * 0.005 ** 2, 5e-3)
        inner, outer = (probe["value"][0] for probe in summary["probes"])
        self.assertWithin(inner - outer, integral(lambda r: curve(current / (2 * math.pi * r)), 0.01, 0.04), 3e-3)

    def test_radiation(self):
        # The integral of the conductivity, T + T^2/2000, is linear in log r.
        def conducted(wall):
            return 2 * math.pi * (1500 - wall + (1500 ** 2 - wall ** 2) / 2000) / math.log(2)

        def radiated(wall):
            return 2 * math.pi * 0.1 * 0.8 * 5.670374e-8 * (wall ** 4 - 300 ** 4)

        wall = root(lambda T: radiated(T) - conducted(T), 300, 1500)
        summary = self.solve("radiation").summary
        self.assertAlmostEqual(summary["quantities"]["wall temperature"], wall, delta=0.1)
        self.assertWithin(summary["boundary_flux"]["bore"][0], conducted(wall), 3e-4)
        self.assertWithin(summary["boundary_flux"]["wall"][0], -conducted(wall), 3e-4)

    def test_minimal_surface(self):
        result = self.solve("minimal-surface")
        self.assertLess(max(abs(u - math.log(math.cos(y) / math.cos(x))) for (x, y, _), u in nodes(result, "u")), 0.01)
        area = 4 * integral(lambda x: integral(lambda y: math.hypot(1, math.tan(x), math.tan(y)), 0, 1.4), 0, 1.4)
        self.assertWithin(result.summary["quantities"]["area"], area, 1e-3)

    def test_porous_medium(self):
        result = self.solve("porous-medium")
        masses = [float(row["mass"]) for row in result.table("solves.csv")]
        self.assertWithin(min(masses), max(masses), 1e-7)
        self.assertWithin(masses[-1], math.pi / 128, 1e-3)

        # At t = 16 Barenblatt's mound has the height 1/64 and the radius 2. A cell is 0.05 wide.
        values = [(math.hypot(*point), 64 * u) for point, u in nodes(result, "u")]
        self.assertWithin(max(u for _, u in values), 1, 1e-3)
        self.assertLess(max(abs(u - max(1 - r * r / 4, 0)) for r, u in values), 0.015)
        self.assertLess(max(abs(u) for r, u in values if r > 2.25), 1e-4)

    def test_autocatalysis(self):
        # a + b stays 1, and the front tends to b = 1 / (1 + exp(c (x - c t))) with c^2 = 1/2.
        speed = math.sqrt(0.5)
        result = self.solve("autocatalysis")
        values = nodes(result, "a", "b")
        self.assertLess(max(abs(a + b - 1) for _, a, b in values), 1e-6)
        self.assertWithin(result.summary["quantities"]["production"], 7 * speed, 0.01)
        before, last = (crossing([(x, b) for (x, y, _), b in zip(piece["Points"], piece["b"]) if y == 0], 0.5)
                        for _, (piece,) in result.series[-2:])
        self.assertWithin((last - before) / 10, speed, 0.01)
        self.assertLess(max(abs(b - 1 / (1 + math.exp(speed * (x - last)))) for (x, _, _), _, b in values), 5e-3)

    def test_busbar(self):
        # Kohlrausch's relation holds whatever the shape of the bar.
        def temperature(potential):
            return math.sqrt(293 ** 2 + potential * (0.1 - potential) / 2.44e-8)

        result = self.solve("busbar")
        summary = result.summary
        self.assertAlmostEqual(summary["maximum"][1], temperature(0.05), delta=0.1)
        self.assertLess(max(abs(T - temperature(V)) for _, V, T in nodes(result, "V", "T")), 0.5)

        # Half of the electrical power leaves through each end.
        current = summary["boundary_flux"]["plus"][0]
        for end in ("plus", "minus"):
            self.assertWithin(summary["boundary_flux"][end][1], -0.1 * current / 2, 1e-5)

    def test_contact(self):
        peak = math.sqrt(210 / (math.pi * (1 - 0.3**2)))
        half_width = 2 / (math.pi * peak)
        for arguments, ranks in (([], 1), (sets("Solver/Method=oraspen"), 2)):
            result = self.raspen(GALLERY / "contact.prm", *arguments, ranks=ranks)
            contact = result.summary["contact"]["plane"]
            self.assertWithin(contact["peak_pressure"][1], peak, 0.02)
            self.assertWithin(contact["extent"][1], half_width, 0.05)
            self.assertWithin(contact["force"][1], 0.5, 0.005)

    def test_dam(self):
        result = self.solve("dam")
        flux = result.summary["boundary_flux"]
        self.assertWithin(flux["reservoir"][0], (8**2 - 2**2) / (2 * 8), 0.01)
        self.assertWithin(flux["tailwater"][0] + flux["seepage"][0], -flux["reservoir"][0], 1e-6)
        # The seepage face is one piece, which starts at the tailwater.
        heights = sorted(y for (x, y, _), side in nodes(result, "contact_p") if side)
        self.assertTrue(heights[0] < 2.2 < heights[-1] < 8)
        self.assertAlmostEqual(heights[-1] - heights[0], (len(heights) - 1) / 8)

    def test_cahn_hilliard(self):
        result = self.solve("cahn-hilliard")
        rows = result.table("solves.csv")
        energies = [float(row["energy"]) for row in rows]
        self.assertEqual(energies, sorted(energies, reverse=True))
        for row in rows:
            self.assertAlmostEqual(float(row["integral_c"]), float(rows[0]["integral_c"]), delta=1e-9)
        self.assertAlmostEqual(result.summary["maximum"][0], 1, delta=0.1)
        self.assertAlmostEqual(result.summary["minimum"][0], -1, delta=0.1)
        sides = [sorted((y, c) for (x, y, _), c in nodes(result, "c") if x == side) for side in (0, 1)]
        self.assertEqual(*sides)
