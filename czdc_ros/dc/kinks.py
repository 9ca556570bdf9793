"""abs, Min, Max and continuous uses of sign, all written with one convex function: the ramp."""

from functools import reduce
from typing import Any

import sympy

# sympy takes a symbol for complex, and so writes |exp(x)| as exp(re(x)).
_OF_REALS = {sympy.re: lambda x: x, sympy.conjugate: lambda x: x, sympy.im: lambda x: sympy.S.Zero}
_JUMPS = (sympy.sign, sympy.Heaviside)


class Ramp(sympy.Function):
    """max(x, 0)."""

    @classmethod
    def eval(cls, x: Any) -> Any:
        """Evaluate at a number."""
        if x.is_number and x.is_nonnegative:
            return x
        return sympy.S.Zero if x.is_number and x.is_negative else None

    def fdiff(self, argindex: int = 1) -> Any:
        """Its subgradients."""
        return RampSlope(self.args[0])

    def _sympystr(self, printer: Any) -> str:
        return f"Max(0, {printer.doprint(self.args[0])})"


class RampSlope(sympy.Function):
    """0 below zero, 1 above, and anything between them at zero."""

    def fdiff(self, argindex: int = 1) -> Any:
        """True away from the kink only; Function.hessians checks that."""
        return sympy.S.Zero


def with_ramps(node: Any) -> Any:
    """Return the same function with its kinks as ramps. A true jump stays, to be refused."""
    if not node.has(sympy.Abs, sympy.Min, sympy.Max, *_JUMPS, *_OF_REALS):
        return node
    if not isinstance(node, sympy.Expr) or isinstance(node, sympy.Piecewise):
        return node
    args = [with_ramps(arg) for arg in node.args]
    if node.func in _OF_REALS:
        return _OF_REALS[node.func](*args)
    if node.func is sympy.Abs:
        return Ramp(args[0]) + Ramp(-args[0])
    # The first argument occurs twice, which costs intervals nothing if it is a number.
    ordered = sorted(args, key=lambda arg: (not arg.is_number, sympy.count_ops(arg)))
    if node.func is sympy.Max:
        return reduce(lambda a, b: a + Ramp(b - a), ordered)
    if node.func is sympy.Min:
        return reduce(lambda a, b: a - Ramp(a - b), ordered)
    return _without_jumps(node.func(*args)) if node.is_Mul else node.func(*args)


def _without_jumps(product: Any) -> Any:
    """If F(0) = 0, then G(sign g) F(g) = G(1) F(max(g, 0)) + G(-1) F(min(g, 0))."""
    level = sympy.Dummy("level")
    for jump in sympy.ordered(product.atoms(*_JUMPS)):
        argument, factors = jump.args[0], sympy.Mul.make_args(product)
        jumping = sympy.Mul(*(factor for factor in factors if factor.has(jump)))
        rest = sympy.Mul(*(factor for factor in factors if not factor.has(jump)))
        forms = [rest.xreplace({argument: level, -argument: -level})]
        for symbol in sympy.ordered(argument.free_symbols):
            offset, term = argument.as_independent(symbol, as_Add=True)
            slope, core = term.as_independent(symbol, as_Add=False)
            if core == symbol and slope.is_number:
                forms.append(rest.xreplace({symbol: (level - offset) / slope}))
        for form in forms:
            if form.xreplace({level: sympy.S.Zero}) == 0:
                sides = [
                    jumping.xreplace({jump: jump.func(side)})
                    * on_branch(form, side * level).xreplace({level: side * Ramp(side * argument)})
                    for side in (1, -1)
                ]
                return sympy.Add(*map(with_ramps, sides))
    return product


def on_branch(expression: Any, argument: Any) -> Any:
    """Return what the expression is where `argument` is at least zero."""
    return expression.xreplace({Ramp(argument): argument, Ramp(-argument): sympy.S.Zero})
