"""The same problem in other units has the same digits."""

from harness import ProgramTest, cases, sets

METHODS = ["auto", "newton", "newton(preconditioner=mg)", "newton(preconditioner=amg)", "raspen(subdomains=4)",
           "oraspen(subdomains=6)", "fas", "pseudo_time(solver=newton(line_search=error))", "continuation"]

# Lengths are in L, the fields in U and V, and the equations are multiplied by K and M.
PROBLEM = """
set Constants = L = 1, U = 1, V = 1, K = 1, M = 1
subsection Mesh
  set Upper corner = L
  set Cells = 48
end
subsection Model
  set Name = formula
  %s
end
subsection Boundary wall
  set On = left, top
  set Dirichlet = %s
end
subsection Solver
  set Maximum iterations = 300
end
subsection Output
  set Probes = L/2, L/4
end
"""
SCALAR = PROBLEM % ("set Diffusion = K*(1 + (u/U)^2)\n set Source = 10*K*U/L^2*sin(3*x/L)", "U*y/L")
SYSTEM = PROBLEM % ("set Fields = u, v\n set Diffusion = K*(1 + (v/V)^2); M\n"
                    "set Source = 10*K*U/L^2*sin(3*x/L); M*V/L^2*(5*u/U - (v/V)^3)", "U*y/L; V")
UNITS = [dict(L=1, U=1, V=1, K=1, M=1), dict(L=1e-6, U=1e5, V=1e5, K=1e-13, M=1e-13), dict(L=1e4, U=1e-9, V=1e-9, K=1e11, M=1e11),
         dict(L=1, U=1e6, V=1, K=1, M=1), dict(L=1e-3, U=1, V=1e-6, K=1e-13, M=1)]


class Units(ProgramTest):
    def check(self, text):
        for method in METHODS:
            with self.subTest(method):
                summaries = self.raspen(self.write(text), *sets("Solver/Method=" + method, "Output/Format=none"), *cases(*UNITS)).summaries
                for units, summary in zip(UNITS, summaries):
                    for value, unit, expected in zip(summary["probes"][0]["value"], "UV", summaries[0]["probes"][0]["value"]):
                        self.assertWithin(value / units[unit], expected, 1e-6, units)

    def test_one_field(self):
        self.check(SCALAR)

    def test_fields_far_apart(self):
        self.check(SYSTEM)

    def test_a_start_that_is_the_solution(self):
        for method in METHODS:
            summary = self.raspen(self.write(SCALAR), *sets("L=1e-6", "U=1e5", "K=1e-13", "Model/Diffusion=K", "Model/Source=0",
                                                            "Model/Initial value=U*(1 + x/L)", "Boundary wall/On=all",
                                                            "Boundary wall/Dirichlet=U*(1 + x/L)", "Solver/Method=" + method)).summary
            self.assertEqual(summary["iterations"], 0, method)
            self.assertWithin(summary["probes"][0]["value"][0], 1.5e5, 1e-12)

    def test_a_start_from_the_solution_of_the_same_run(self):
        first = self.raspen(self.write(SYSTEM))
        again = self.raspen(self.write(SYSTEM), *sets(f"Model/Initial solution={first.directory}")).summary
        self.assertLessEqual(again["iterations"], 2)
        self.assertWithin(again["integral"][0], first.summary["integral"][0], 1e-7)
