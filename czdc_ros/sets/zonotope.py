"""The constrained zonotope: checked operations on top of the compiled kernel."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from czdc_ros.errors import EmptySetError, InputError
from czdc_ros.sets import solvers as _solvers
from czdc_ros.sets._kernel import Kernel
from czdc_ros.sets.polygon import vertices
from czdc_ros.support.arrays import Array, checked
from czdc_ros.support.compat import Self

_EPS = 2.0**-52
_TINY = 1e-280  # far above all that underflow can lose


class ConstrainedZonotope(Kernel):
    """The immutable set {centre + generators xi : |xi| <= 1, constraint_matrix xi = vector}.

    Shapes: `generators` (n, g), `centre` (n,), `constraint_matrix` (m, g), `constraint_vector`
    (m,). Each row also carries the rounding errors made so far (`rounding`), so an operation
    called exact contains the exact result and exceeds it by rounding only.

    >>> square = ConstrainedZonotope.from_bounds([-1, -1], [1, 1])
    >>> corner = square.intersect_strips([[1, 1]], [1.5], [np.inf])
    >>> corner.interval_hull()[0].round(9).tolist()
    [0.5, 0.5]
    """

    __slots__ = ()
    _fallback = staticmethod(_solvers.highs)

    def __init__(
        self,
        generators: ArrayLike,
        centre: ArrayLike,
        constraint_matrix: ArrayLike | None = None,
        constraint_vector: ArrayLike | None = None,
    ) -> None:
        offset = checked("centre", centre, (None,))
        dimension = len(offset)
        if not dimension:
            raise InputError("centre must have at least one entry")
        matrix = checked("generators", generators, (dimension, None))
        if (constraint_matrix is None) != (constraint_vector is None):
            raise InputError("constraint_matrix and constraint_vector must be given together")
        if constraint_matrix is not None and constraint_vector is not None:
            rows = checked("constraint_matrix", constraint_matrix, (None, matrix.shape[1]))
            vector = checked("constraint_vector", constraint_vector, (len(rows),))
            matrix, offset = np.vstack([matrix, rows]), np.concatenate([offset, -vector])
        self._load(dimension, np.ascontiguousarray(matrix), offset, np.zeros(len(offset)))

    @classmethod
    def _from_rows(cls, dimension: int, matrix: Array, offset: Array, slack: Array) -> Self:
        return cls.__new__(cls)._load(dimension, matrix, offset, slack)

    @classmethod
    def from_bounds(cls, lower: ArrayLike, upper: ArrayLike) -> Self:
        """Return the box [lower, upper]. Exact."""
        low = checked("lower", lower, (None,))
        high = checked("upper", upper, (len(low),))
        if not len(low) or (low > high).any():
            raise InputError("a box needs at least one entry, and lower <= upper in each")
        return cls(np.zeros((1, 0)), [0.0])._map(np.zeros((len(low), 1)), low, high)

    def __reduce__(self) -> tuple[Any, ...]:
        settings = (None, {"_solver": self._solver})
        return type(self)._from_rows, (self.dimension, *self._rows()), settings

    def __repr__(self) -> str:
        return (
            f"<ConstrainedZonotope of dimension {self.dimension}: {self.n_generators} generators,"
            f" {self.n_constraints} constraints>"
        )

    @property
    def generators(self) -> Array:
        """Shape (n, g)."""
        return self._rows()[0][: self.dimension]

    @property
    def centre(self) -> Array:
        """Shape (n,). With constraints it need not lie in the set."""
        return self._rows()[1][: self.dimension]

    @property
    def constraint_matrix(self) -> Array:
        """Shape (m, g)."""
        return self._rows()[0][self.dimension :]

    @property
    def constraint_vector(self) -> Array:
        """Shape (m,)."""
        return -self._rows()[1][self.dimension :]

    @property
    def rounding(self) -> Array:
        """Shape (n + m,): by how much each coordinate, then each constraint, may be off."""
        return self._rows()[2]

    def with_backend(self, name: str) -> Self:
        """Return the same set with its LPs, and those of sets made from it, on another solver.

        The names are kernel, highs and osqp. Bounds are certified whichever is used.
        """
        if name not in _solvers.SOLVERS:
            raise InputError(f"the back end must be one of {', '.join(_solvers.SOLVERS)}: {name!r}")
        copy = self._from_rows(self.dimension, *self._rows())
        copy._solver = _solvers.SOLVERS[name]
        return copy

    def affine_map(self, matrix: ArrayLike, offset: ArrayLike | None = None) -> Self:
        """Return {matrix x + offset}. Exact."""
        rows = checked("matrix", matrix, (None, self.dimension))
        shift = np.zeros(len(rows)) if offset is None else checked("offset", offset, (len(rows),))
        return self._map(rows, shift, shift)

    def minkowski_sum(self, other: "ConstrainedZonotope") -> Self:
        """Return {x + y : y in other}. Exact."""
        _require_set(other, self.dimension)
        zero = np.zeros(self.dimension)
        return self._map(np.eye(self.dimension), zero, zero, other)

    def cartesian_product(self, other: "ConstrainedZonotope") -> Self:
        """Return {(x, y) : y in other}. Exact."""
        _require_set(other, None)
        return self._product(other)

    def intersect(self, other: "ConstrainedZonotope", matrix: ArrayLike | None = None) -> Self:
        """Return {x : matrix x in other}, the generalized intersection. Exact; may be empty."""
        n = self.dimension
        rows = np.eye(n) if matrix is None else checked("matrix", matrix, (None, n))
        _require_set(other, len(rows))
        zero = np.zeros(len(rows))
        tied = self._product(other)._constrain(np.hstack([rows, -np.eye(len(rows))]), zero, zero)
        return tied.affine_map(np.eye(n, tied.dimension))

    def intersect_strips(self, matrix: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Self:
        """Return {x : lower <= matrix x <= upper}; ends may be infinite. Exact.

        Only the rows that cut become constraints. Raises EmptySetError if nothing is left.
        """
        rows = checked("matrix", matrix, (None, self.dimension))
        low = checked("lower", lower, (len(rows),), infinite=True)
        high = checked("upper", upper, (len(rows),), infinite=True)
        result = self._cut(rows, -high, -low)
        result._require_points()
        return result

    def bounds(self, directions: ArrayLike) -> tuple[Array, Array]:
        """Return certified lower and upper bounds of each row of `directions` times x.

        Raises EmptySetError if the set is proven empty.
        """
        lower, upper = self._bounds(checked("directions", directions, (None, self.dimension)))
        return lower, upper

    def interval_hull(self) -> tuple[Array, Array]:
        """Return the corners of the smallest box around the set, rounded outward."""
        return self.bounds(np.eye(self.dimension))

    def parallelotope(self, axes: ArrayLike | None = None) -> Self:
        """Return the tightest parallelotope with edges along the columns of `axes`. Outer bound.

        By default the axes are those left by reducing the set to n generators. Each coordinate
        in these axes is bounded over the whole set, which tightens the paper's Proposition 3.
        """
        n = self.dimension
        given = self._reduce(0, n).generators if axes is None else checked("axes", axes, (n, n))
        edges = _well_conditioned(given)
        units = np.abs(edges).sum(axis=1)
        inverse = np.ascontiguousarray(np.linalg.inv(edges / units[:, None]) / units)
        lower, upper = self._bounds(inverse)
        matrix, offset, slack = (rows[:n] for rows in self._rows())
        # x = edges (inverse x) + (I - edges inverse) x, however inexact the inverse is.
        relative = (n + self.n_generators + 8) * _EPS
        defect = np.abs(np.eye(n) - edges @ inverse) + relative * (np.abs(edges) @ np.abs(inverse))
        middle, radius = (lower + upper) / 2, (upper - lower) / 2
        error = (defect + _TINY) @ (np.abs(offset) + np.abs(matrix).sum(axis=1) + slack)
        error += relative * (error + np.abs(edges) @ (np.abs(middle) + radius)) + _TINY
        result = self._from_rows(n, np.ascontiguousarray(edges * radius), edges @ middle, error)
        result._solver = self._solver
        return result

    def polygon(self, first: int = 0, second: int = 1) -> Array:
        """Return the vertices of the projection on two coordinates, anticlockwise, as (count, 2).

        They are right to about 1e-9 of its size, and not rounded outward. A flat projection has
        one or two. Raises EmptySetError if the set is proven empty.
        """
        plane = self.affine_map(coordinate_rows(self, first, second))
        plane._solver = None
        return vertices(plane._farthest)

    def is_empty(self) -> bool:
        """Return True only with a proof. A set within rounding of having a point is not empty."""
        try:
            self._require_points()
        except EmptySetError:
            return True
        return False

    def contains(self, point: ArrayLike, tolerance: float = 0.0) -> bool:
        """Return False only with a proof that no point is within `tolerance` on every axis."""
        target = checked("point", point, (self.dimension,))
        if not 0 <= tolerance < np.inf:
            raise InputError(f"tolerance must be finite and at least 0, got {tolerance}")
        lower, upper = (np.nextafter(-target + s * tolerance, s * np.inf) for s in (-1, 1))
        return not self._constrain(np.eye(self.dimension), lower, upper).is_empty()

    def nearest_point(self, point: ArrayLike) -> Array:
        """Return the set's point nearest to `point`, to OSQP's accuracy. It is not a bound."""
        target = checked("point", point, (self.dimension,))
        self._require_points()
        if self.contains(target):
            return target.copy()
        n = self.dimension
        matrix, offset, _ = self._rows()
        factors = _solvers.nearest_factors(matrix[:n], target - offset[:n], matrix[n:], -offset[n:])
        return np.asarray(offset[:n] + matrix[:n] @ factors)

    def reduce(
        self, max_constraints: int, max_generators: int, spare: ArrayLike | None = None
    ) -> Self:
        """Return an outer bound of at most these orders (Scott et al. 2016, with Method 4).

        By default constraints go by Scott's estimate of the Hausdorff error. With directions as
        the rows of `spare`, those go that widen the set least along them, which is tighter.
        """
        check_orders(max_constraints, max_generators, self.dimension)
        if spare is not None and self.n_constraints > max_constraints:
            self._bounds(checked("spare", spare, (None, self.dimension)), True)
        return self._reduce(max_constraints, max_generators, spare is not None)


def check_orders(max_constraints: int, max_generators: int, dimension: int) -> None:
    """Raise InputError unless a set of this dimension can be reduced to these orders."""
    for name, value in (("max_constraints", max_constraints), ("max_generators", max_generators)):
        if not isinstance(value, int | np.integer) or not 0 <= value < 2**31:
            raise InputError(f"{name} must be an integer of at least 0, got {value!r}")
    if max_generators < max_constraints + dimension:
        raise InputError(
            "max_generators must be at least max_constraints + the dimension ="
            f" {max_constraints + dimension}, got {max_generators}"
        )


def coordinate_rows(states: ConstrainedZonotope, *coordinates: int) -> Array:
    """Return the matrix that picks these coordinates of a set, or raise InputError."""
    _require_set(states, None)
    n = states.dimension
    for coordinate in coordinates:
        if not isinstance(coordinate, int | np.integer) or not -n <= coordinate < n:
            raise InputError(f"a coordinate must be an integer from 0 to {n - 1}: {coordinate!r}")
    return np.eye(n)[list(map(int, coordinates))]


def _require_set(other: object, dimension: int | None) -> None:
    if not isinstance(other, ConstrainedZonotope):
        raise InputError(f"expected a ConstrainedZonotope, got {type(other).__name__}")
    if dimension not in (None, other.dimension):
        raise InputError(f"the other set must have dimension {dimension}, got {other.dimension}")


def _well_conditioned(axes: Array) -> Array:
    """Return n safely independent axes: these, or for a flat set their principal directions."""
    n = len(axes)
    units = np.abs(axes).sum(axis=1, keepdims=True)
    units[units < 1e-250] = 1.0
    square = np.hstack([axes / units, np.zeros((n, n - axes.shape[1]))])
    lengths = np.linalg.norm(square, axis=0)
    if lengths.min() > 1e-100 and np.linalg.cond(square / lengths) < 1e6:
        return np.asarray(units * square / lengths)
    return np.asarray(units * np.linalg.svd(square)[0])
