"""A DC split that the user supplies: checked, and never trusted."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import sympy

from czdc_ros.dc.elementary import ONE, ZERO, Side
from czdc_ros.dc.function import Function
from czdc_ros.dc.kinks import with_ramps
from czdc_ros.dc.program import FAILURES, Program
from czdc_ros.dc.rounding import Ball
from czdc_ros.errors import InputError
from czdc_ros.support.arrays import Array

# Decimal coefficients are inexact, so a split may be off by this share of its terms.
_TOLERANCE = 1e-12
_PROBES = 48


class GivenSplit:
    """The parts of f = a - b. `parts` has the rows of a, then those of b.

    a is replaced by f + b, so the identity is exact. Where intervals cannot prove a part convex,
    the remainder pays for the doubt. So the bound holds whatever the checks here overlook.
    """

    def __init__(
        self, function: Function, a: Sequence[sympy.Expr], b: Sequence[sympy.Expr]
    ) -> None:
        self._name, m = function.name, len(function.rows)
        if len(a) != m or len(b) != m:
            raise InputError(
                f"each part of the split of {self._name} must have {m} rows,"
                f" got {len(a)} and {len(b)}"
            )
        # The noise and the sides of a cut that the model adds have no symbols that the user knows.
        added = {w: ZERO for w in function.noises if isinstance(w, sympy.Dummy)}
        added |= {side: ONE for side in function.inputs if isinstance(side, Side)}
        triples = list(zip(function.rows, map(with_ramps, a), map(with_ramps, b), strict=True))
        wrong = [i for i, (f, p, q) in enumerate(triples) if not _equal(f.xreplace(added), p, q)]
        if wrong:
            raise InputError(
                f"the split of {self._name} is not {self._name} = a - b in {_rows(wrong)}"
            )
        rows = [f + q for f, _, q in triples] + [q for _, _, q in triples]
        self.parts = function.with_rows(f"the split of {self._name} (a, then b)", rows)
        # Both are bounded on the same polytope.
        shared = np.union1d(function.nonlinear, self.parts.nonlinear)
        function.nonlinear = self.parts.nonlinear = shared
        self._settled = not len(shared)
        if len(shared) and self.parts.quadratic and not function.inputs:
            self._refuse_if_curved(np.zeros(len(function.variables)), np.zeros(0))
            self._settled = True

    def check(self, lower: Array, upper: Array, inputs: Array) -> None:
        """Raise InputError if a point of the box shows that a part is not convex."""
        if self._settled:
            return
        centre, radius = self.parts.hessians(lower, upper, inputs)
        floor = centre - radius.sum(axis=2)[:, :, None] * np.eye(centre.shape[1])
        if not _indefinite(Ball(floor, np.zeros_like(floor))).any():
            return
        shares = np.random.default_rng(0).random((_PROBES, len(lower)))
        shares[::2] = shares[::2].round()
        for share in shares:
            self._refuse_if_curved(lower + share * (upper - lower), inputs)

    def _refuse_if_curved(self, point: Array, inputs: Array) -> None:
        curved = _indefinite(self.parts.hessians_at(point, inputs)).reshape(2, -1)
        if curved.any():
            parts = "; ".join(
                f"{part} in {_rows(np.flatnonzero(rows).tolist())}"
                for part, rows in zip("ab", curved, strict=True)
                if rows.any()
            )
            where = ", ".join(
                f"{self.parts.variables[j].name} = {point[j]:.4g}" for j in self.parts.nonlinear
            )
            place = "" if self.parts.quadratic else f" at {where}"
            raise InputError(f"the split of {self._name} is not convex{place}: {parts}")


def _indefinite(hessians: Ball) -> np.ndarray:
    size = np.abs(hessians.centre).sum(axis=(1, 2)).reshape(2, -1).sum(axis=0)
    allowed = _TOLERANCE * np.tile(size, 2) + hessians.radius.sum(axis=(1, 2))
    return np.asarray(np.linalg.eigvalsh(hessians.centre)[:, 0] < -allowed)


def _equal(f: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> bool:
    """Whether f = a - b, term by term to within the tolerance, or else at probed points."""
    terms = [sympy.expand(part).as_coefficients_dict() for part in (f, -a, b)]
    for key in set().union(*terms):
        coefficients = [term.get(key, 0) for term in terms]
        if abs(sum(coefficients)) > _TOLERANCE * sum(map(abs, coefficients)):
            return _cancel_at_probes([f, -a, b])
    return True


def _cancel_at_probes(parts: Sequence[sympy.Expr]) -> bool:
    symbols = list(sympy.ordered(set().union(*(part.free_symbols for part in parts))))
    program = Program("a split", symbols, list(enumerate(parts)))
    points = np.random.default_rng(0).normal(size=(_PROBES, len(symbols)))
    points *= np.geomspace(0.1, 1000, _PROBES)[:, None]
    points[::2] = np.abs(points[::2])
    for point in points:
        with suppress(*FAILURES):
            centre, radius = program.at(point[None])
            if abs(centre.sum()) > _TOLERANCE * np.abs(centre).sum() + radius.sum():
                return False
    return True


def _rows(indices: Sequence[int]) -> str:
    return ("row " if len(indices) == 1 else "rows ") + ", ".join(str(i + 1) for i in indices)
