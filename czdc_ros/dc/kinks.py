"""abs, Min, Max and continuous uses of sign, all written with one convex function: the ramp."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, ClassVar

import sympy

from czdc_ros.dc.elementary import (
    HALF,
    ONE,
    OWN_CLASSES,
    ZERO,
    Elementary,
    Exp,
    Power,
    Ramp,
    without_exp_ratios,
)

# sympy takes a symbol for complex, and so writes |exp(x)| as exp(re(x)).
_OF_REALS = {sympy.re: lambda x: x, sympy.conjugate: lambda x: x, sympy.im: lambda x: ZERO}


class Sign(Elementary):
    known: ClassVar = {ONE: ONE, -ONE: -ONE}


class Heaviside(Elementary):
    known: ClassVar = {ONE: ONE, -ONE: ZERO}


JUMPS = {Sign: "sign", Heaviside: "Heaviside"}


@lru_cache(maxsize=2**14)
def with_ramps(node: Any) -> Any:
    """Return the same function in the elementary classes, with exact numbers and kinks as ramps.

    A true jump or an unknown function stays, to be refused.
    """
    if node.is_Float:
        return sympy.Rational(node)  # Differentiating floats would round their products.
    plain = node.is_Add or node.is_Mul or isinstance(node, Elementary)
    if not (plain or node.func in OWN_CLASSES or node.func in _REWRITTEN):
        return node
    if node.func in OWN_CLASSES and node.is_number and not node.has(sympy.Float, *_REWRITTEN):
        return node
    args = [with_ramps(arg) for arg in node.args]
    if node.func in _REWRITTEN:
        return _REWRITTEN[node.func](*args)
    result = OWN_CLASSES.get(node.func, node.func)(*args)
    return _without_jumps(without_exp_ratios(result)) if node.is_Mul else result


def _extreme(args: Sequence[Any], side: int) -> Any:
    """Max for a side of 1, and Min for -1. Pairing the arguments keeps the expression small."""
    if len(args) == 1:
        return args[0]
    # The first argument occurs twice, which costs intervals nothing if it is a number.
    ordered = sorted(args, key=lambda arg: (not arg.is_number, sympy.count_ops(arg)))
    half = (len(args) + 1) // 2
    a, b = _extreme(ordered[:half], side), _extreme(ordered[half:], side)
    return a + side * Ramp(side * (b - a))


_REWRITTEN: dict[Any, Any] = _OF_REALS | {
    sympy.Abs: lambda x: Ramp(x) + Ramp(-x),
    sympy.Max: lambda *args: _extreme(args, 1),
    sympy.Min: lambda *args: _extreme(args, -1),
    sympy.sign: Sign,
    sympy.Heaviside: lambda x, *_: Heaviside(x),
}


def _without_jumps(product: Any) -> Any:
    """If F(0) = 0, then G(sign g) F(g) = G(1) F(max(g, 0)) + G(-1) F(min(g, 0))."""
    level = sympy.Dummy("level")
    for jump in sympy.ordered(product.atoms(*JUMPS)):
        argument, factors = jump.args[0], sympy.Mul.make_args(product)
        jumping = sympy.Mul(*(factor for factor in factors if factor.has(jump)))
        rest = sympy.Mul(*(factor for factor in factors if not factor.has(jump)))
        forms = [rest.xreplace({argument: level, -argument: -level})]
        for part in sympy.ordered(argument.free_symbols | set(sympy.Add.make_args(argument))):
            core = part.as_coeff_Mul()[1]
            slope = argument.coeff(core) if core.free_symbols else ZERO
            if slope.is_number and slope != 0:
                # The argument is slope * core plus the rest, whatever that rest holds.
                forms.append(rest.xreplace({core: (level - argument) / slope + core}))
        for form in forms:
            if form.xreplace({level: ZERO}) == 0:
                sides = [
                    jumping.xreplace({jump: jump.func(side)})
                    * on_branch(form, side * level).xreplace({level: side * Ramp(side * argument)})
                    for side in (1, -1)
                ]
                return sympy.Add(*map(with_ramps, sides))
        if (signs := _sign_by_factors(argument)) != Sign(argument):
            value = signs if jump.func is Sign else (1 + signs) * HALF
            if not (result := with_ramps(product.xreplace({jump: value}))).has(*JUMPS):
                return result
    return product


def _sign_by_factors(argument: Any) -> Any:
    coefficient, rest = argument.as_coeff_Mul()
    powers = (
        f.args if f.is_Pow and f.exp.is_Integer else (_rootless(f), 1)
        for f in sympy.Mul.make_args(rest)
    )
    signs = (Sign(base) ** abs(exponent) for base, exponent in powers if base.func is not Exp)
    return sympy.sign(coefficient) * sympy.Mul(*signs)


def _rootless(factor: Any) -> Any:
    """A positive, fractional power has the sign of its base, which cannot be negative."""
    if factor.func is Power and factor.args[1].is_positive and factor.args[1].is_integer is False:
        return factor.args[0]
    return factor


def on_branch(expression: Any, argument: Any) -> Any:
    """Return what the expression is where `argument` is at least zero."""
    return expression.xreplace({Ramp(argument): argument, Ramp(-argument): ZERO})


def as_extreme(total: Any) -> tuple[str, Any, Any, Any] | None:
    """Find Max or Min in a sum again, because intervals lose nothing on those.

    Returns max or min, its two arguments, and the rest of the sum. For any a, a + k Ramp(g) is the
    larger of a and a + k g if k > 0, and the smaller if k < 0; a is what cancels in the second.
    """
    weights = {core: k for k, core in (part.as_coeff_Mul() for part in total.args)}
    ramps = [core for core in weights if core.func is Ramp]
    for ramp in sorted(ramps, key=sympy.count_ops, reverse=True):
        k, g = weights[ramp], ramp.args[0]
        name, mirror = "max" if k > 0 else "min", Ramp(-g)
        shared = [
            sympy.sign(weights[core]) * min(abs(c), abs(weights[core])) * core
            for c, core in (part.as_coeff_Mul() for part in sympy.Add.make_args(k * g))
            if core != 1 and c * weights.get(core, 0) < 0
        ]
        if weights.get(mirror) == k:  # One of the two is zero.
            return name, k * ramp, k * mirror, total - k * ramp - k * mirror
        if shared:
            a = sympy.Add(*shared)
            return name, a, a + k * g, total - a - k * ramp
    return None
