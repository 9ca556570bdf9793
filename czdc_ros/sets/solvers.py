"""Outside solvers. Their multipliers are certified by the kernel, so none is trusted.

An LP solver takes min cost . xi with matrix xi = vector and |xi| <= 1. It returns multipliers y
for the Lagrangian cost . xi + y . (matrix xi - vector) or, where there is no such xi, ones that
prove it. The imports are late because the node seldom needs them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from czdc_ros.support.arrays import Array

Solver = Callable[[Array, Array, Array], Array]


def _scaled(matrix: Array, vector: Array) -> tuple[Array, Array, Array]:
    norms = np.abs(matrix).sum(axis=1)
    norms[norms == 0] = 1.0
    # A row that is far out of reach stays so, without a right side that solvers take for infinite.
    norms = np.maximum(norms, np.abs(vector) / 2)
    return matrix / norms[:, None], vector / norms, norms


def highs(cost: Array, matrix: Array, vector: Array) -> Array:
    """Solve with HiGHS."""
    from scipy.optimize import linprog

    matrix, vector, norms = _scaled(matrix, vector)
    rows, columns = matrix.shape
    size = float(np.abs(cost).sum()) or 1.0
    if columns:
        result = linprog(cost / size, A_eq=matrix, b_eq=vector, bounds=(-1, 1), method="highs")
        if result.status == 0:
            return np.asarray(-result.eqlin.marginals * size / norms)
    # The multipliers of the least violation are the proof of emptiness.
    result = linprog(
        np.r_[np.zeros(columns), np.ones(2 * rows)],
        A_eq=np.hstack([matrix, np.eye(rows), -np.eye(rows)]),
        b_eq=vector,
        bounds=[(-1, 1)] * columns + [(0, None)] * (2 * rows),
        method="highs",  # not yet the default in scipy 1.8
    )
    return np.asarray(-result.eqlin.marginals / norms) if result.status == 0 else np.zeros(rows)


def _solve_qp(hessian: Array, cost: Array, matrix: Array, vector: Array, accuracy: float) -> Any:
    import osqp
    from scipy import sparse

    ones = np.ones(len(cost))
    problem = osqp.OSQP()
    problem.setup(
        sparse.csc_matrix(np.triu(hessian)),
        cost,
        sparse.csc_matrix(np.vstack([matrix, np.diag(ones)])),
        np.r_[vector, -ones],
        np.r_[vector, ones],
        eps_abs=accuracy,
        eps_rel=accuracy,
        max_iter=20000,
        # By default OSQP adapts by elapsed time, and results would differ from run to run.
        adaptive_rho_interval=50,
        verbose=False,
    )
    return problem.solve(raise_error=False)


def osqp(cost: Array, matrix: Array, vector: Array) -> Array:
    """Solve with OSQP, to its first-order accuracy."""
    if not len(cost):
        return -np.sign(vector)
    matrix, vector, norms = _scaled(matrix, vector)
    size = float(np.abs(cost).sum()) or 1.0
    result = _solve_qp(np.zeros((len(cost), len(cost))), cost / size, matrix, vector, 1e-5)
    found = result.prim_inf_cert if "primal infeasible" in result.info.status else result.y * size
    return np.asarray(np.nan_to_num(found[: len(vector)]) / norms)


def nearest_factors(generators: Array, target: Array, matrix: Array, vector: Array) -> Array:
    """Return the factors xi that bring generators xi closest to `target`."""
    size = float(np.abs(generators).sum(axis=1).max())
    if size == 0:
        return np.zeros(generators.shape[1])
    generators, target = generators / size, target / size
    matrix, vector, _ = _scaled(matrix, vector)
    result = _solve_qp(generators.T @ generators, -generators.T @ target, matrix, vector, 1e-8)
    return np.asarray(np.clip(np.nan_to_num(result.x), -1, 1))


SOLVERS: dict[str, Solver | None] = {"kernel": None, "highs": highs, "osqp": osqp}
