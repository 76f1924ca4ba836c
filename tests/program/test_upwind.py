"""Stabilization = upwind, against the closed form of the upwind differences, the maximum principle and PETSc's cavity."""

from harness import ROOT, ProgramTest, cases, sets, sweep

UPWIND = sets("Model/Name=formula", "Discretization/Stabilization=upwind")
MESHES = cases(*({"Dimension": dim, "Mesh/Cell type": kind} for dim, kind in ((1, "hypercube"), (2, "hypercube"), (3, "hypercube"))))


class Upwind(ProgramTest):
    def test_a_layer_has_the_values_of_upwind_differences(self):
        # -eps u'' + b u' = 0 gives u_i = (r^i - 1)/(r^n - 1), where r is 1 + b h/eps, or for b < 0 the inverse of 1 - b h/eps.
        ends = sets("Mesh/Cells=8", "Model/Diffusion=1/32", "Boundary ends/On=left, right", "Boundary ends/Dirichlet=x")
        for speed, ratio in ((1, 5), (-1, 1 / 5)):
            fluxes = ["; ".join([f"-({speed})*u", "0", "0"][:dim]) for dim in (1, 2, 3)]
            for form in (sets(f"Model/Reaction={speed}*u_x"), sweep("Model/Flux", fluxes, "--with")):
                for run in self.raspen(self.write(""), *UPWIND, *ends, *MESHES, *form).runs:
                    arrays = run.series[0][1][0]
                    for u, (x, _, _) in zip(arrays["u"], arrays["Points"]):
                        self.assertAlmostEqual(u, (ratio ** (8 * x) - 1) / (ratio ** 8 - 1), delta=1e-6)

    def test_a_jump_that_is_carried_along_keeps_its_bounds(self):
        problem = sets("Mesh/Cells=24", "Model/Diffusion=1e-6", "Model/Reaction=(y + 0.2)*u_x - x*u_y", "Boundary inlet/On=left, top",
                       "Boundary inlet/Dirichlet=if(abs(y - 0.5) < 0.2, 1, 0)")
        for summary in self.raspen(self.write(""), *UPWIND, *problem, *sweep("Mesh/Cell type", ["hypercube", "simplex"]),
                                   *sweep("Solver/Method", ["newton", "oraspen(subdomains=2)"]), ranks=2).summaries:
            self.assertAlmostEqual(summary["minimum"][0], 0, delta=1e-7)
            self.assertAlmostEqual(summary["maximum"][0], 1, delta=1e-7)

    def test_a_wetting_front_keeps_its_bounds(self):
        front = sets("N=16", "Time/End=0.1", "Time/Step=0.05", "Time/Scheme=backward euler", "Boundary table/Dirichlet=dry",
                     "Boundary pond/Where=1", "Boundary pond/Dirichlet=if(y <= 25, -1, dry)",
                     "Discretization/Stabilization=upwind")
        for summary in self.raspen(ROOT / "prm/hard/dry-soil.prm", *front, *sweep("Mesh/Cell type", ["hypercube", "simplex"])).summaries:
            self.assertAlmostEqual(summary["minimum"][0], -1000, delta=1e-3)
            self.assertAlmostEqual(summary["maximum"][0], -1, delta=1e-3)

    def test_a_transonic_rarefaction_opens(self):
        # Burgers' equation from -1 | 1 has u = (x - 1/2)/t in the fan.
        fan = sets("Model/Diffusion=0", "Model/Initial value=if(x < 0.501, -1, 1)", "Time/End=0.25", "Time/Step=0.005",
                   "Boundary ends/On=left, right", "Boundary ends/Dirichlet=2*x - 1")
        for more in (["Dimension=1", "Mesh/Cells=200", "Model/Flux=-u^2/2", "Output/Probes=0.4"],
                     ["Mesh/Cells=200, 1", "Mesh/Upper corner=1, 0.005", "Mesh/Cell type=simplex", "Model/Flux=-u^2/2; 0", "Output/Probes=0.4, 0"]):
            summary = self.raspen(self.write(""), *UPWIND, *fan, *sets(*more)).summary
            self.assertAlmostEqual(summary["probes"][0]["value"][0], -0.4, delta=0.1)

    def test_it_is_of_first_order(self):
        problem = sets("Model/Diffusion=1 + u^2", "Model/Reaction=20*u*u_y", "Model/Exact solution=sin(x + 2*y)",
                       "Model/Source=5*sin(x + 2*y)*(3*sin(x + 2*y)^2 - 1) + 20*sin(2*x + 4*y)",
                       "Boundary all/Dirichlet=sin(x + 2*y)", "Mesh/Map=x + y^2/8; y + x*y/8")
        for kind in ("hypercube", "simplex"):
            coarse, fine = (s["error"]["l2"] for s in self.raspen(self.write(""), *UPWIND, *problem, *sets(f"Mesh/Cell type={kind}"),
                                                               *sweep("Mesh/Cells", [32, 64])).summaries)
            self.assertWithin(coarse / fine, 2, 0.15)

    def test_what_it_is_not_for(self):
        for assignments, words in ((["Discretization/Degree=2"], "degree 1"), (["Model/Name=navier-stokes"], "upwind is for"),
                                   (["Model/Name=elasticity"], "not for solids")):
            self.assertIn(words, self.raspen(self.write(""), *UPWIND, *sets(*assignments), status=2).stderr)
