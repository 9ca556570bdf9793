"""CZMV and CZFO of Rego, Scott, Raimondo and Raffo (2021): baselines on interval arithmetic.

Both bound an interval matrix times a set with the set's interval hull, where the originals use a
zonotope around it. That is never wider. Both also reduce their order as CZDC does.
"""

from dataclasses import dataclass

import numpy as np

from czdc_ros.dc.affine import Affine, Call, rough_box, with_noise
from czdc_ros.dc.function import KinkError
from czdc_ros.dc.linearization import Linearizable, Linearization
from czdc_ros.dc.rounding import TINY, Ball, gamma, require_moderate, up
from czdc_ros.filters.base import Filter
from czdc_ros.sets import ConstrainedZonotope, inner
from czdc_ros.support.arrays import Array


class CZMV(Filter):
    """Constrained zonotopes with the mean value extension."""

    def _linearizer(self, call: Call) -> Linearizable:
        return self._or_coarser(MeanValue(call), call)


class CZFO(Filter):
    """Constrained zonotopes with the first-order Taylor extension."""

    def _linearizer(self, call: Call) -> Linearizable:
        orders = self._algorithm.max_constraints, self._algorithm.max_generators
        return self._or_coarser(FirstOrder(call, *orders), call)


@dataclass(frozen=True)
class MeanValue:
    """f(x, w) = f(p, q) + Jw (w - q) + Jx (x - p), with Jw taken at x = p and Jx anywhere.

    (p, q) is the middle of the interval hull, which makes the error least. Across a kink the
    mean value theorem holds with a subgradient, which the Jacobian's intervals include.
    """

    call: Call

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
        function, inputs, n = self.call.function, self.call.inputs, states.dimension
        if not len(function.nonlinear):
            return self.call.linearization(self.call.tangent(*rough_box(self.call.joint(states))))
        lower, upper = self.call.joint(states).interval_hull()
        point, reach = Ball.around(lower, upper)
        slopes = function.jacobian(lower, upper, inputs)
        if function.nonlinear[-1] >= n:
            lower[:n] = upper[:n] = point[:n]
            for whole, part in zip(slopes, function.jacobian(lower, upper, inputs), strict=True):
                whole[:, n:] = part[:, n:]
        value = function.tangent(point, inputs)[0]
        return self.call.linearization(Affine.through(point, reach, value, slopes))


@dataclass(frozen=True)
class FirstOrder:
    """The tangent at p plus d' Q d, with d = z - p and Q half the Hessian somewhere on the hull.

    The quadratic is a constrained zonotope in the products of the set's factors. Their number is
    the square of the set's order, so it is built on a reduced copy of the set. A kink in the
    hull leaves no Hessian, and then the mean value form stands in.
    """

    call: Call
    max_constraints: int
    max_generators: int

    def linearize(self, states: ConstrainedZonotope) -> Linearization:
        """Enclose the function over `states`."""
        function, nonlinear = self.call.function, self.call.function.nonlinear
        joint = self.call.joint(states)
        if not len(nonlinear):
            return self.call.linearization(self.call.tangent(*rough_box(joint)))
        lower, upper = joint.interval_hull()
        try:
            hessians = function.hessians(lower, upper, self.call.inputs)
        except KinkError:
            return MeanValue(self.call).linearize(states)
        part = joint.affine_map(np.eye(joint.dimension)[nonlinear])
        part = part.reduce(self.max_constraints, self.max_generators + len(nonlinear))
        point = Ball.around(lower, upper).centre
        point[nonlinear] = np.clip(part.centre, lower[nonlinear], upper[nonlinear])
        reach = up(np.maximum(upper - point, point - lower))
        half, radius = hessians.centre / 2, reach[nonlinear]

        # With c the set's centre and s = c - p: d' Q d = (z - c)' Q (z - c) + 2 s' Q d - s' Q s.
        shift = part.centre - point[nonlinear]
        value, slopes = function.tangent(point, self.call.inputs)
        slopes.centre[:, nonlinear] += 2 * half @ shift
        slopes = Ball(slopes.centre, slopes.radius + gamma(0) * np.abs(slopes.centre))
        extent = radius + np.abs(shift)
        size = 4 * hessians.magnitude() @ extent @ extent
        require_moderate(f"the remainder of {function.name}", size)
        doubt = hessians.radius @ radius @ radius / 2 + gamma(2 * len(radius)) * size
        constant = -(half @ shift @ shift)
        affine = Affine.through(point, reach, value, slopes).plus(*Ball(constant, doubt).ends())

        quadratic = _quadratic_image(half, part)
        inner.share_backend(quadratic, states)
        orders = self.max_constraints, self.max_generators + quadratic.dimension
        return with_noise(self.call.linearization(affine), quadratic.reduce(*orders))


def _quadratic_image(forms: Array, zonotope: ConstrainedZonotope) -> ConstrainedZonotope:
    """Enclose (z - c)' Q (z - c) for each symmetric Q of `forms`, over the set with centre c.

    The new factors are 2 xi_i^2 - 1 and xi_i xi_j. Each pair of constraints, multiplied
    together, is linear in them.
    """
    k, g = zonotope.dimension, zonotope.n_generators
    matrix, offset, slack = inner.rows(zonotope)
    generators, rows, vector = matrix[:k], matrix[k:], -offset[k:]
    norms, relative = np.abs(matrix).sum(axis=1), gamma(2 * k + g)
    values = generators.T @ forms @ generators
    extent = norms[:k] + slack[:k]
    value_slack = np.abs(forms) @ extent @ (2 * slack[:k] + relative * extent)

    r, s = np.triu_indices(len(rows))
    products = rows[r, :, None] * rows[s, None, :]
    # Row r times xi is within its slack of vector[r].
    level, play = np.abs(vector) + slack[k:], slack[k:]
    product_slack = level[r] * play[s] + level[s] * play[r]
    product_slack += relative * (norms[k:][r] * norms[k:][s] + level[r] * level[s])

    squares = np.concatenate([values, products])
    i, j = np.triu_indices(g, 1)
    diagonal = np.einsum("ijj->ij", squares) / 2
    lifted = np.hstack([diagonal, squares[:, i, j] + squares[:, j, i]])
    centre = diagonal.sum(axis=1) - np.concatenate([np.zeros(len(forms)), vector[r] * vector[s]])
    errors = np.concatenate([value_slack, product_slack]) * (1 + relative) + TINY
    return inner.from_rows(len(forms), np.ascontiguousarray(lifted), centre, errors)
