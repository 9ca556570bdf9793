"""A function as a linear combination of terms, each in a few linear combinations of variables.

Every term gets a symbol of its own, which later terms and the rows may use as a variable. All of
this is exact rewriting; nothing here bounds anything.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from czdc_ros.dc.affine import Affine
from czdc_ros.dc.elementary import Ramp
from czdc_ros.dc.function import Function
from czdc_ros.dc.outlines import Curve
from czdc_ros.dc.rounding import Ball
from czdc_ros.support.arrays import Array

# A term with more arguments is broken into smaller ones, as its remainder visits 2^k vertices.
MAX_ARGUMENTS = 6


class Term(NamedTuple):
    """`symbol` stands for `shape` of the `arguments`, which are linear in earlier symbols.

    The shape is a Curve of one argument, None for the product of two, or a Function.
    `row` is the first row that uses it.
    """

    symbol: sympy.Symbol
    shape: Curve | Function | None
    arguments: tuple[sympy.Expr, ...]
    row: int

    def expression(self) -> Any:
        """Return what the symbol stands for."""
        if self.shape is None:
            return sympy.Mul(*self.arguments)
        function = self.shape.function if isinstance(self.shape, Curve) else self.shape
        return function.rows[0].xreplace(dict(zip(function.states, self.arguments, strict=True)))


class Forms:
    """Rows that are linear in `variables`. Their coefficients may depend on the inputs."""

    def __init__(
        self, source: Function, rows: list[Any], variables: list[Any], numbers: Sequence[int] = ()
    ) -> None:
        self._function = Function(source.name, rows, variables, (), source.inputs, numbers)
        self._zero = np.zeros(len(variables))
        self._kept: tuple[bytes, tuple[Ball, Ball]] | None = None

    def affine(self, reach: Array, inputs: Array) -> Affine:
        """Enclose the rows for variables of at most these magnitudes."""
        key, kept = inputs.tobytes(), self._kept
        if kept is None or kept[0] != key:
            self._kept = kept = key, self._function.tangent(self._zero, inputs)
        return Affine.through(self._zero, reach, *kept[1])

    def over(self, lower: Array, upper: Array, inputs: Array) -> tuple[Array, Array]:
        """Bound the rows on a box. A row that intervals find not negative stays so."""
        return self._function.range(lower, upper, inputs)


class Level(NamedTuple):
    """Terms that need earlier levels only. `places` has each term's rows in `arguments`."""

    terms: list[Term]
    arguments: Forms
    places: list[list[int]]


class Decomposition:
    """`outputs` is the function, in its variables and then the symbols of the `levels`' terms.

    With `elementary`, each term is one operation. Otherwise terms are as large as they can be
    while they have few arguments and hide no subexpression that is used elsewhere. With
    `outermost`, no term is broken up: then no inner term can overflow, or have a range so
    overestimated that it leaves an outer term's domain.
    """

    def __init__(self, function: Function, elementary: bool, outermost: bool = False) -> None:
        self._function, self._elementary, self._outermost = function, elementary, outermost
        self._order = {symbol: k for k, symbol in enumerate(function.variables)}
        self._depth = dict.fromkeys(function.variables, 0)
        self._terms: dict[Any, Term] = {}
        self._users: dict[Any, set[Any]] = defaultdict(set)
        for number, row in enumerate(function.rows):
            self._note_users(row, number)
        rows = []
        for number, row in enumerate(function.rows):
            self._row = number
            rows.append(self._linear(row))
        self.rows, self.terms = rows, list(self._terms.values())
        self.levels, known = [], list(function.variables)
        for depth in range(1, max(self._depth.values()) + 1):
            terms = [term for term in self.terms if self._depth[term.symbol] == depth]
            row_of = {form: term.row for term in terms for form in term.arguments}
            forms = list(row_of)
            places = [[forms.index(form) for form in term.arguments] for term in terms]
            arguments = Forms(function, forms, known, list(row_of.values()))
            self.levels.append(Level(terms, arguments, places))
            known = known + [term.symbol for term in terms]
        self.outputs = Forms(function, rows, known)

    def _varies(self, node: Any) -> bool:
        return any(symbol in self._order for symbol in node.free_symbols)

    def _summands(self, node: Any, factor: Any = sympy.S.One) -> Iterator[tuple[Any, Any]]:
        """Yield pairs of a coefficient and a core, which is 1, a symbol or nonlinear."""
        if not self._varies(node):
            yield factor * node, sympy.S.One
        elif node.is_Add:
            for part in node.args:
                yield from self._summands(part, factor)
        elif node.is_Mul and (fixed := [a for a in node.args if not self._varies(a)]):
            core = sympy.Mul(*filter(self._varies, node.args))
            yield from self._summands(core, factor * sympy.Mul(*fixed))
        else:
            yield factor, node

    def _cores(self, node: Any) -> list[Any]:
        return [core for _, core in self._summands(node) if core.args]

    def _note_users(self, node: Any, user: Any) -> None:
        for core in self._cores(node):
            new = core not in self._users
            self._users[core].add(user)
            for part in core.args if new else ():
                self._note_users(part, core)

    def _hides_shared(self, core: Any) -> bool:
        inside = [inner for part in core.args for inner in self._cores(part)]
        return any(len(self._users[inner]) > 1 or self._hides_shared(inner) for inner in inside)

    def _linear(self, node: Any) -> Any:
        """Return the expression with a symbol for each of its terms."""
        parts, curves = [], defaultdict(list)
        for factor, core in self._summands(node):
            if not core.args:
                parts.append(factor * core)
            elif not self._elementary and (argument := self._only_argument(core)) is not None:
                curves[argument, frozenset(self._users[core])].append((factor, core))
            else:
                parts.append(factor * self._term(core))
        # Curves of one argument that are always used together are one curve.
        for group in curves.values():
            group.sort(key=lambda pair: sympy.default_sort_key(pair[1]))
            lead = _common_factor([factor for factor, _ in group])
            parts.append(lead * self._term(sympy.Add(*(f / lead * core for f, core in group))))
        return sympy.Add(*parts)

    def _term(self, node: Any) -> Any:
        if not self._cores(node):
            return node
        if node not in self._terms:
            shape, arguments = self._shape(node)
            symbol = sympy.Dummy(_name(node))
            used = [self._depth.get(s, 0) for form in arguments for s in form.free_symbols]
            self._order[symbol], self._depth[symbol] = len(self._order), 1 + max(used, default=0)
            self._terms[node] = Term(symbol, shape, tuple(arguments), self._row)
        return self._terms[node].symbol

    def _shape(self, node: Any) -> tuple[Curve | Function | None, list[Any]]:
        if node.is_Add or (not self._elementary and self._is_whole(node)):
            places: dict[Any, Any] = {}
            expression = self._abstract(node, places)
            variables = sorted(filter(self._varies, node.free_symbols), key=self._order.__getitem__)
            if len(places) > len(variables):
                expression, places = node, dict(zip(variables, variables, strict=True))
        elif node.is_Mul:
            first, second = map(self._linear, self._halves(node))
            if first != second:
                return None, [first, second]
            places = {}
            expression = self._place(first, places) ** 2
        else:
            places = {}
            expression = node.func(
                *(self._place(self._linear(a), places) if self._varies(a) else a for a in node.args)
            )
        source = self._function
        function = Function(
            source.name, [expression], list(places.values()), (), source.inputs, [self._row]
        )
        curve = not self._outermost or node.is_Add or self._only_argument(node) is not None
        return Curve(function) if curve and len(places) == 1 else function, list(places)

    def _is_whole(self, core: Any) -> bool:
        """Whether it can be one term with nothing inside it lifted."""
        if self._outermost or self._only_argument(core) is not None:
            return True
        kinked = any(map(self._varies, core.atoms(Ramp)))
        product = core.is_Mul and len(core.args) == 2 and not any(map(self._cores, core.args))
        count = min(len(self._arguments(core)), sum(map(self._varies, core.free_symbols)))
        return count <= MAX_ARGUMENTS and not (kinked or product or self._hides_shared(core))

    def _halves(self, product: Any) -> list[Any]:
        """Split a product in two. Factors in the same arguments stay together if they can."""
        groups = defaultdict(list)
        for factor in product.args:
            groups[frozenset(self._arguments(factor))].append(factor)
        parts = [sympy.Mul(*group) for group in groups.values()]
        parts = parts if len(parts) > 1 else product.args
        return [sympy.Mul(*parts[: len(parts) // 2]), sympy.Mul(*parts[len(parts) // 2 :])]

    def _only_argument(self, core: Any) -> Any:
        """Return the argument of which it is a curve, whose kinks a linear equation finds."""
        arguments = self._arguments(core)
        inside = [inner for ramp in core.atoms(Ramp) for inner in self._cores(ramp.args[0])]
        found = len(arguments) == 1 and all(inner.func is Ramp for inner in inside)
        return arguments[0] if found else None

    def _arguments(self, node: Any) -> list[Any]:
        places: dict[Any, Any] = {}
        self._abstract(node, places)
        return list(places)

    def _abstract(self, node: Any, places: dict[Any, Any]) -> Any:
        """Put a symbol of `places` for each linear combination, whatever its scale and offset."""
        parts, slopes = [], defaultdict(lambda: sympy.S.Zero)  # type: ignore[var-annotated]
        for factor, core in self._summands(node):
            if core.is_Symbol:
                slopes[core] += factor
            elif core.args:
                parts.append(factor * core.func(*(self._abstract(a, places) for a in core.args)))
            else:
                parts.append(factor)
        if slopes:
            symbols = sorted(slopes, key=self._order.__getitem__)
            lead = _common_factor([slopes[symbol] for symbol in symbols])
            form = sympy.Add(*(slopes[symbol] / lead * symbol for symbol in symbols))
            parts.append(lead * self._place(form if len(symbols) > 1 else symbols[0], places))
        return sympy.Add(*parts)

    def _place(self, form: Any, places: dict[Any, Any]) -> Any:
        if form not in places:
            places[form] = Argument(_name(form))
        return places[form]


class Argument(sympy.Dummy):
    """A term's argument. Errors name it by the expression that it stands for."""


def _common_factor(factors: list[Any]) -> Any:
    """Return the first factor if the others are numbers times it, and otherwise 1.

    Dividing by it then leaves no input in a denominator, where it might be zero.
    """
    first = factors[0]
    return first if first != 0 and all((f / first).is_number for f in factors) else sympy.S.One


def _name(node: Any) -> str:
    numbers = {n: sympy.Float(n, 4) for n in node.atoms(sympy.Rational) if n.q > 1000}
    symbols = {s: sympy.Symbol(s.name) for s in node.atoms(sympy.Dummy)}
    text = str(node.xreplace(numbers | symbols))
    return text if len(text) <= 60 else f"{text[:57]}..."
