"""A cavity and a block in FEniCSx, at the fastest settings found: python fenicsx_problems.py stock|multigrid cavity|block [N]
Newton's method goes from coarse meshes to fine ones. `stock` uses the linear solvers that come with FEniCSx; `multigrid` goes beyond
them, with a geometric cycle over the coarser meshes' last Jacobians."""

import json
import sys
import tempfile
import time
from functools import reduce
from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, io, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI
from petsc4py import PETSc

JIT = {"cffi_extra_compile_args": ["-O3", "-march=native", "-ffast-math", "-g0"]}
NEWTON = "-snes_linesearch_type none -snes_stol 0 -snes_error_if_not_converged"
KRYLOV = "-snes_lag_preconditioner -2 -ksp_max_it 100"
MULTIGRID = "-pc_type mg -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1"
COARSE_TOLERANCE, FINE_TOLERANCE = 1e-2, 1e-8
# By degree: a coarse interval's shape functions at the nodes of its two halves.
WEIGHTS = {1: [[1, 0], [1 / 2, 1 / 2], [0, 1]], 2: [[1, 0, 0], [3 / 8, 3 / 4, -1 / 8], [0, 1, 0], [-1 / 8, 3 / 4, 3 / 8], [0, 0, 1]]}


def lattice(space: Any, n: int) -> Any:
    """A scalar space's unknowns, by the position of their nodes, on cells of width 1/n."""
    geometry, element = space.mesh.geometry, space.element.basix_element
    corners = geometry.x[geometry.dofmaps[0], :geometry.dim]
    edges = corners[:, [1, 2, 4][:geometry.dim]] - corners[:, :1]
    nodes = np.rint((corners[:, :1] + element.points @ edges) * n * element.degree).astype(np.int32).T
    unknowns = np.empty([axis.max() + 1 for axis in nodes], np.int32)
    unknowns[tuple(nodes)] = space.dofmap.list.T
    return unknowns


class Level:
    direct = "-{0}pc_type lu -{0}pc_factor_mat_solver_type mumps"
    stock: str
    multigrid: str
    probe: int

    def __init__(self, n: int, space: Any, fields: list[Any]) -> None:
        self.n, self.u = n, fem.Function(space)
        self.lattices = [lattice(field, n) for field in fields]

    def pose(self, residual: Any, jacobian: Any, fixed: list[Any], kind: str) -> None:
        """The fixed unknowns keep the values that they have now."""
        self.fixed, self.start = np.unique(np.concatenate(fixed)), self.u.copy()
        self.problem = NonlinearProblem(residual, self.u, J=jacobian, kind=kind, jit_options=JIT, petsc_options_prefix=f"n{self.n}_",
                                        bcs=[fem.dirichletbc(self.start, np.unique(self.fixed // self.u.x.block_size))])

    def output(self) -> list[Any]:
        return [self.u]


class Cavity(Level):
    direct = Level.direct + " -{0}mat_mumps_icntl_7 0 -{0}pc_precision single"
    stock = "-ksp_type fgmres -ksp_rtol 1e-2 -snes_lag_jacobian 2 " + direct.format("")
    # ILU in the mesh's own order does not converge.
    multigrid = ("-ksp_type fgmres -ksp_rtol 3e-3 -mg_levels_pc_type ilu -mg_levels_pc_factor_mat_ordering_type rcm"
                 " -mg_levels_pc_factor_shift_type nonzero")
    coarsest = 32

    def __init__(self, n: int) -> None:
        square = mesh.create_unit_square(MPI.COMM_SELF, n, n, mesh.CellType.quadrilateral)
        elements = [basix.ufl.element("Q", "quadrilateral", 2, shape=(2,)), basix.ufl.element("Q", "quadrilateral", 1)]
        space = fem.functionspace(square, basix.ufl.mixed_element(elements))
        super().__init__(n, space, [space.sub(0).sub(0), space.sub(0).sub(1), space.sub(1)])
        self.viscosity = fem.Constant(square, 1 / 1000)
        (u, p), (v, q) = ufl.split(self.u), ufl.TestFunctions(space)
        stress = self.viscosity * ufl.grad(u) - p * ufl.Identity(2)
        residual = (ufl.inner(stress, ufl.grad(v)) + ufl.dot(ufl.grad(u) * u, v) - q * ufl.div(u)) * ufl.dx(degree=5)
        ux, uy, pressure = self.lattices
        self.u.x.array[ux[1:-1, -1]] = 1
        walls = [side for field in (ux, uy) for side in (field[0], field[-1], field[:, 0], field[:, -1])]
        self.pose(residual, ufl.derivative(residual, self.u), [*walls, pressure[0, :1]], "aij")
        self.probe = ux[n, n]

    def output(self) -> list[Any]:
        """Collapsing the velocity would take as long as the solve."""
        space = self.u.function_space
        fields = [fem.Function(fem.functionspace(space.mesh, element)) for element in space.ufl_element().sub_elements]
        for k, field in enumerate(fields):
            field.interpolate(self.u.sub(k))
        return fields


class Block(Level):
    stock = "-ksp_type cg -ksp_rtol 1e-3 -pc_type gamg -pc_gamg_threshold 0.02 -pc_gamg_esteig_ksp_max_it 5"
    multigrid = "-ksp_type cg -ksp_rtol 1e-3 -mg_levels_pc_type ilu"
    coarsest = 4

    def __init__(self, n: int, stock: bool) -> None:
        box = mesh.create_box(MPI.COMM_SELF, [[0, 0, 0], [4, 1, 1]], [4 * n, n, n], mesh.CellType.hexahedron)
        space = fem.functionspace(box, ("Q", 1, (3,)))
        super().__init__(n, space, [space.sub(k) for k in range(3)])
        v, w, dx = ufl.TestFunction(space), ufl.TrialFunction(space), ufl.dx(degree=3)
        f = ufl.Identity(3) + ufl.grad(self.u)
        factor, dv, dw = 4 * ufl.ln(ufl.det(f)) - 1, ufl.grad(v) * ufl.inv(f), ufl.grad(w) * ufl.inv(f)
        # The derivatives of (I1 - 3)/2 - ln J + 2 (ln J)^2, which assemble faster than UFL's own.
        residual = (ufl.inner(f, ufl.grad(v)) + factor * ufl.tr(dv) + 0.01 * v[1]) * dx
        jacobian = (ufl.inner(ufl.grad(w), ufl.grad(v)) - factor * ufl.inner(dw.T, dv) + 4 * ufl.tr(dw) * ufl.tr(dv)) * dx
        self.pose(residual, jacobian, [field[0].ravel() for field in self.lattices], "aij" if stock else "baij")
        if stock:
            nodes = PETSc.Vec().createWithArray(space.tabulate_dof_coordinates().ravel(), bsize=3, comm=MPI.COMM_SELF)
            self.problem.A.setNearNullSpace(PETSc.NullSpace().createRigidBody(nodes))
            self.problem.A.setOption(PETSc.Mat.Option.SPD, True)
            self.problem.A.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self.probe = self.lattices[1][-1, n // 2, n // 2]


def prolongation(coarse: Level, fine: Level) -> Any:
    """FEniCSx's interpolation between meshes searches for every point, and gives no matrix."""
    rows, columns, values = [], [], []
    for source, target in zip(coarse.lattices, fine.lattices):
        degree = (source.shape[-1] - 1) // coarse.n
        lines = [np.zeros(shape) for shape in zip(target.shape, source.shape)]
        for line in lines:
            for k in range(0, line.shape[1] - 1, degree):
                line[2 * k:2 * (k + degree) + 1, k:k + degree + 1] = WEIGHTS[degree]
        rows.append(target[np.ix_(*[line.nonzero()[0] for line in lines])].ravel())
        columns.append(source[np.ix_(*[line.nonzero()[1] for line in lines])].ravel())
        values.append(reduce(np.multiply.outer, [line[line != 0] for line in lines]).ravel())
    matrix = PETSc.Mat().createAIJ((fine.u.x.array.size, coarse.u.x.array.size), comm=MPI.COMM_SELF)
    matrix.setPreallocationCOO(np.concatenate(rows), np.concatenate(columns))
    matrix.setValuesCOO(np.concatenate(values))
    return matrix


def set_up_multigrid(levels: list[Level], transfers: list[Any]) -> str:
    """Returns the options that complete the last level's cycle."""
    coarse, fine = levels[-2:]
    # Corrections must leave the fixed unknowns alone.
    masks = transfers[-1].createVecs()
    for mask, fixed in zip(masks, (coarse.fixed, fine.fixed)):
        mask.set(1)
        mask.array[fixed] = 0
    transfers[-1].diagonalScale(masks[1], masks[0])
    cycle = fine.problem.solver.ksp.pc
    cycle.setType("mg")
    cycle.setMGLevels(len(levels))
    for k, transfer in enumerate(transfers):
        cycle.setMGInterpolation(k + 1, transfer)
        cycle.getMGSmoother(k).setOperators(levels[k].problem.A)
    return f"{MULTIGRID} {fine.multigrid} {fine.direct.format('mg_coarse_')}"


def solve(levels: list[Level], stock: bool) -> None:
    transfers = []
    for k, level in enumerate(levels):
        newton, options = level.problem.solver, "-ksp_type preonly " + level.direct.format("")
        if k > 0:
            coarse = levels[k - 1]
            transfers.append(prolongation(coarse, level))
            transfers[-1].mult(coarse.problem.x, level.u.x.petsc_vec)
            level.u.x.array[level.fixed] = level.start.x.array[level.fixed]
            options = f"{KRYLOV} {level.stock if stock else set_up_multigrid(levels[:k + 1], transfers)}"
        PETSc.Options().insertString(f"-prefix_push {newton.prefix} {NEWTON} {options} -prefix_pop")
        newton.setFromOptions()
        newton.setTolerances(rtol=FINE_TOLERANCE if level is levels[-1] else COARSE_TOLERANCE)
        if k == 0 and isinstance(level, Cavity):
            level.viscosity.value = 1 / 400
            level.problem.solve()
            level.viscosity.value = 1 / 1000
        level.problem.solve()


def main() -> None:
    words, size = sys.argv[1:3], sys.argv[3:]
    known = len(words) == 2 and words[0] in ("stock", "multigrid") and words[1] in ("cavity", "block")
    if not known or len(size) > 1 or not all(n.isdecimal() and int(n) > 0 and int(n) % 2 == 0 for n in size):
        sys.exit("usage: fenicsx_problems.py stock|multigrid cavity|block [N], with an even number N of cells across")
    stock = words[0] == "stock"
    kind: type[Cavity] | type[Block] = Cavity if words[1] == "cavity" else Block
    sizes = [int(size[0]) if size else 4 * kind.coarsest]
    while sizes[0] % 2 == 0 and sizes[0] >= 2 * kind.coarsest:
        sizes.insert(0, sizes[0] // 2)
    levels: list[Level] = [Cavity(n) if kind is Cavity else Block(n, stock) for n in sizes]
    start = time.perf_counter()
    solve(levels, stock)
    seconds, finest = time.perf_counter() - start, levels[-1]
    with tempfile.TemporaryDirectory() as directory:
        for k, field in enumerate(finest.output()):
            with io.VTXWriter(MPI.COMM_SELF, f"{directory}/{k}.bp", field) as writer:
                writer.write(0)
    print(json.dumps({"solve": seconds, "answer": [finest.u.x.array[finest.probe]], "steps": finest.problem.solver.its}))


if __name__ == "__main__":
    main()
