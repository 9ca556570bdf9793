"""A model in discrete or continuous time, written once in sympy."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

import sympy

from czdc_ros.dc.function import Function
from czdc_ros.dc.given import GivenSplit
from czdc_ros.dc.kinks import with_ramps
from czdc_ros.dc.terms import Decomposition
from czdc_ros.errors import InputError
from czdc_ros.filters.constants import changes_by_noise
from czdc_ros.filters.flow import Flow
from czdc_ros.filters.sensors import Sensors, unwrapped
from czdc_ros.support.compat import Self

_MAX_EXPONENT = 10**9
# A float with more binary digits before or after its point has come from such a power.
_MAX_DIGITS = 10**4


class Model:
    """x' = f(x, u, w) and y = h(x, u, v), with g(x, u) = 0 and inequalities(x, u) <= 0.

    Each function is a list of sympy expressions, or one expression. `g` also takes equations, and
    `inequalities` relations such as `x >= 0`. Where no symbols are given for a noise, it is added
    to every row. `splits` maps a function's name to convex parts (a, b) of it, a - b; without
    one the split is derived. `angles` lists the rows of h, from 0, that are in rad and known only
    up to a whole turn. A float stands for its exact binary value.
    """

    # What errors call f.
    _process = "f"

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
        angles: Any = (),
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
        self._sensors: Sensors | None = None
        self._flow: Flow | None = None
        # The noises that the user did not name, and that a filter may therefore leave out.
        self._additive = {name for name, symbols in (("f", w), ("h", v)) if not symbols}
        allowed = {"f": x + u + w, "h": x + u + v, "g": x + u, "inequalities": x + u}
        for name, given, noises in (
            ("f", f, w),
            ("h", h, v),
            ("g", g, []),
            ("inequalities", inequalities, []),
        ):
            label = self._process if name == "f" else name
            rows = _expressions(label, given, allowed[name])
            if name == "f" and len(rows) != len(x):
                raise InputError(f"{label} must have {len(x)} rows, one per state, got {len(rows)}")
            turning = _angle_rows(angles, rows) if name == "h" else []
            rows = [unwrapped(row) if i in turning else row for i, row in enumerate(rows)]
            if name in self._additive:
                noises = [sympy.Dummy("noise") for _ in rows]
                rows = [row + noise for row, noise in zip(rows, noises, strict=True)]
            if rows and name == "h":
                self._sensors = Sensors(rows, x, noises, u, turning)
                self._functions[name] = self._sensors.h
            elif rows:
                self._functions[name] = Function(label, rows, x, noises, u)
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
        process = self._functions["f"]
        changes = [row - state for row, state in zip(process.rows, x, strict=True)]
        self._constants, self._changes = changes_by_noise(process, changes)

    @classmethod
    def from_ode(cls, states: Any, rates: Any, h: Any = (), *, period: Any, **options: Any) -> Self:
        """Return the model dx/dt = rates(x, u, w), of which a step covers one `period`.

        The inputs are held over the period, which may be one of them. The disturbance w may vary
        within its set at any time; without symbols it is added to each rate. h and the constraints
        apply at the period's end. The other arguments are those of Model.
        """
        if isinstance(splits := options.get("splits"), Mapping) and {"f", "rates"} & set(splits):
            raise InputError("rates take no split, as the filter encloses their solution")
        model = cls.__new__(cls)
        model._process = "rates"
        Model.__init__(model, states, rates, h, **options)
        process = model._functions["f"]
        model._flow = Flow(process, _period(period, process.inputs))
        model._constants, model._changes = changes_by_noise(process, model._flow.changes)
        return model

    def _terms(
        self, function: Function, elementary: bool = False, outermost: bool = False
    ) -> Decomposition:
        kept = function.decompositions
        if (elementary, outermost) not in kept:
            kept[elementary, outermost] = Decomposition(function, elementary, outermost)
        return kept[elementary, outermost]

    def _given(self, function: Function) -> GivenSplit | None:
        whole = function is self._functions.get(function.name)
        return self._splits.get(function.name) if whole else None


def _linear_rows(function: Function | None) -> Function | None:
    """Return the linear rows of a mixed function. They go first, and may keep the rest defined."""
    if function is None or not len(function.nonlinear):
        return None
    rows = [row for row in function.rows if not len(function.with_rows("", [row]).nonlinear)]
    return function.with_rows(function.name, rows) if rows else None


def _angle_rows(angles: Any, rows: list[sympy.Expr]) -> list[int]:
    numbers = []
    for item in sorted(angles, key=str) if isinstance(angles, set) else _items("angles", angles):
        if isinstance(item, sympy.Expr) and with_ramps(item) in rows:
            item = rows.index(with_ramps(item))
        if isinstance(item, bool) or not isinstance(item, Integral) or item not in range(len(rows)):
            raise InputError(
                f"angles must list rows of h by their numbers, which count from 0 and stay below"
                f" {len(rows)}, got {item!r}"
            )
        numbers.append(int(item))
    return numbers


def _period(period: Any, inputs: list[sympy.Symbol]) -> sympy.Expr:
    with suppress(InputError, TypeError, ValueError):
        (value,) = _expressions("period", period, inputs)
        if value.free_symbols or 0 < float(sympy.sympify(period)) < math.inf:
            return value
    raise InputError(f"period must be a positive number or an expression of inputs, got {period!r}")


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
        other = sympy.S.Zero
        if name == "g" and isinstance(row, sympy.Equality):
            row, other = row.lhs, row.rhs
        if name == "inequalities" and isinstance(row, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt):
            row, other = row.lts, row.gts
        if not isinstance(row, sympy.Expr) or row.is_Matrix:
            hint = ""
            if isinstance(row, sympy.logic.boolalg.BooleanAtom):
                hint = "; write equations with sympy.Eq, and declare symbols without a sign"
            raise InputError(
                f"row {number} of {name} must be a sympy expression, got {item!r}{hint}"
            )
        unknown = sorted(
            str(symbol) for symbol in sympy.Tuple(row, other).free_symbols - set(allowed)
        )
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
        _require_sane_numbers(f"row {number} of {name}", sympy.Tuple(row, other))
        rows.append(with_ramps(row) - with_ramps(other))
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
