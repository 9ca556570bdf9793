"""A vector function with enclosures of its values and of its first two derivatives."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from czdc_ros.dc.arithmetic import BOXES, Arithmetic
from czdc_ros.dc.elementary import Acos, Asin, Power, Ramp, derivative
from czdc_ros.dc.kinks import with_ramps
from czdc_ros.dc.program import DomainError, Program
from czdc_ros.dc.rounding import Ball
from czdc_ros.support.arrays import Array


class KinkError(DomainError):
    """A kink may lie in the region, so there is no Hessian."""


class Function:
    """m `rows` in the variables z = (states, noises), and in inputs that are known exactly.

    `nonlinear` lists the k variables that enter any row nonlinearly. Only they count for a
    remainder, which is the paper's Remark 1 applied to states as well as to noise. `kinks` has the
    arguments of the ramps that move with z. Errors know the rows by `numbers`, if given.
    """

    def __init__(
        self,
        name: str,
        rows: Sequence[sympy.Expr],
        states: Sequence[sympy.Symbol],
        noises: Sequence[sympy.Symbol] = (),
        inputs: Sequence[sympy.Symbol] = (),
        numbers: Sequence[int] = (),
    ) -> None:
        rows = [with_ramps(row) for row in rows]
        self.name, self.rows, self._numbers = name, rows, numbers
        self.states, self.noises, self.inputs = list(states), list(noises), list(inputs)
        self.variables = [*states, *noises]
        # Its forms as terms, which last as long as it does.
        self.decompositions: dict[tuple[bool, bool], Any] = {}
        self._values = self._program([])
        variables = set(self.variables)
        self._gradients = {
            (i, j): derivative(row, z)
            for i, (row, used) in enumerate((row, row.free_symbols) for row in rows)
            for j, z in enumerate(self.variables)
            if z in used
        }
        ramps = sympy.ordered(set().union(*(row.atoms(Ramp) for row in rows)))
        self.kinks = [ramp.args[0] for ramp in ramps if ramp.free_symbols & variables]
        # Derivatives may cancel and hide a jump, as those of atan2(x, y) + atan2(y, x) do.
        curved = variables & set().union(*(_inside_curves(row) for row in rows))
        self._polynomial = not curved
        curved |= {
            self.variables[j]
            for (_, j), slope in self._gradients.items()
            if slope.free_symbols & variables
        }
        curved |= set().union(*(slope.free_symbols for slope in self._gradients.values()))
        self.nonlinear = np.flatnonzero([z in curved for z in self.variables])

    def with_rows(self, name: str, rows: Sequence[sympy.Expr]) -> "Function":
        """Return another function of the same symbols."""
        return Function(name, rows, self.states, self.noises, self.inputs, self._numbers)

    @cached_property
    def quadratic(self) -> bool:
        """Whether the Hessians are the same everywhere."""
        return self._polynomial and not any(
            entry.free_symbols & set(self.variables) for entry in self._hessians.values()
        )

    def values(self, points: Array, inputs: Array) -> Ball:
        """Enclose the function at each row of `points`. Shape (points, m)."""
        return self._values.at(_with_inputs(points, inputs))

    def range(
        self, lower: Array, upper: Array, inputs: Array, arithmetic: Arithmetic = BOXES
    ) -> tuple[Array, Array]:
        """Bound the function over a box, by intervals. Shapes (m,)."""
        ends = np.concatenate([lower, inputs]), np.concatenate([upper, inputs])
        return self._values.ends(*ends, arithmetic)

    def along(self, points: Array, inputs: Array) -> tuple[Ball, Ball]:
        """Enclose the value and the slope of one row in one variable, at each of `points`."""
        centre, radius = self._first_order.at(_with_inputs(points[:, None], inputs))
        # A constant row has no slope among the outputs, and the empty sum is zero.
        slopes = Ball(centre[:, 1:].sum(axis=1), radius[:, 1:].sum(axis=1))
        return Ball(centre[:, 0], radius[:, 0]), slopes

    def tangent(self, point: Array, inputs: Array) -> tuple[Ball, Ball]:
        """Enclose the value, (m,), and the Jacobian, (m, variables), at a point."""
        found = self._first_order.at(np.concatenate([point, inputs])[None])
        found, m = Ball(found.centre[0], found.radius[0]), len(self.rows)
        return Ball(found.centre[:m], found.radius[:m]), self._jacobian(found)

    def jacobian(self, lower: Array, upper: Array, inputs: Array) -> Ball:
        """Enclose the Jacobian over a box, with every subgradient. Shape (m, variables)."""
        ends = np.concatenate([lower, inputs]), np.concatenate([upper, inputs])
        return self._jacobian(self._first_order.over(*ends))

    def hessians(self, lower: Array, upper: Array, inputs: Array) -> Ball:
        """Enclose each row's Hessian in the nonlinear variables over a box. Shape (m, k, k)."""
        if self.quadratic:
            return self.hessians_at(np.zeros(len(lower)), inputs)
        ends = np.concatenate([lower, inputs]), np.concatenate([upper, inputs])
        if self.kinks:
            low, high = self._kink_arguments.ends(*ends)
            if ((low <= 0) & (high >= 0)).any():
                raise KinkError(f"{self.name} has a kink on the set")
        return self._symmetric(self._second_order.over(*ends))

    def hessians_at(self, point: Array, inputs: Array) -> Ball:
        """Enclose the Hessians at a point. Shape (m, k, k)."""
        found = self._second_order.at(np.concatenate([point, inputs])[None])
        return self._symmetric(Ball(found.centre[0], found.radius[0]))

    @cached_property
    def _hessians(self) -> dict[tuple[int, int, int], sympy.Expr]:
        place = {int(j): a for a, j in enumerate(self.nonlinear)}
        return {
            (i, place[j], b): derivative(slope, self.variables[other])
            for (i, j), slope in self._gradients.items()
            for other, b in place.items()
            if other >= j and self.variables[other] in slope.free_symbols
        }

    @cached_property
    def _kink_arguments(self) -> Program:
        rows = [next(i for i, r in enumerate(self.rows) if r.has(Ramp(a))) for a in self.kinks]
        return self._compiled(list(zip(rows, self.kinks, strict=True)))

    @cached_property
    def _first_order(self) -> Program:
        return self._program([(index[0], entry) for index, entry in self._gradients.items()])

    @cached_property
    def _second_order(self) -> Program:
        # A root's kink can cancel from the Hessian: that of sqrt(x^2) is zero. Where the slopes
        # are defined too, all three are continuous, and so the row is twice differentiable.
        slopes = [(i, entry) for (i, _), entry in self._gradients.items() if _rooted(self.rows[i])]
        return self._program(
            [(index[0], entry) for index, entry in self._hessians.items()] + slopes
        )

    def _program(self, derivatives: list[tuple[int, sympy.Expr]]) -> Program:
        # The values always come along, because 1/x is defined where log(x) is not.
        return self._compiled([*enumerate(self.rows), *derivatives])

    def _compiled(self, outputs: list[tuple[int, sympy.Expr]]) -> Program:
        if self._numbers:
            outputs = [(self._numbers[i], output) for i, output in outputs]
        return Program(self.name, [*self.variables, *self.inputs], outputs)

    def _jacobian(self, found: Ball) -> Ball:
        parts = np.zeros((2, len(self.rows), len(self.variables)))
        if self._gradients:
            i, j = zip(*self._gradients, strict=True)
            parts[:, i, j] = np.array(found)[:, len(self.rows) :]
        return Ball(*parts)

    def _symmetric(self, found: Ball) -> Ball:
        k = len(self.nonlinear)
        parts = np.zeros((2, len(self.rows), k, k))
        if self._hessians:
            i, a, b = zip(*self._hessians, strict=True)
            entries = np.array(found)[:, len(self.rows) :][:, : len(self._hessians)]
            parts[:, i, a, b] = parts[:, i, b, a] = entries
        return Ball(*parts)


def _with_inputs(points: Array, inputs: Array) -> Array:
    return np.hstack([points, np.broadcast_to(inputs, (len(points), len(inputs)))])


def _rooted(row: Any) -> bool:
    """Whether it uses an operation that has a value, but no derivative, at its domain's edge."""
    return bool(row.has(Power, Asin, Acos))


def _inside_curves(row: Any) -> set[sympy.Symbol]:
    """Return the symbols that occur in anything but sums, products and whole powers."""
    curves = row.atoms(sympy.Function) | {
        power for power in row.atoms(sympy.Pow) if not (power.exp.is_Integer and power.exp > 0)
    }
    return set().union(*(curve.free_symbols for curve in curves))
