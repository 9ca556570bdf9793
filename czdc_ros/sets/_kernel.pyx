# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False
"""The compiled base of ConstrainedZonotope. Callers check values; shapes are checked here."""

import numpy as np

from czdc_ros.errors import DivergenceError, EmptySetError, InputError

include "kernel/vectors.pxi"
include "kernel/lifted.pxi"
include "kernel/certificate.pxi"
include "kernel/simplex.pxi"
include "kernel/elimination.pxi"
include "kernel/hausdorff.pxi"
include "kernel/survey.pxi"
include "kernel/generators.pxi"

cdef object new_array = np.empty


cdef int require(bint fits, str what) except -1:
    if not fits:
        raise InputError(f"the shapes of {what} do not fit the set")
    return 0


cdef class Kernel:
    """An immutable set, with the tableau of its last LP and its last survey as caches.

    A method takes a cache out while it works without the GIL, so threads may share a set.
    """

    cdef Lifted z
    cdef Tableau* tableau
    cdef Survey* survey
    cdef public object _solver
    cdef public int _iterations

    def __cinit__(self):
        self._iterations = -1

    def __dealloc__(self):
        free(self.z.matrix)
        free(self.tableau)
        free(self.survey)

    def _load(self, int n, const double[:, ::1] matrix, const double[::1] offset,
              const double[::1] slack):
        """Fill a new set from its lifted rows."""
        cdef int i, rows = matrix.shape[0], g = matrix.shape[1]
        require(self.z.matrix == NULL and 0 < n <= rows == offset.shape[0] == slack.shape[0], "rows")
        allocate(&self.z, n, rows, g)
        self.z.m, self.z.g = rows - n, g
        for i in range(rows):
            if g:
                memcpy(row(&self.z, i), &matrix[i, 0], g * sizeof(double))
            self.z.offset[i], self.z.slack[i] = offset[i], slack[i]
        return self.finish()

    def _rows(self):
        """Return copies of the lifted matrix, offset and slack."""
        cdef int i, j, rows = self.z.n + self.z.m
        arrays = new_array((rows, self.z.g)), new_array(rows), new_array(rows)
        cdef double[:, ::1] matrix = arrays[0]
        cdef double[::1] offset = arrays[1], slack = arrays[2]
        for i in range(rows):
            offset[i], slack[i] = self.z.offset[i], self.z.slack[i]
            for j in range(self.z.g):
                matrix[i, j] = row(&self.z, i)[j]
        return arrays

    @property
    def dimension(self):
        return self.z.n

    @property
    def n_constraints(self):
        return self.z.m

    @property
    def n_generators(self):
        return self.z.g

    cdef int require_loaded(self) except -1:
        if self.z.matrix == NULL:
            raise InputError("the set is used before its __init__ has run")
        return 0

    cdef Kernel derive(self, int n, int constraints, int columns):
        self.require_loaded()
        cdef Kernel out = Kernel.__new__(type(self))
        out._solver, out._iterations = self._solver, self._iterations
        allocate(&out.z, n, n + constraints, columns)
        return out

    cdef Kernel finish(self):
        if not measure(&self.z):
            raise DivergenceError("the set has left the range of floating point, or holds NaN")
        return self

    def _map(self, const double[:, ::1] matrix, const double[::1] lower, const double[::1] upper,
             Kernel other=None):
        """Return matrix x + other + [lower, upper]."""
        cdef int n = matrix.shape[0]
        cdef const Lifted* extra = NULL if other is None else &other.z
        require(matrix.shape[1] == self.z.n and 0 < n == lower.shape[0] == upper.shape[0], "a map")
        require(extra == NULL or extra.n == n, "a sum")
        cdef Kernel out = self.derive(
            n, self.z.m + (extra.m if extra else 0), self.z.g + n + (extra.g if extra else 0)
        )
        affine_sum(&out.z, &self.z, &matrix[0, 0], &lower[0], &upper[0], extra)
        return out.finish()

    def _product(self, Kernel other not None):
        cdef Kernel out = self.derive(
            self.z.n + other.z.n, self.z.m + other.z.m, self.z.g + other.z.g
        )
        cartesian_product(&out.z, &self.z, &other.z)
        return out

    def _constrain(self, const double[:, ::1] matrix, const double[::1] lower,
                   const double[::1] upper):
        """Require 0 in matrix x + [lower, upper], row by row and with no LP."""
        cdef int k, count = matrix.shape[0]
        require(matrix.shape[1] == self.z.n and count == lower.shape[0] == upper.shape[0], "strips")
        cdef Kernel out = self.derive(self.z.n, self.z.m + count, self.z.g + count)
        copy_set(&out.z, &self.z)
        for k in range(count):
            add_constraint(&out.z, &self.z, &matrix[k, 0], lower[k], upper[k])
        return out.finish()

    cdef Tableau* take_tableau(self, const Tableau* parent=NULL) except NULL:
        cdef Tableau* t = self.tableau
        self.tableau = NULL
        if t == NULL:
            self.require_loaded()
            t = <Tableau*>malloc(tableau_length(self.z.n, self.z.m, self.z.g))
            if t == NULL:
                raise MemoryError()
            start_tableau(t, &self.z, parent)
        return t

    cdef void keep_tableau(self, Tableau* t) noexcept:
        free(self.tableau)
        self.tableau = t

    cdef double support(self, Tableau* t, const double* direction, double sign,
                        double enough) except? -1:
        """Return a certified lower bound of sign * direction . x; it need not exceed `enough`."""
        cdef int k, iterations = self._iterations if self._iterations >= 0 else 50 + 20 * t.m
        cdef double bound
        cdef Outcome outcome
        for k in range(self.z.n):
            t.direction[k] = sign * direction[k] if direction != NULL else 0
        if self._solver is not None:
            return self.support_by(self._solver, t, t.direction)
        with nogil:
            outcome = lower_bound(&self.z, t, t.direction, enough, iterations, &bound)
        if outcome == EMPTY:
            raise EmptySetError()
        if outcome == STALLED and self._iterations < 0:
            return larger(self.support_by(self._fallback, t, t.direction), bound)
        return bound

    cdef double support_by(self, solver, Tableau* t, const double* direction) except? -1:
        """Certify the multipliers of an outside solver, which is trusted no more than ours."""
        cdef int k
        cdef double bound = unconstrained_bound(&self.z, direction, t.work)
        cdef const double[::1] multipliers
        # An infinite bound means a cost that overflows or holds NaN, which solvers refuse.
        if self.z.m == 0 or bound == -INFINITY:
            return bound
        matrix, offset, _ = self._rows()
        cost = np.array([direction[k] for k in range(self.z.n)]) @ matrix[: self.z.n]
        multipliers = solver(cost, matrix[self.z.n :], -offset[self.z.n :])
        require(multipliers.shape[0] == self.z.m, "the multipliers")
        if certify(&self.z, NULL, &multipliers[0], t.work) > 0:
            raise EmptySetError()
        return larger(certify(&self.z, direction, &multipliers[0], t.work), bound)

    def _require_points(self):
        """Raise EmptySetError if the set is proven empty."""
        cdef Tableau* t = self.take_tableau()
        try:
            self.support(t, NULL, 1, INFINITY)
        finally:
            self.keep_tableau(t)

    def _bounds(self, const double[:, ::1] directions, bint survey=False):
        """Return the lower and upper bounds along each row, as (2, rows).

        With `survey`, the next reduction spares these directions.
        """
        cdef int side, k, count = directions.shape[0]
        cdef double sign, width
        require(directions.shape[1] == self.z.n, "the directions")
        result = new_array((2, count))
        cdef double[:, ::1] bounds = result
        cdef Survey* s = NULL
        cdef Tableau* t = self.take_tableau()
        try:
            if survey and count and self._solver is None:
                s = new_survey(2 * count, t.length)
            # Opposite directions are furthest apart, so they do not follow each other.
            for side in range(2):
                sign = 1 - 2 * side
                for k in range(count):
                    bounds[side, k] = sign * self.support(t, &directions[k, 0], sign, INFINITY)
                    if s != NULL:
                        copy_tableau(surveyed(s, side * count + k), t)
            for k in range(count):
                width = bounds[1, k] - bounds[0, k]
                if width < 0:
                    raise EmptySetError()
                if s != NULL:
                    s.weights[k] = s.weights[count + k] = 1 / (width + TINY)
            if s != NULL:
                s, self.survey = self.survey, s
        finally:
            free(s)
            self.keep_tableau(t)
        return result

    def _farthest(self, const double[::1] direction):
        """Return a point of the set that is farthest along `direction`, to the LP's accuracy."""
        cdef int i, j
        require(direction.shape[0] == self.z.n and self._solver is None, "the direction")
        result = new_array(self.z.n)
        cdef double[::1] point = result
        cdef Tableau* t = self.take_tableau()
        try:
            self.support(t, &direction[0], -1, INFINITY)
            for j in range(t.g):
                if t.nonbasic[j] < t.g:
                    t.work[t.nonbasic[j]] = t.at[j]
            for i in range(t.m):
                if t.basic[i] < t.g:
                    t.work[t.basic[i]] = t.base[i] + dot(entries(t, i), t.at, t.g)
            for i in range(self.z.n):
                point[i] = self.z.offset[i] + dot(row(&self.z, i), t.work, t.g)
        finally:
            self.keep_tableau(t)
        return result

    def _cut(self, const double[:, ::1] matrix, const double[::1] lower, const double[::1] upper,
             double least_share=0):
        """Require 0 in matrix x + [lower, upper], adding only the rows that cut.

        A row is left out when it would take no more than `least_share` of the set's width. An
        added strip ends where the set does, which also gives a half-space its other side.
        """
        cdef int k, count = matrix.shape[0]
        cdef double low, high, floor, ceiling
        require(matrix.shape[1] == self.z.n and count == lower.shape[0] == upper.shape[0], "strips")
        cdef Kernel out = None
        cdef Tableau* t = self.take_tableau()
        try:
            for k in range(count):
                floor, ceiling = -upper[k], -lower[k]
                if floor != floor or ceiling != ceiling:
                    raise InputError("an end of a strip is NaN")
                low = self.support(t, &matrix[k, 0], 1, floor)
                high = -self.support(t, &matrix[k, 0], -1, -ceiling if low >= floor else INFINITY)
                if low >= floor:
                    if high <= ceiling:
                        continue
                    low = self.support(t, &matrix[k, 0], 1, INFINITY)
                if not isfinite(high - low):
                    raise DivergenceError("a strip overflows, or holds NaN")
                floor, ceiling = larger(low, floor), smaller(high, ceiling)
                if floor > ceiling:
                    raise EmptySetError()
                if (floor - low) + (high - ceiling) <= least_share * (high - low):
                    continue
                if out is None:
                    out = self.derive(self.z.n, self.z.m + count, self.z.g + count)
                    copy_set(&out.z, &self.z)
                add_constraint(&out.z, &self.z, &matrix[k, 0], -ceiling, -floor)
            if out is None:
                return self
            out.finish()
            out.tableau = out.take_tableau(t)
        finally:
            self.keep_tableau(t)
        return out

    def _reduce(self, int max_constraints, int max_generators, bint by_survey=False,
                double negligible=0):
        """Return an outer bound of these orders; needs max_generators >= n + max_constraints."""
        cdef int rows = self.z.n + self.z.m, columns = self.z.g + rows
        cdef bint has_points = True
        require(0 <= max_constraints <= max_generators - self.z.n, "the orders")
        cdef Kernel out = self.derive(self.z.n, self.z.m, columns)
        cdef Lifted* z = &out.z
        cdef size_t doubles = <size_t>(2 * rows + 3) * (columns + 1)
        cdef double* work = <double*>malloc((doubles + rows + columns) * sizeof(double))
        if work == NULL:
            raise MemoryError()
        cdef int* marks = <int*>(work + doubles)
        cdef Survey* s = self.survey
        self.survey = NULL
        with nogil:
            copy_set(z, &self.z)
            if by_survey and s != NULL:
                has_points = eliminate_by_survey(z, max_constraints, s, work)
            if has_points and z.m > max_constraints:
                has_points = eliminate_by_hausdorff(z, max_constraints, work, marks)
            if has_points:
                drop_zero_columns(z, marks)
                promote_slack(z)
                if z.g > (z.n + z.m if negligible else max_generators):
                    remove_generators(z, max_generators, negligible, work, marks)
            free(work)
            free(s)
        if not has_points:
            raise EmptySetError()
        return out.finish()
