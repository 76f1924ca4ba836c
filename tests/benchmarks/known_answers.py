"""Random problems whose discrete solution is unique and known by a formula, and some that have none.

Each is written for fields of size one on the unit square, and then dressed in units: a length, and for each field an offset,
a scale and a factor on its equation. These are constants of the parameter file, so `--set row_u=1` takes one away.
"""

import math
import random
from dataclasses import dataclass
from enum import Enum
from typing import Callable, Sequence

Function = Callable[[float, float], float]

# The largest scale, and the largest ratio between the stiffness of a cell and that of what holds it.
EXTREME = 1e12
X, Y = "(x/L)", "(y/L)"


class Family(Enum):
    LAYERS = "layers"
    MANUFACTURED = "manufactured"
    CONSTANT = "constant"
    COUPLED = "coupled"
    FLOATING = "floating"
    FLOW = "enclosed flow"
    TRANSIENT = "time steps"
    HEATING = "uniform heating"
    UNSOLVABLE = "no solution"


class Hardship(Enum):
    SCALES = "scales"
    OFFSET = "offset"
    CONTRAST = "contrast"
    GRADING = "grading"
    PENALTY = "penalty"
    WILD_START = "wild start"
    NEAR_START = "near start"
    LATE_START = "late start"


class Growth(Enum):
    """How fast a nonlinearity grows. The value bounds a wild start, so that Newton's method can return in a hundred steps."""

    LINEAR = 1e9
    POWER = 1e4
    EXPONENTIAL = 40.0


@dataclass(frozen=True)
class Law:
    """A rising function. In a flux law it is a factor, which depends on the square of the gradient and makes the flux rise."""

    formula: str
    growth: Growth

    def __call__(self, argument: str) -> str:
        return "(" + self.formula.replace("#", f"({argument})") + ")"


LINEAR = Law("#", Growth.LINEAR)
RADIATION = Law("(# + 5)*abs(# + 5)^3/500", Growth.POWER)
REACTIONS = [LINEAR, Law("# + #^3", Growth.POWER), Law("sinh#", Growth.EXPONENTIAL), Law("exp#", Growth.EXPONENTIAL),
             Law("atan# + #/100", Growth.POWER)]
# The p-Laplacian with p = 4 and p = 1.5, and Forchheimer's law.
FLUX_LAWS = [Law("0.1 + #", Growth.POWER), Law("(0.01 + #)^(-0.25)", Growth.POWER), Law("2/(1 + sqrt(1 + 40*sqrt#))", Growth.POWER)]

# By the name under which they are counted. SCHWARZ stands for the options of one or two levels.
METHODS = {
    "newton": ["newton", "newton", *(f"newton(line_search={name})" for name in ("none", "bt", "cp", "l2", "error")),
               "newton(grid_sequencing=true)"],
    "newton, Krylov": [*(f"newton(preconditioner={name})" for name in ("amg", "mg", "frozen")),
                       *(f"newton(preconditioner={name}, SCHWARZ)" for name in ("asm", "ras", "oras"))],
    "raspen": ["raspen(SCHWARZ)"],
    "oraspen": ["oraspen(SCHWARZ)"],
    "sraspen": ["sraspen(SCHWARZ)"],
    "aspin, aspen": ["aspin(SCHWARZ)", "aspin(SCHWARZ)", "aspen(SCHWARZ)"],
    "ras, oras": ["ras(SCHWARZ, maximum_iterations=300)", "oras(SCHWARZ, maximum_iterations=300)"],
    "fas": ["fas", "fas(coarsest=100)", "fas(cycle=full, coarsest=100)"],
    "compositions": ["ngmres -R fas", "ngmres -R ras(SCHWARZ)", "anderson -R oras(SCHWARZ)", "anderson -R newton", "qn -L ras(SCHWARZ)",
                     "ras(SCHWARZ) * newton", "ras(SCHWARZ) + newton", "fas * newton(preconditioner=mg)"],
    "pseudo_time": ["pseudo_time"],
    "continuation": ["continuation", "continuation(from=boundary)"],
}


@dataclass(frozen=True)
class Field:
    name: str
    offset: float
    scale: float
    row: float

    @property
    def value(self) -> str:
        """Without units, as are the arguments below."""
        return f"(({self.name} - offset_{self.name})/scale_{self.name})"

    def derivative(self, axis: str) -> str:
        return f"({self.name}_{axis}*L/scale_{self.name})"

    def in_units(self, value: str) -> str:
        return f"offset_{self.name} + scale_{self.name}*({value})"

    def volume_term(self, term: str) -> str:
        return f"row_{self.name}*({term})"

    def flux(self, term: str) -> str:
        return f"row_{self.name}*L*({term})"

    def diffusion(self, term: str) -> str:
        return f"row_{self.name}*L^2/scale_{self.name}*({term})"


@dataclass(frozen=True)
class Term:
    """A function in the element space, with its derivatives and its mean."""

    formula: str
    gradient: tuple[str, str]
    function: Function
    mean: float


ONE = Term("1", ("0", "0"), lambda x, y: 1, 1)


@dataclass(frozen=True)
class Shape:
    terms: Sequence[tuple[float, Term]]
    # A formula of the time, which is 1 at the end.
    factor: str = ""

    def combination(self, parts: Sequence[str]) -> str:
        text = " + ".join(f"({weight!r})*{part}" for (weight, _), part in zip(self.terms, parts) if part != "0") or "0"
        return f"({self.factor}*({text}))" if self.factor else f"({text})"

    @property
    def formula(self) -> str:
        return self.combination([term.formula for _, term in self.terms])

    def derivative(self, axis: str) -> str:
        return self.combination([term.gradient["xy".index(axis)] for _, term in self.terms])

    def __call__(self, x: float, y: float) -> float:
        return sum(weight * term.function(x, y) for weight, term in self.terms)

    def with_mean(self, mean: float) -> "Shape":
        return Shape([*self.terms, (mean - sum(weight * term.mean for weight, term in self.terms), ONE)])


@dataclass(frozen=True)
class Answer:
    field: str
    function: Function
    # Of a constant field: how far it is from its start.
    change: float | None


@dataclass(frozen=True)
class Case:
    seed: int
    family: Family
    method: str
    hardships: frozenset[Hardship]
    entries: dict[str, str]
    # Empty if there is no solution.
    answers: Sequence[Answer]

    @property
    def parameter_file(self) -> str:
        sections: dict[str, str] = {}
        for key, value in self.entries.items():
            section, _, name = key.rpartition("/")
            sections[section] = sections.get(section, "") + f"{'  ' if section else ''}set {name} = {value}\n"
        return f"# Seed {self.seed}: {self.description}\n" + "".join(
            f"subsection {section}\n{lines}end\n" if section else lines for section, lines in sections.items())

    @property
    def description(self) -> str:
        return ", ".join([self.family.value, f"{self.entries['Dimension']}D", *(h.value for h in Hardship if h in self.hardships)])


def root_of_cubic(b: float, w: float) -> float:
    """The v with v + b v^3 / 3 = w."""
    return 2 / math.sqrt(b) * math.sinh(math.asinh(1.5 * math.sqrt(b) * w) / 3) if b > 0 else w


class Builder:
    """Draws one case. A tame one has no hardship and takes Newton's method, which shows that the formulas are right."""

    def __init__(self, seed: int, tame: bool) -> None:
        self.seed, self.tame = seed, tame
        self.random = random.Random(seed)
        self.hardships: set[Hardship] = set()
        self.entries: dict[str, str] = {}
        self.fields: list[Field] = []
        self.answers: list[Answer] = []
        self.growth = Growth.LINEAR
        self.family = self.random.choices(list(Family), [20, 20, 8, 18, 4, 4, 10, 6, 10])[0]
        self.dimension = 2 if self.family is Family.FLOW else self.random.choice([1, 2])
        self.axes = "xy"[:self.dimension]
        self.length = self.magnitude(1e-6, 1e3) if self.meets(Hardship.SCALES, 0.3) else 1.0
        self.n_cells, self.degree, self.power, self.is_simplex = 16, 1, 1.0, False

    # Random choices

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def meets(self, hardship: Hardship, probability: float) -> bool:
        if not self.chance(probability) or self.tame:
            return False
        self.hardships.add(hardship)
        return True

    def magnitude(self, low: float, high: float) -> float:
        return float(f"{low * (high / low) ** self.random.random():.2e}")

    def signed(self, low: float, high: float) -> float:
        return self.random.choice([-1, 1]) * self.magnitude(low, high)

    def law(self, laws: Sequence[Law]) -> Law:
        law = self.random.choice(laws)
        self.grows(law.growth)
        return law

    def grows(self, growth: Growth) -> None:
        self.growth = min(self.growth, growth, key=lambda g: g.value)

    def contrast(self, probability: float) -> float:
        return self.magnitude(1e2, EXTREME) if self.meets(Hardship.CONTRAST, probability) else self.magnitude(1, 10)

    def penalty(self) -> float:
        return self.magnitude(1e3, 1e20) if self.meets(Hardship.PENALTY, 0.75) else self.magnitude(0.1, 100)

    # The parts of a problem

    def mesh(self, most_grading: float, n_fields: int = 1, any_element: bool = True) -> None:
        """The cells shrink towards x = 0, by at most this factor."""
        self.degree = 2 if any_element and self.chance(0.2) else 1
        self.is_simplex = any_element and self.dimension == 2 and self.chance(0.3)
        may_be_large = n_fields == 1 and self.family is not Family.UNSOLVABLE
        if self.dimension == 1:
            nodes = self.random.choice([128, 256, 400, 1024, 2048] if may_be_large else [128, 256, 400])
        else:
            nodes = self.random.choices([16, 24, 32, 48, 72], [6, 6, 6, 2, 1] if may_be_large else [6, 3, 1, 0, 0])[0]
        self.n_cells = nodes // self.degree
        most_power = min(8, 1 + math.log(most_grading) / math.log(self.n_cells))
        if most_power > 1.5 and self.meets(Hardship.GRADING, 0.4):
            self.power = round(self.random.uniform(1.5, most_power), 2)

    def node(self, index: int) -> float:
        return float((index / self.n_cells) ** self.power)

    def field(self, most_offset: float = 1e9) -> Field:
        """The offset is at most so many times the scale."""
        scale, row = ((self.magnitude(1 / EXTREME, EXTREME) if self.meets(Hardship.SCALES, 0.6) else 1.0) for _ in range(2))
        offset = 0.0
        if most_offset > 10 and self.meets(Hardship.OFFSET, 0.35):
            ratio = self.magnitude(10, most_offset)
            offset, scale = (300.0, 300 / ratio) if scale == 1 else (self.random.choice([-1, 1]) * scale * ratio, scale)
        self.fields.append(Field("uvw"[len(self.fields)], offset, scale, row))
        return self.fields[-1]

    def shape(self) -> Shape:
        """Its kink lies on a node that no coarser mesh has, so that their solutions are not the answer."""
        kink = self.node(self.random.randrange(self.n_cells // 2 + 1, self.n_cells, 2))
        terms = [ONE, Term(f"abs({X} - {kink!r})", (f"sign({X} - {kink!r})", "0"), lambda x, y: abs(x - kink), 0.5 - kink + kink**2)]
        if self.degree == 2:
            terms.append(Term(f"{X}^2", (f"2*{X}", "0"), lambda x, y: x * x, 1 / 3))
        if self.dimension == 2:
            terms.append(Term(Y, ("0", "1"), lambda x, y: y, 0.5))
            if self.degree == 2 or not self.is_simplex:
                terms.append(Term(f"{X}*{Y}", (Y, X), lambda x, y: x * y, 0.25))
        return Shape([(self.signed(1, 1.5), Term(X, ("1", "0"), lambda x, y: x, 0.5)), *((self.signed(0.1, 0.4), term) for term in terms)])

    def coefficient(self, contrast: float) -> str:
        inside = self.random.choice([f"{X} < 0.5", f"{X} > 0.5", " && ".join(f"abs({a}/L - 0.5) < 0.25" for a in self.axes),
                                     "*".join(f"sin(11*{a}/L)" for a in self.axes) + " > 0.2"])
        return f"if({inside}, {contrast!r}, 1)" if self.chance(0.8) else f"{contrast!r}^{X}"

    def start(self, solution: str | None = None) -> str:
        """Call it when all laws are chosen."""
        if self.meets(Hardship.WILD_START, 0.4):
            return f"{self.signed(5, self.growth.value)!r}*" + self.random.choice(["1", "1", "(2*rand() - 1)", f"cos(9*{X})"])
        if solution and self.meets(Hardship.NEAR_START, 0.2):
            return f"{solution} + {self.signed(1e-4, 1e-2)!r}*sin(pi*{X})"
        return "0"

    def put(self, key: str, formulas: Sequence[str]) -> None:
        self.entries[key] = "; ".join(formulas)

    def boundary(self, label: str, sides: str, kind: str, formulas: Sequence[str]) -> None:
        self.entries[f"Boundary {label}/On"] = sides
        self.put(f"Boundary {label}/{kind}", formulas)

    def expect(self, field: Field, function: Function, change: float | None = None) -> None:
        length = self.length
        self.answers.append(Answer(field.name, lambda x, y: field.offset + field.scale * function(x / length, y / length),
                                   None if change is None else field.scale * abs(change)))

    def time_steps(self) -> tuple[float, float]:
        """The start and the span. All times are exact in binary."""
        step = 2.0 ** self.random.randint(-20, 10)
        start = step * 2 ** self.random.randint(20, 36) if self.meets(Hardship.LATE_START, 0.2) else 0.0
        span = step * self.random.randint(2, 5)
        self.entries |= {"Time/Start": repr(start), "Time/End": repr(start + span), "Time/Step": repr(step),
                         "Time/Scheme": self.random.choice(["backward euler", "bdf2"])}
        return start, span

    # The families

    def layers(self) -> None:
        """-(c (1 + b u^2) u')' = f with c constant in each layer. Linear elements give u + b u^3 / 3 exactly at the nodes."""
        contrast, left_is_held, right_is_held = self.contrast(0.7), self.chance(0.6), self.chance(0.5)
        self.mesh(1e30 if left_is_held and contrast <= 10 else EXTREME / contrast, any_element=False)
        u = self.field()
        b = self.random.choice([0, 1, 3])
        self.grows(Growth.POWER if b else Growth.LINEAR)
        cuts = sorted(self.random.sample(range(self.n_cells // 4, self.n_cells), self.random.randint(1, 3)))
        edges, parity = [0.0, *map(self.node, cuts), 1.0], self.random.randint(0, 1)
        relative = [contrast if k % 2 == parity else 1.0 for k in range(len(cuts) + 1)]
        resistance = sum((high - low) / c for low, high, c in zip(edges, edges[1:], relative))
        values = [c * resistance for c in relative]

        def moment(x: float, n: int) -> float:
            """The integral of s^(n - 1) / c from 0 to x."""
            return sum((min(x, high) ** n - low**n) / (n * c) for low, high, c in zip(edges, edges[1:], values) if low < x)

        first, last = self.random.choice([(0.0, 1.0), (1.0, 0.0), (-0.5, 1.0)])
        source = self.random.choice([0, self.signed(0.5, 4)])
        w_first, w_last = (v + b * v**3 / 3 for v in (first, last))
        flux = (w_last - w_first + source * moment(1, 2)) / moment(1, 1)
        self.expect(u, lambda x, y: root_of_cubic(b, w_first + flux * moment(x, 1) - source * moment(x, 2)))

        c = repr(values[-1])
        for edge, value in reversed(list(zip(edges[1:-1], values))):
            c = f"if({X} < {edge!r}, {value!r}, {c})"
        self.put("Model/Diffusion", [u.diffusion(c + (f"*(1 + {b}*{u.value}^2)" if b else ""))])
        self.put("Model/Source", [u.volume_term(repr(source))])
        for label, side, is_held, value, inflow in (("first", "left", left_is_held, first, -flux), ("second", "right", right_is_held, last, flux - source)):
            if is_held:
                self.boundary(label, side, "Dirichlet", [u.in_units(repr(value))])
            else:
                law = self.law([LINEAR, LINEAR, RADIATION])
                self.boundary(label, side, "Neumann", [u.flux(f"{inflow!r} + {self.penalty()!r}*({law(repr(value))} - {law(u.value)})")])
        self.put("Model/Initial value", [u.in_units(self.start())])

    def monotone(self, n_fields: int, is_constant: bool = False, in_time: bool = False) -> None:
        """A(u) = A(s) with s in the element space, term by term and so under any quadrature. A is strictly monotone, or
        triangular with such blocks, so s is the only solution. In time s is linear, which both schemes follow exactly."""
        wall = self.random.choices(["Dirichlet", "Neumann", ""], [5, 4, 1])[0]
        contrast = self.contrast(0.4)
        flux_law = self.law(FLUX_LAWS) if self.chance(0.25) else None
        most_grading = 1e30 if wall == "Dirichlet" and contrast <= 10 else EXTREME / contrast
        self.mesh(min(most_grading, 1e4) if flux_law else most_grading, n_fields)
        # A law of the gradient needs that to have some digits in the smallest cell.
        fields = [self.field(min(1e9, 1e11 * self.node(1)) if flux_law else 1e9) for _ in range(n_fields)]
        constant = [is_constant or (k > 0 and not in_time and self.chance(0.15)) for k in range(n_fields)]
        finals = [Shape([(self.random.choice([0.0, 1.0, -0.7]), ONE)]) if flat else self.shape() for flat in constant]
        shapes, rise = finals, 0.0
        if in_time:
            start, span = self.time_steps()
            rise = self.random.choice([1, 0.5, 0.01])
            shapes = [Shape(final.terms, f"(1 + {rise}*((t - {start!r})/{span!r} - 1))") for final in finals]

        def coupling(k: int, values: Sequence[str]) -> str:
            before, after = values[max(k - 1, 0):k], values[k + 1:k + 2]
            if kind == "exchange":
                return " + ".join(link(f"{values[k]} - {other}") for other in [*before, *after])
            if kind == "rotation":
                return " + ".join([*before, *(f"(-{other})" for other in after)])
            return " + ".join(link(other) for other in before) or "0"

        if n_fields > 1:
            kind = self.random.choice(["exchange", "rotation", "one way"])
            link, strength = self.law(REACTIONS[:3]), self.magnitude(0.1, 1e5 if kind == "exchange" else 30)

        diffusions, fluxes, reactions, sources, storages = [], [], [], [], []
        for k, (u, shape) in enumerate(zip(fields, shapes)):
            c = self.coefficient(contrast)
            own, known = (f"{c}*" + flux_law(" + ".join(f"{derivative(a)}^2" for a in self.axes)) if flux_law else c
                          for derivative in (u.derivative, shape.derivative))
            diffusions.append(u.diffusion(own))
            fluxes.append("[" + ", ".join(u.flux(f"-{known}*{shape.derivative(a)}") for a in self.axes) + "]")
            reaction, source = "0", "0"
            if not wall or self.chance(0.6):
                law, rate = self.law(REACTIONS), self.magnitude(1, 1e3 if self.tame or self.chance(0.7) else 1e8)
                reaction, source = f"{rate!r}*{law(u.value)}", f"{rate!r}*{law(shape.formula)}"
            # The boundary terms of a constant drift vanish under Dirichlet values.
            if wall == "Dirichlet" and self.chance(0.2):
                speed = self.signed(1, 30)
                reaction += f" + {speed!r}*{u.derivative('x')}"
                source += f" + {speed!r}*{shape.derivative('x')}"
            if n_fields > 1:
                reaction += f" + {strength!r}*({coupling(k, [f.value for f in fields])})"
                source += f" + {strength!r}*({coupling(k, [s.formula for s in shapes])})"
            if in_time:
                capacity = 0 if k > 0 and self.chance(0.3) else self.magnitude(1e-2, 1e4)
                storages.append(u.volume_term(f"{capacity * span!r}*{u.name}/scale_{u.name}") if capacity else "0")
                source += f" + {capacity * rise!r}*{finals[k].formula}"
            reactions.append(u.volume_term(reaction))
            sources.append(u.volume_term(source))
        for key, formulas in (("Diffusion", diffusions), ("Flux", fluxes), ("Reaction", reactions), ("Source", sources), ("Storage", storages)):
            self.put(f"Model/{key}", formulas)

        if wall == "Dirichlet":
            self.boundary("first", "all", wall, [u.in_units(shape.formula) for u, shape in zip(fields, shapes)])
        elif wall:
            law = self.law([LINEAR, LINEAR, RADIATION])
            self.boundary("first", self.random.choice(["all", "all", "left", "right"]), wall,
                          [u.flux(f"{self.penalty()!r}*({law(shape.formula)} - {law(u.value)})") for u, shape in zip(fields, shapes)])

        starts = []
        for k, (u, final) in enumerate(zip(fields, finals)):
            change = None
            if constant[k]:
                change = self.signed(5, self.growth.value) if self.meets(Hardship.WILD_START, 0.6) else self.signed(0.3, 1)
                starts.append(f"{final.formula} + {change!r}")
            else:
                starts.append(f"{1 - rise!r}*{final.formula}" if in_time and storages[k] != "0" else self.start(final.formula))
            self.expect(u, final, change)
        self.put("Model/Initial value", [u.in_units(formula) for u, formula in zip(fields, starts)])

    def floating(self) -> None:
        """Only fluxes are given, and the initial value decides the mean."""
        contrast = self.contrast(0.4)
        self.mesh(EXTREME / contrast)
        u, c, level = self.field(), self.coefficient(contrast), self.signed(0.1, 10)
        shape = self.shape().with_mean(level)
        self.put("Model/Diffusion", [u.diffusion(c)])
        self.put("Model/Flux", ["[" + ", ".join(u.flux(f"-{c}*{shape.derivative(a)}") for a in self.axes) + "]"])
        self.put("Model/Initial value", [u.in_units(repr(level))])
        self.expect(u, shape)

    def flow(self) -> None:
        """Stabilised Stokes flow between walls. The pressure w keeps the mean of its initial value."""
        self.mesh(1, 3)
        u, v, w = fields = [self.field(1e6) for _ in range(3)]
        level = self.signed(0.1, 10)
        shapes = [self.shape(), self.shape(), self.shape().with_mean(level)]
        values = [1, 1, 0.1 / self.n_cells**2]
        pressure = f"{shapes[2].formula} - {w.value}"
        self.put("Model/Diffusion", [f.diffusion(repr(c)) for f, c in zip(fields, values)])
        self.put("Model/Flux", ["[" + ", ".join(f.flux(f"{pressure if a == along else 0} - {c!r}*{shape.derivative(a)}") for a in "xy") + "]"
                                for f, shape, c, along in zip(fields, shapes, values, "xyz")])
        self.put("Model/Reaction", ["0", "0", w.volume_term(f"{u.derivative('x')} + {v.derivative('y')}")])
        self.put("Model/Source", ["0", "0", w.volume_term(f"{shapes[0].derivative('x')} + {shapes[1].derivative('y')}")])
        self.boundary("first", "all", "Dirichlet", [u.in_units(shapes[0].formula), v.in_units(shapes[1].formula)])
        self.entries["Boundary first/Fields"] = "u, v"
        self.put("Model/Initial value", [u.in_units(self.start()), v.in_units(self.start()), w.in_units(repr(level))])
        for field, shape in zip(fields, shapes):
            self.expect(field, shape)

    def heating(self) -> None:
        """An insulated body with a uniform source. What it stores is linear in time, which both schemes follow exactly."""
        self.mesh(1e4)
        u, b, heat = self.field(), self.random.choice([0, 0, 3]), self.signed(0.5, 3)
        _, span = self.time_steps()
        # The ratio of conduction to storage in the smallest cell.
        stiffness = self.magnitude(1e4, EXTREME) if self.meets(Hardship.CONTRAST, 0.7) else self.magnitude(1, 1e4)
        self.put("Model/Storage", [u.volume_term(f"{span!r}*" + (f"({u.value} + {u.value}^3)" if b else "u/scale_u"))])
        self.put("Model/Diffusion", [u.diffusion(repr(stiffness * self.node(1) ** 2))])
        self.put("Model/Source", [u.volume_term(repr(heat))])
        self.put("Model/Initial value", [u.in_units("0")])
        end = root_of_cubic(b, heat)
        self.expect(u, lambda x, y: end, end)

    def unsolvable(self) -> None:
        """Tested with 1, or with the first eigenfunction for Bratu's problem, the discrete equations contradict themselves."""
        kind = self.random.choice(["exp", "tanh", "square", "net source", "bounded flux", "bratu"])
        n_fields = 2 if self.chance(0.3) else 1
        self.mesh(1 if kind == "bratu" else 1e4, n_fields, any_element=kind != "bratu")
        u, excess, rate = self.field(1e6), self.magnitude(1e-3, 1), self.magnitude(0.1, 100)
        self.grows(Growth.EXPONENTIAL)
        diffusion = "1"
        reaction = {"exp": f"{rate!r}*exp{u.value}", "tanh": f"{rate!r}*(tanh{u.value} - 1 - {excess!r})",
                    "square": f"{rate!r}*({u.value}^2 + {excess!r})", "net source": f"{-rate!r}", "bounded flux": "0",
                    "bratu": f"-{self.magnitude(8, 100)!r}*exp{u.value}"}[kind]
        if kind in ("bratu", "bounded flux"):
            self.boundary("first", "all" if kind == "bratu" else "left", "Dirichlet", [u.in_units("0")])
            self.entries["Boundary first/Fields"] = "u"
        if kind == "bounded flux":
            # Here the test function is x.
            diffusion = "1/sqrt(1 + " + " + ".join(f"{u.derivative(a)}^2" for a in self.axes) + ")"
            self.boundary("second", "right", "Neumann", [u.flux(f"1 + {excess!r}")])
            self.entries["Boundary second/Fields"] = "u"
        rows = [(u.diffusion(diffusion), u.volume_term(reaction), u.in_units(self.start()))]
        if n_fields == 2:
            # A field with a solution, behind which the other might hide.
            v = self.field()
            rows.append((v.diffusion("1"), v.volume_term(f"{v.value} + {v.value}^3 - 5*{X}"), v.in_units(self.start())))
        for key, formulas in zip(("Diffusion", "Reaction", "Initial value"), zip(*rows)):
            self.put(f"Model/{key}", formulas)

    def method(self) -> tuple[str, str]:
        if self.tame:
            return "newton", "newton"
        if self.chance(1 / 3):
            return "auto", "auto"
        name = self.random.choices(list(METHODS), [3, 3, 2, 2, 1, 1, 1, 1, 3, 1, 1])[0]
        subdomains = self.random.choice([2, 4, 8] if self.dimension == 1 else [2, 3, 4] if self.n_cells > 8 else [2])
        space = self.random.choice(["none", "none", "none", "mesh", "rgdsw", "nicolaides"] if subdomains > 2 else ["none"])
        overlap = self.random.choice([2, 2, self.n_cells // 32 + 1])
        method = self.random.choice(METHODS[name]).replace("SCHWARZ", f"subdomains={subdomains}, overlap={overlap}, coarse_space={space}")
        self.entries["Solver/Maximum linear iterations"] = "300"
        if "Time/End" in self.entries:
            # A time step takes no grid sequencing, and with a frozen matrix it is halved until the run crawls.
            method = method.replace("(grid_sequencing=true)", "").replace("frozen", "mg")
        return name, method

    def case(self) -> Case:
        families: dict[Family, Callable[[], None]] = {
            Family.LAYERS: self.layers, Family.MANUFACTURED: lambda: self.monotone(1), Family.CONSTANT: lambda: self.monotone(1, is_constant=True),
            Family.COUPLED: lambda: self.monotone(self.random.choice([2, 2, 3])), Family.FLOATING: self.floating, Family.FLOW: self.flow,
            Family.TRANSIENT: lambda: self.monotone(self.random.choice([1, 2]), in_time=True), Family.HEATING: self.heating,
            Family.UNSOLVABLE: self.unsolvable}
        families[self.family]()
        name, method = self.method()
        units = [f"{key}_{f.name} = {value!r}" for f in self.fields for key, value in (("offset", f.offset), ("scale", f.scale), ("row", f.row))]
        # All cases name the same entries where they can, so that they fit into one sweep.
        entries = {
            "Dimension": str(self.dimension), "Constants": ", ".join([f"L = {self.length!r}", *units]), "Mesh/Cells": str(self.n_cells),
            "Mesh/Cell type": "simplex" if self.is_simplex else "hypercube",
            "Mesh/Map": "; ".join([f"L*x^{self.power!r}", "L*y"][:self.dimension]) if (self.length, self.power) != (1, 1) else "",
            "Discretization/Degree": str(self.degree), "Model/Name": "formula", "Model/Fields": ", ".join(f.name for f in self.fields),
            "Model/Storage": "", "Model/Flux": "0", "Model/Reaction": "0", "Model/Source": "0", **self.entries,
            "Solver/Method": method, "Output/Interval": "1000000"}
        return Case(self.seed, self.family, name, frozenset(self.hardships), entries, self.answers)


def make_case(seed: int, tame: bool = False) -> Case:
    return Builder(seed, tame).case()
