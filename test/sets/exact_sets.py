"""Linear programmes on a set's own rows, slack included, in rational arithmetic."""

from fractions import Fraction

import numpy as np

exact = np.vectorize(Fraction, otypes=[object])


def _minimise(cost, matrix, offset, slack):
    """Return the best xi with |xi| <= 1 and |offset + matrix xi| <= slack, or None.

    A dual simplex with Bland's rule. The last row of the table is the cost.
    """
    m, g = matrix.shape
    table = np.vstack([np.column_stack([matrix, offset]), np.append(cost, 0)])
    limit = [Fraction(1)] * g + list(slack)
    nonbasic, basic = list(range(g)), list(range(g, g + m))
    at = np.array([Fraction(-1 if c > 0 else 1) for c in cost] + [Fraction(1)])
    while True:
        values = table[:m] @ at
        unmet = [i for i in range(m) if abs(values[i]) > limit[basic[i]]]
        if not unmet:
            found = dict(zip(nonbasic + basic, [*at[:g], *values], strict=True))
            return np.array([found[j] for j in range(g)], object)
        r = min(unmet, key=basic.__getitem__)
        side = 1 if values[r] > 0 else -1
        able = [j for j in range(g) if side * table[r, j] * at[j] > 0]
        if not able:
            return None
        q = min(able, key=lambda j: (abs(table[m, j] / table[r, j]), nonbasic[j]))
        own = -table[r] / table[r, q]
        own[q] = 1 / table[r, q]
        column, table[:, q] = table[:, q].copy(), 0
        table += np.outer(column, own)
        table[r] = own
        basic[r], nonbasic[q] = nonbasic[q], basic[r]
        at[q] = side * limit[nonbasic[q]]


def lowest(z, direction):
    """Return the point of z least along `direction`, or None if z is empty."""
    n, (matrix, offset, slack) = z.dimension, map(exact, z._rows())
    factors = _minimise(exact(direction) @ matrix[:n], matrix[n:], offset[n:], slack[n:])
    if factors is None:
        return None
    return offset[:n] + matrix[:n] @ factors - exact(np.sign(direction)) * slack[:n]


def extremes(z, directions):
    return [lowest(z, sign * direction) for direction in directions for sign in (1.0, -1.0)]


def holds(z, point):
    matrix, offset, slack = map(exact, z._rows())
    offset[: z.dimension] -= point
    return _minimise(exact(np.zeros(z.n_generators)), matrix, offset, slack) is not None
