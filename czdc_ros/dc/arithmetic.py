"""Two rigorous arithmetics with the same operations: one for points and one for boxes.

Arb's balls are many times faster than mpmath's intervals, and as tight at a point. On a
box they are loose, as (1 +- 1)^2 is [-2, 4], so boxes use mpmath.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from flint import arb
from mpmath import libmp as mp

# A pair of mpmath's raw numbers. Its interval class costs three times the arithmetic in it.
Interval = tuple[Any, Any]
_BITS = 80
# mpmath rounds elementary functions outward from a guarded approximation, without a proof that
# the guard suffices. This factor allows for an error of a million units in the last place.
_GUARD = mp.from_man_exp(2**60 - 1, -60), mp.from_man_exp(2**60 + 1, -60)
# Reducing a larger argument of exp, sin or cos would take unbounded time.
_HUGE = mp.from_float(1e300)
_UNIT = mp.fnone, mp.fone


class UndefinedError(Exception):
    """An operation's argument may lie outside its domain; the message names the operation."""


class Arithmetic(NamedTuple):
    """`number` converts an integer or a float exactly, or else outward."""

    number: Callable[[Any], Any]
    divide: Callable[[Any, Any], Any]
    pi: Callable[[], Any]
    operations: dict[str, Callable[..., Any]]


def _ball_power(base: Any, exponent: int) -> Any:
    # arb's own power is NaN for a ball around zero.
    if exponent == 1:
        return base
    half = _ball_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _ball_ramp(value: Any) -> Any:
    return value if value > 0 else arb(0) if value < 0 else value.union(arb(0))


def _ball_ramp_slope(value: Any) -> Any:
    return arb(1) if value > 0 else arb(0) if value < 0 else arb(0).union(arb(1))


def _interval(value: Any) -> Interval:
    """Convert a number, or a pair of floats, exactly."""
    if isinstance(value, tuple):
        return mp.from_float(value[0]), mp.from_float(value[1])
    return mp.from_int(value), mp.from_int(value)


def _divide(a: Interval, b: Interval) -> Interval:
    return mp.mpi_div(a, b, _BITS)


def _guarded(value: Interval) -> Interval:
    return mp.mpi_mul(value, _GUARD, _BITS)


def _holds_zero(value: Interval) -> bool:
    return bool(mp.mpf_sign(value[0]) <= 0 <= mp.mpf_sign(value[1]))


def _ramp(value: Interval) -> Interval:
    low, high = (end if mp.mpf_sign(end) > 0 else mp.fzero for end in value)
    return low, high


def _ramp_slope(value: Interval) -> Interval:
    low, high = map(mp.mpf_sign, value)
    return mp.fone if low > 0 else mp.fzero, mp.fzero if high < 0 else mp.fone


def _inverse(value: Interval) -> Interval:
    if _holds_zero(value):
        raise UndefinedError("a division by zero, or a root's derivative at zero")
    return _divide((mp.fone, mp.fone), value)


def _log(value: Interval) -> Interval:
    if mp.mpf_sign(value[0]) <= 0:
        raise UndefinedError("a logarithm of a number that is not positive")
    return _guarded(mp.mpi_log(value, _BITS))


def _sqrt(value: Interval) -> Interval:
    if mp.mpf_sign(value[0]) < 0:
        raise UndefinedError("the root of a negative number")
    return mp.mpi_sqrt(value, _BITS)


def _real_power(base: Interval, exponent: Interval) -> Interval:
    if base[0] == mp.fzero and mp.mpf_sign(exponent[0]) > 0:
        # It rises with the base, from zero.
        top = base[1], base[1]
        return base if base[1] == mp.fzero else (mp.fzero, _real_power(top, exponent)[1])
    if mp.mpf_sign(base[0]) <= 0:
        raise UndefinedError("a real power of a number that is not positive")
    return _exp(mp.mpi_mul(exponent, _log(base), _BITS))


def _meets_cut(y: Interval, x: Interval) -> bool:
    return _holds_zero(y) and mp.mpf_sign(x[0]) <= 0


def _atan2(y: Interval, x: Interval) -> Interval:
    if _meets_cut(y, x):
        raise UndefinedError("the jump of atan2; if the row is an angle in rad, list it in angles")
    if {*y, *x} & {mp.finf, mp.fninf}:
        return _whole_turn()
    return _guarded(mp.mpi_atan2(y, x, _BITS))


def _pi() -> Interval:
    return _guarded((mp.mpf_pi(_BITS, mp.round_floor), mp.mpf_pi(_BITS, mp.round_ceiling)))


def _whole_turn() -> Interval:
    return mp.mpi_mul(_UNIT, _pi(), _BITS)


def _larger(a: Any, b: Any) -> Any:
    return a if mp.mpf_ge(a, b) else b


def _smaller(a: Any, b: Any) -> Any:
    return b if mp.mpf_ge(a, b) else a


def _exp(value: Interval) -> Interval:
    """Beyond huge arguments the ends are zero and infinity, which a later step may tame."""
    floor = mp.mpf_neg(_HUGE)
    inside = tuple(_smaller(_larger(end, floor), _HUGE) for end in value)
    low, high = _guarded(mp.mpi_exp(inside, _BITS))
    return mp.fzero if inside[0] == floor else low, mp.finf if inside[1] == _HUGE else high


def _wave(function: Callable[[Interval, int], Interval]) -> Callable[[Interval], Interval]:
    def guarded(value: Interval) -> Interval:
        if any(mp.mpf_gt(mp.mpf_abs(end), _HUGE) for end in value):
            return _UNIT
        return _guarded(function(value, _BITS))

    return guarded


def _not_negative(value: Interval) -> Interval:
    """Return the part that is at least zero, if there is one."""
    return value if mp.mpf_sign(value[1]) < 0 else _ramp(value)


POINTS = Arithmetic(
    arb,
    operator.truediv,
    arb.pi,
    {
        "add": operator.add,
        "multiply": operator.mul,
        "power": _ball_power,
        "inverse": lambda value: 1 / value,
        "sqrt": arb.sqrt,
        "exp": arb.exp,
        "log": arb.log,
        "sin": arb.sin,
        "cos": arb.cos,
        "real_power": lambda base, exponent: (exponent * base.log()).exp(),
        "atan": arb.atan,
        "atan2": arb.atan2,
        "uncut_atan2": arb.atan2,
        "max": lambda a, b: a + _ball_ramp(b - a),
        "min": lambda a, b: a - _ball_ramp(a - b),
        "ramp": _ball_ramp,
        "ramp_slope": _ball_ramp_slope,
    },
)
BOXES = Arithmetic(
    _interval,
    _divide,
    _pi,
    {
        "add": lambda a, b: mp.mpi_add(a, b, _BITS),
        "multiply": lambda a, b: mp.mpi_mul(a, b, _BITS),
        "power": lambda base, exponent: mp.mpi_pow_int(base, exponent, _BITS),
        "inverse": _inverse,
        "sqrt": _sqrt,
        "exp": _exp,
        "log": _log,
        "sin": _wave(mp.mpi_sin),
        "cos": _wave(mp.mpi_cos),
        "real_power": _real_power,
        "atan": lambda value: _guarded(mp.mpi_atan(value, _BITS)),
        "atan2": _atan2,
        "uncut_atan2": _atan2,
        "max": lambda a, b: (_larger(a[0], b[0]), _larger(a[1], b[1])),
        "min": lambda a, b: (_smaller(a[0], b[0]), _smaller(a[1], b[1])),
        "ramp": _ramp,
        "ramp_slope": _ramp_slope,
    },
)
# Encloses the values at those points of a box where they exist. It says nothing of smoothness.
WHERE_DEFINED = BOXES._replace(
    operations=BOXES.operations
    | {
        "sqrt": lambda value: _sqrt(_not_negative(value)),
        "real_power": lambda base, exponent: _real_power(_not_negative(base), exponent),
        "atan2": lambda y, x: _whole_turn() if _meets_cut(y, x) else _atan2(y, x),
    }
)
