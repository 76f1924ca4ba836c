"""`auto` on tubes under pressure, beside load steps that are set by hand."""

import tempfile
from dataclasses import dataclass
from functools import partial

from timing import check, command_for, execute, medians, raspen, summary_in, table


@dataclass
class Tube:
    name: str
    pressure: float
    assignments: list[str]


TUBES = [
    Tube("thick, nearly incompressible, degree 1", 0.17,
         ["Model/Incompressible=false", "Model/Energy=(J^(-2/3)*I1 - 3)/2 + 25*(J - 1)^2", "Mesh/Cells=3, 16, 24", "Discretization/Mapping degree=1"]),
    Tube("thick, incompressible", 0.22, ["Mesh/Cells=2, 7, 10"]),
    Tube("thin, nearly incompressible, degree 2", 0.045,
         ["Model/Incompressible=false", "Model/Energy=(I1 - 3)/2 + 0.05*(I1 - 3)^2 - log(J) + 100*log(J)^2", "Mesh/Cells=1, 9, 14",
          "Discretization/Degree=2", "Mesh/Map=(1 + 0.05*x)*cos(pi/2*y); (1 + 0.05*x)*sin(pi/2*y); 4*z"])]


def by_hand(tube: Tube, n_steps: int, line_search: str) -> list[str]:
    values = ", ".join(str(tube.pressure * k / n_steps) for k in range(1, n_steps + 1))
    return [*tube.assignments, "Continuation/Constant=P", "Continuation/Values=" + values, "Output/Format=none",
            f"Solver/Method=newton(line_search={line_search}, maximum_iterations=12)"]


def seconds_for(assignments: list[str]) -> float:
    with tempfile.TemporaryDirectory() as directory:
        execute(command_for("solids/tube", assignments, directory), 1, may_fail=True)
        summary = summary_in(directory)
    return float(summary["seconds"]["solve"]) if summary["converged"] else float("inf")


def load_steps() -> str:
    rows = []
    for tube in TUBES:
        choices = [(n_steps, line_search) for n_steps in (2, 4, 8) for line_search in ("none", "auto")]
        best = min(choices, key=lambda choice: seconds_for(by_hand(tube, *choice)))
        automatic, manual = medians(partial(raspen, "solids/tube", *tube.assignments, f"P={tube.pressure}", "Output/Format=none"),
                                    partial(raspen, "solids/tube", *by_hand(tube, *best)))
        check(automatic, manual.answer, 1e-6)
        rows.append([tube.name, automatic.unknowns, automatic.solve, manual.solve, best[0], automatic.solve / manual.solve])
    return table(["Tube", "Unknowns", "`auto`, s", "By hand, s", "Its steps", "Ratio"], rows)
