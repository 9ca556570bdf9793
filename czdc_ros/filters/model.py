"""A discrete-time model, written once in sympy."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy

from czdc_ros.dc.function import Function
from czdc_ros.dc.given import GivenSplit
from czdc_ros.dc.terms import Decomposition
from czdc_ros.errors import InputError

_MAX_EXPONENT = 10**9
# A float with more binary digits before or after its point has come from such a power.
_MAX_DIGITS = 10**4
_KEPT_SENSOR_CHOICES = 32


class Model:
    """x' = f(x, u, w) and y = h(x, u, v), with g(x, u) = 0 and inequalities(x, u) <= 0.

    Each function is a list of sympy expressions, or one expression. `g` also takes equations, and
    `inequalities` relations such as `x >= 0`. Where no symbols are given for a noise, it is added
    to every row. `splits` maps a function's name to convex parts (a, b) of it, a - b; without
    one the split is derived. A float stands for its exact binary value.
    """

    def __init__(
        self,
        states: Any,
        f: Any,
        h: Any = (),
        *,
        inputs: Any = (),
        process_noise: Any = (),
        measurement_noise: Any = (),
        g: Any = (),
        inequalities: Any = (),
        splits: Mapping[str, tuple[Any, Any]] | None = None,
    ) -> None:
        x, u = _symbols("states", states), _symbols("inputs", inputs)
        w = _symbols("process_noise", process_noise)
        v = _symbols("measurement_noise", measurement_noise)
        if not x:
            raise InputError("states must hold at least one symbol")
        declared = [*x, *u, *w, *v]
        repeated = sorted({symbol.name for symbol in declared if declared.count(symbol) > 1})
        if repeated:
            raise InputError(f"a symbol may be declared only once: {', '.join(repeated)}")
        self._n_states, self._n_inputs = len(x), len(u)
        self._functions: dict[str, Function] = {}
        # The noises that the user did not name, and that a filter may therefore leave out.
        self._additive = {name for name, symbols in (("f", w), ("h", v)) if not symbols}
        allowed = {"f": x + u + w, "h": x + u + v, "g": x + u, "inequalities": x + u}
        for name, given, noises in (
            ("f", f, w),
            ("h", h, v),
            ("g", g, []),
            ("inequalities", inequalities, []),
        ):
            rows = _expressions(name, given, allowed[name])
            if name == "f" and len(rows) != len(x):
                raise InputError(f"f must have {len(x)} rows, one per state, got {len(rows)}")
            if name in self._additive:
                noises = [sympy.Dummy("noise") for _ in rows]
                rows = [row + noise for row, noise in zip(rows, noises, strict=True)]
            if rows:
                self._functions[name] = Function(name, rows, x, noises, u)
        self._splits: dict[str, GivenSplit] = {}
        if not isinstance(splits, Mapping | None):
            raise InputError("splits must map a function's name to its parts, as {'f': (a, b)}")
        for name, parts in (splits or {}).items():
            if name not in self._functions:
                raise InputError(f"splits may name {', '.join(self._functions)}, got {name!r}")
            if not isinstance(parts, tuple | list) or len(parts) != 2:
                raise InputError(f"the split of {name} must be a pair (a, b)")
            a, b = (_expressions(f"the split of {name}", part, allowed[name]) for part in parts)
            self._splits[name] = GivenSplit(self._functions[name], a, b)
        self._linear_inequalities = _linear_rows(self._functions.get("inequalities"))
        self._decompositions: dict[tuple[Function, bool], Decomposition] = {}
        self._some_sensors: dict[tuple[bool, ...], Function] = {}

    def _terms(self, function: Function, elementary: bool = False) -> Decomposition:
        if (function, elementary) not in self._decompositions:
            self._decompositions[function, elementary] = Decomposition(function, elementary)
        return self._decompositions[function, elementary]

    def _given(self, function: Function) -> GivenSplit | None:
        whole = function is self._functions[function.name]
        return self._splits.get(function.name) if whole else None

    def _sensors(self, measured: Sequence[bool]) -> Function:
        """Return h with zero in the rows not measured, so that the others keep their numbers."""
        h = self._functions["h"]
        if all(measured):
            return h
        key = tuple(measured)
        if key not in self._some_sensors:
            if len(self._some_sensors) >= _KEPT_SENSOR_CHOICES:
                oldest = self._some_sensors.pop(next(iter(self._some_sensors)))
                for elementary in (False, True):
                    self._decompositions.pop((oldest, elementary), None)
            rows = [row if kept else sympy.S.Zero for row, kept in zip(h.rows, key, strict=True)]
            self._some_sensors[key] = h.with_rows(h.name, rows)
        return self._some_sensors[key]


def _linear_rows(function: Function | None) -> Function | None:
    """Return the linear rows of a mixed function. They go first, and may keep the rest defined."""
    if function is None or not len(function.nonlinear):
        return None
    rows = [row for row in function.rows if not len(function.with_rows("", [row]).nonlinear)]
    return function.with_rows(function.name, rows) if rows else None


def _items(name: str, value: Any) -> list[Any]:
    # Python orders a set differently from run to run, which would swap coordinates silently.
    if isinstance(value, set | frozenset) and len(value) > 1 and name not in ("g", "inequalities"):
        raise InputError(f"{name} must be a list, because a set has no order")
    several = isinstance(value, Iterable | sympy.MatrixBase) and not isinstance(value, str)
    return list(value) if several else [value]


def _symbols(name: str, value: Any) -> list[sympy.Symbol]:
    symbols = _items(name, value)
    for symbol in symbols:
        if not isinstance(symbol, sympy.Symbol):
            raise InputError(f"{name} must hold sympy symbols, got {symbol!r}")
    return symbols


def _expressions(name: str, value: Any, allowed: list[sympy.Symbol]) -> list[sympy.Expr]:
    rows = []
    for number, item in enumerate(_items(name, value), 1):
        try:
            row = sympy.sympify(item, strict=True)
        except sympy.SympifyError:
            row = None
        if name == "g" and isinstance(row, sympy.Equality):
            row = row.lhs - row.rhs
        if name == "inequalities" and isinstance(row, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt):
            row = row.lts - row.gts
        if not isinstance(row, sympy.Expr) or row.is_Matrix:
            hint = ""
            if isinstance(row, sympy.logic.boolalg.BooleanAtom):
                hint = "; write equations with sympy.Eq, and declare symbols without a sign"
            raise InputError(
                f"row {number} of {name} must be a sympy expression, got {item!r}{hint}"
            )
        unknown = sorted(str(symbol) for symbol in row.free_symbols - set(allowed))
        twins = sorted(set(unknown) & set(map(str, allowed)))
        if twins:
            raise InputError(
                f"row {number} of {name} uses another {', '.join(twins)} than the one declared;"
                " sympy tells symbols apart by their assumptions, such as real=True"
            )
        if unknown:
            raise InputError(
                f"row {number} of {name} uses {', '.join(unknown)}, but may use only"
                f" {', '.join(map(str, allowed))}"
            )
        _require_sane_numbers(f"row {number} of {name}", row)
        # Differentiating floats would round their products.
        rows.append(row.xreplace({x: sympy.Rational(x) for x in row.atoms(sympy.Float)}))
    return rows


def _require_sane_numbers(where: str, row: sympy.Expr) -> None:
    """Exact arithmetic with an absurd power would fail, or never end."""
    for power in row.atoms(sympy.Pow):
        if power.exp.is_Number and power.exp.is_finite and abs(power.exp) > _MAX_EXPONENT:
            raise InputError(
                f"{where} has the exponent {sympy.Float(power.exp, 3)!s};"
                f" the limit is {_MAX_EXPONENT:.0e}"
            )
    for number in row.atoms(sympy.Float):
        if abs(number._mpf_[2]) > _MAX_DIGITS:
            raise InputError(f"{where} has a number far beyond the range of floating point")
