"""Random constrained zonotopes with known points, and HiGHS as the oracle."""

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from czdc_ros.sets import ConstrainedZonotope

rngs = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def random_set(rng, n=None, m=None, g=None, flat=False):
    n = n or int(rng.integers(1, 5))
    m = int(rng.integers(0, 7)) if m is None else m
    g = g or m + int(rng.integers(n, 14))
    generators = rng.normal(size=(n, g)) * rng.choice([1, 0.1, 0.01], g)
    if flat:
        generators[-1] = generators[0] * 0.5 if n > 1 else 0
    matrix = rng.normal(size=(m, g))
    vector = matrix @ rng.uniform(-0.8, 0.8, g)
    return ConstrainedZonotope(generators, rng.normal(size=n), matrix, vector)


def minimise(z, direction):
    """Return the point of z least along `direction`, or None if z is empty."""
    if not z.n_generators:
        return z.centre
    equalities = {"A_eq": z.constraint_matrix, "b_eq": z.constraint_vector}
    result = linprog(
        direction @ z.generators,
        bounds=(-1, 1),
        method="highs",
        **(equalities if z.n_constraints else {}),
    )
    return z.centre + z.generators @ result.x if result.status == 0 else None


def points(z, rng, count=3):
    """Vertices, where an error shows first, and one point between them."""
    vertices = np.array([minimise(z, rng.normal(size=z.dimension)) for _ in range(count)])
    return [*vertices, rng.dirichlet(np.ones(count)) @ vertices]


def oracle_bounds(z, directions):
    return (
        np.array([d @ minimise(z, d) for d in directions]),
        np.array([d @ minimise(z, -d) for d in directions]),
    )
