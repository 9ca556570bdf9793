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
        """Evaluate at a rational number."""
        return max(x, sympy.S.Zero) if x.is_Rational else None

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
    if node.is_Mul and (joined := _without_jump(node)) is not None:
        return with_ramps(joined)
    if not isinstance(node, sympy.Expr) or isinstance(node, sympy.Piecewise):
        return node
    args = [with_ramps(arg) for arg in node.args]
    if node.func in _OF_REALS:
        return _OF_REALS[node.func](*args)
    if node.func is sympy.Abs:
        return Ramp(args[0]) + Ramp(-args[0])
    # The first argument occurs twice, which costs intervals nothing if it is a number.
    ordered = sorted(args, key=sympy.count_ops if args[0].free_symbols else lambda _: 0)
    if node.func is sympy.Max:
        return reduce(lambda a, b: a + Ramp(b - a), ordered)
    if node.func is sympy.Min:
        return reduce(lambda a, b: a - Ramp(a - b), ordered)
    return node.func(*args)


def _without_jump(product: Any) -> Any:
    """If F(0) = 0, then sign(g) F(g) = F(max(g, 0)) - F(min(g, 0)); Heaviside keeps the first."""
    level = sympy.Dummy("level")
    for jump in product.args:
        if jump.func not in _JUMPS:
            continue
        argument = jump.args[0]
        rest = sympy.Mul(*(factor for factor in product.args if factor is not jump))
        forms = [rest.xreplace({argument: level, -argument: -level})]
        for symbol in sorted(argument.free_symbols, key=sympy.default_sort_key):
            offset, term = argument.as_independent(symbol, as_Add=True)
            slope, core = term.as_coeff_Mul()
            if core == symbol:
                forms.append(rest.xreplace({symbol: (level - offset) / slope}))
        for form in forms:
            if form.xreplace({level: sympy.S.Zero}) == 0:
                form = with_ramps(form)
                above = _on_side(form, level, Ramp(argument), 1)
                below = _on_side(form, level, -Ramp(-argument), -1)
                return above - below if jump.func is sympy.sign else above
    return None


def _on_side(form: Any, level: Any, value: Any, sign: int) -> Any:
    """Put in a value of this sign for `level`."""
    return on_branch(form, sign * level).xreplace({level: value})


def on_branch(expression: Any, argument: Any) -> Any:
    """Return what the expression is where `argument` is at least zero."""
    return expression.xreplace({Ramp(argument): argument, Ramp(-argument): sympy.S.Zero})
