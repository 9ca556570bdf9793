"""DC splits f = (f + b) - b, with b a convex quadratic that makes f + b convex on a polytope.

b vanishes with its gradient at the polytope's centre, so the tangent's error e obeys
-b <= e <= e + b. The left side is concave and the right convex, so their extremes lie at
vertices (Lemma 1). The same for -f gives e - b' <= e <= b' (Remark 2).

A shift takes interval Hessians, (m, k, k), and returns upper bounds of b at the vertices,
(m, 2^k). Rounding is covered in one way throughout: in the polytope's coordinates, an error R in a
Hessian is made convex by adding diag(|R| 1), which adds at most sum|R| / 2 at a vertex.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from czdc_ros.dc.enclosures import Polytope, corners
from czdc_ros.dc.rounding import TINY, Ball, gamma
from czdc_ros.support.arrays import Array

Shift = Callable[[Ball, Polytope], Array]
# Above this many variables the exact eigenvalue bound's 2^(k-1) problems cost too much.
_EXACT_EIGENVALUE_LIMIT = 8


class Envelope(NamedTuple):
    """Values at the vertices of functions below and above the tangent's error.

    Along every edge direction the first is concave and the second convex, so their extremes, and
    those of their positive combinations, lie at vertices. Shapes: (splits, m, 2^k).
    """

    below: Array
    above: Array

    def interval(self) -> tuple[Array, Array]:
        """Return each row's remainder: the intersection of what the splits give."""
        return self.below.min(axis=2).max(axis=0), self.above.max(axis=2).min(axis=0)


def uniform_shift(hessians: Ball, polytope: Polytope) -> Array:
    """Proposition 4: one shift for all variables, the interval Hessian's least eigenvalue."""
    centre, radius = hessians
    k = centre.shape[1]
    if k <= _EXACT_EIGENVALUE_LIMIT:
        signs = corners(k)[: 2 ** (k - 1)]
        extremes = centre[:, None] - radius[:, None] * (signs[:, :, None] * signs[:, None, :])
        shift = negative_curvature(extremes).max(axis=1)
    else:
        shift = negative_curvature(centre - radius.sum(axis=2)[:, :, None] * np.eye(k))
    shift += gamma(k) * hessians.magnitude().sum(axis=(1, 2))
    return _squares(np.repeat(shift[:, None], k, axis=1), polytope.edges)


def diagonal_shift(hessians: Ball, polytope: Polytope) -> Array:
    """Remark 2: a shift per variable, by Gershgorin's discs scaled with the polytope's widths."""
    diagonal = np.einsum("ijj->ij", hessians.centre)
    discs = _scaled_row_sums(hessians.magnitude(), polytope)
    # The sums include |diagonal| and its radius; only the lower end of the diagonal may stay.
    shifts = discs * (1 + gamma(0)) - np.abs(diagonal) - diagonal
    return _squares(np.maximum(shifts, 0), polytope.edges)


def eigen_shift(hessians: Ball, polytope: Polytope) -> Array:
    """The negative eigen-part of a matrix below the Hessian, in the polytope's coordinates.

    For a quadratic this is the exact split into positive and negative parts.
    """
    floor, error = _floor(hessians, polytope)
    values, vectors, residual = _decompose(floor)
    return _squares(np.maximum(-values, 0), vectors.swapaxes(1, 2)) + (error + residual)[:, None]


def edge_shift(hessians: Ball, polytope: Polytope) -> Array:
    """Make f convex along the edge directions only, (m, 1). It bounds e from above alone.

    That suffices for a maximum at a vertex, and it costs nothing for products of two variables.
    """
    floor, error = _floor(hessians, polytope)
    return (0.5 * np.maximum(-np.einsum("ijj->ij", floor), 0).sum(axis=1) + error)[:, None]


class Splits(NamedTuple):
    """Which splits to try: each shift on f, on -f too if `negated`, and perhaps `edge_shift`."""

    shifts: Sequence[Shift]
    negated: bool = True
    edges: bool = False

    def envelope(self, errors: Ball, hessians: Ball, polytope: Polytope) -> Envelope:
        """`errors` encloses the tangent's error at the vertices, as (m, 2^k)."""
        m, (low, high) = len(errors.centre), errors.ends()
        if self.negated:
            centre, radius = hessians
            hessians = Ball(np.vstack([centre, -centre]), np.vstack([radius, radius]))
        pairs = []
        for shift in self.shifts:
            b = shift(hessians, polytope)
            pairs.append((-b[:m], high + b[:m]))
            if self.negated:
                pairs.append((low - b[m:], b[m:]))
        if self.edges:
            b = edge_shift(hessians, polytope)
            pairs.append((low - b[m:], high + b[:m]))
        below, above = np.array(pairs).swapaxes(0, 1)
        return Envelope(np.nextafter(below, -np.inf), np.nextafter(above, np.inf))


SPLITS = {
    "best": Splits((eigen_shift, diagonal_shift), edges=True),
    "eigen": Splits((eigen_shift,)),
    "diagonal": Splits((diagonal_shift,)),
    "uniform": Splits((uniform_shift,)),
}


def negative_curvature(matrices: Array) -> Array:
    """Return a lambda >= 0 for each symmetric matrix M such that M + lambda I is semidefinite."""
    values, vectors, residual = _decompose(matrices)
    k = matrices.shape[-1]
    # The vectors are only nearly orthonormal; this bounds the square of their norm.
    stretch = np.abs(vectors.swapaxes(-1, -2) @ vectors).sum(axis=-1).max(axis=-1) + k * gamma(k)
    return np.asarray((np.maximum(-values[..., 0], 0) * stretch + residual) * (1 + gamma(k)))


def _decompose(matrices: Array) -> tuple[Array, Array, Array]:
    """Return L, V and a bound of sum|M - V diag(L) V'|, so that LAPACK need not be trusted."""
    k = matrices.shape[-1]
    values, vectors = np.linalg.eigh(matrices)
    rebuilt = vectors * values[..., None, :] @ vectors.swapaxes(-1, -2)
    residual = np.abs(matrices - rebuilt).sum(axis=(-1, -2))
    size = (np.abs(values) * np.abs(vectors).sum(axis=-2) ** 2).sum(axis=-1)
    return values, vectors, residual + gamma(k * k) * (residual + size) + TINY


def _scaled_row_sums(magnitudes: Array, polytope: Polytope) -> Array:
    """Return d with |z' M z| <= sum d_j z_j^2 whenever |M| <= magnitudes. Any weights would do."""
    weights = np.maximum(polytope.radius / polytope.radius.max(), 1e-30)
    return np.asarray(magnitudes @ weights / weights * (1 + gamma(len(weights))))


def _floor(hessians: Ball, polytope: Polytope) -> tuple[Array, Array]:
    """Return a matrix below each Hessian in the polytope's coordinates, and sum|its error|."""
    k, edges, radius = len(polytope.centre), polytope.edges, polytope.radius
    spread = _scaled_row_sums(hessians.radius, polytope)[:, :, None] * np.eye(k)
    size = (np.abs(hessians.centre) + spread) @ radius @ radius
    return edges.T @ (hessians.centre - spread) @ edges, gamma(3 * k) * size + TINY


def _squares(weights: Array, forms: Array) -> Array:
    """Bound sum_j weights_j (forms_j . xi)^2 / 2 from above at each corner xi."""
    k = weights.shape[1]
    values = (weights[:, None, :] @ (forms @ corners(k).T) ** 2)[:, 0]
    size = (weights * np.abs(forms).sum(axis=-1) ** 2).sum(axis=1, keepdims=True)
    return np.asarray(0.5 * values + gamma(3 * k) * size + TINY)
