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
_HUGE = mp.from_float(1e300)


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
        raise UndefinedError("a logarithm or a real power of a number that is not positive")
    return _guarded(mp.mpi_log(value, _BITS))


def _sqrt(value: Interval) -> Interval:
    if mp.mpf_sign(value[0]) < 0:
        raise UndefinedError("the root of a negative number")
    return mp.mpi_sqrt(value, _BITS)


def _atan2(y: Interval, x: Interval) -> Interval:
    if _holds_zero(y) and mp.mpf_sign(x[0]) <= 0:
        raise UndefinedError("the jump of atan2")
    return _guarded(mp.mpi_atan2(y, x, _BITS))


def _elementary(function: Callable[[Interval, int], Interval]) -> Callable[[Interval], Interval]:
    def guarded(value: Interval) -> Interval:
        # Reducing a larger argument would take unbounded time.
        if any(mp.mpf_gt(mp.mpf_abs(end), _HUGE) for end in value):
            raise OverflowError
        return _guarded(function(value, _BITS))

    return guarded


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
        "atan2": arb.atan2,
        "ramp": _ball_ramp,
        "ramp_slope": _ball_ramp_slope,
    },
)
BOXES = Arithmetic(
    _interval,
    _divide,
    lambda: _guarded((mp.mpf_pi(_BITS, mp.round_floor), mp.mpf_pi(_BITS, mp.round_ceiling))),
    {
        "add": lambda a, b: mp.mpi_add(a, b, _BITS),
        "multiply": lambda a, b: mp.mpi_mul(a, b, _BITS),
        "power": lambda base, exponent: mp.mpi_pow_int(base, exponent, _BITS),
        "inverse": _inverse,
        "sqrt": _sqrt,
        "exp": _elementary(mp.mpi_exp),
        "log": _log,
        "sin": _elementary(mp.mpi_sin),
        "cos": _elementary(mp.mpi_cos),
        "atan2": _atan2,
        "ramp": _ramp,
        "ramp_slope": _ramp_slope,
    },
)
