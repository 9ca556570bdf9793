"""Two rigorous arithmetics with the same operations: one for points and one for boxes.

Arb's balls are about thirty times faster than mpmath's intervals, and as tight at a point. On a
box they are loose, as (1 +- 1)^2 is [-2, 4], so boxes use mpmath.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from flint import arb
from mpmath.ctx_iv import MPIntervalContext

# A context of our own leaves the user's mpmath precision alone.
iv = MPIntervalContext()
iv.prec = 80
# mpmath rounds elementary functions outward from a guarded approximation, without a proof that
# the guard suffices. This factor allows for an error of a million units in the last place.
_GUARD = 1 + iv.mpf([-(2.0**-60), 2.0**-60])
_HUGE = iv.mpf(1e300)


class UndefinedError(Exception):
    """An operation's argument may lie outside its domain; the message names the operation."""


class Arithmetic(NamedTuple):
    """`number` converts an integer or a float exactly, or else outward."""

    number: Callable[[Any], Any]
    pi: Callable[[], Any]
    operations: dict[str, Callable[..., Any]]


def _ball_power(base: Any, exponent: int) -> Any:
    # arb's own power is NaN for a ball around zero.
    if exponent == 1:
        return base
    half = _ball_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _inverse(value: Any) -> Any:
    if 0 in value:
        raise UndefinedError("a division by zero, or a root's derivative at zero")
    return 1 / value


def _log(value: Any) -> Any:
    if not value.a > 0:
        raise UndefinedError("a logarithm or a real power of a number that is not positive")
    return iv.ln(value) * _GUARD


def _sqrt(value: Any) -> Any:
    if value.a < 0:
        raise UndefinedError("the root of a negative number")
    return iv.sqrt(value)


def _atan2(y: Any, x: Any) -> Any:
    if 0 in y and not x.a > 0:
        raise UndefinedError("the jump of atan2")
    return iv.atan2(y, x) * _GUARD


def _elementary(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def guarded(value: Any) -> Any:
        # Reducing a larger argument would take unbounded time.
        if abs(value).b > _HUGE:
            raise OverflowError
        return function(value) * _GUARD

    return guarded


POINTS = Arithmetic(
    arb,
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
    },
)
BOXES = Arithmetic(
    iv.mpf,
    lambda: iv.pi * _GUARD,
    {
        "add": operator.add,
        "multiply": operator.mul,
        "power": operator.pow,
        "inverse": _inverse,
        "sqrt": _sqrt,
        "exp": _elementary(iv.exp),
        "log": _log,
        "sin": _elementary(iv.sin),
        "cos": _elementary(iv.cos),
        "atan2": _atan2,
    },
)
