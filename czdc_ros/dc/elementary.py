"""The elementary functions as sympy classes about which sympy knows nothing.

sympy reasons about its own functions over the complex numbers whenever it builds or differentiates
an expression. A float's exact fraction then turns up as a polynomial's degree or as the order of a
root, and the work never ends. With these classes it only collects sums, products and whole powers.
"""

from functools import lru_cache
from typing import Any, ClassVar

import sympy

ZERO, ONE, HALF = sympy.S.Zero, sympy.S.One, sympy.S.Half
# sympy raises a product's coefficient to a whole power exactly, so larger ones are hidden from it.
_LARGEST_PLAIN_POWER = 64


class Elementary(sympy.Function):
    """A real function. `known` has the values that exact rewriting needs."""

    known: ClassVar[dict[Any, Any]] = {ZERO: ZERO}

    @classmethod
    def eval(cls, *args: Any) -> Any:
        """Evaluate where the value is known."""
        return cls.known.get(args[0]) if len(args) == 1 else None

    def _sympystr(self, printer: Any) -> str:
        return f"{type(self).__name__.lower()}({printer.stringify(self.args, ', ')})"


class Exp(Elementary):
    known: ClassVar = {ZERO: ONE}


class Log(Elementary):
    known: ClassVar = {ONE: ZERO}


class Sin(Elementary):
    known: ClassVar = {ZERO: ZERO, sympy.pi: ZERO}


class Cos(Elementary):
    known: ClassVar = {ZERO: ONE, sympy.pi / 2: ZERO, sympy.pi: -ONE}


class Tan(Elementary):
    pass


class Asin(Elementary):
    pass


class Acos(Elementary):
    known: ClassVar = {ONE: ZERO}


class Atan(Elementary):
    pass


class Sinh(Elementary):
    pass


class Cosh(Elementary):
    known: ClassVar = {ZERO: ONE}


class Tanh(Elementary):
    pass


class Atan2(Elementary):
    """Across its cut it may be enclosed by its whole range."""


class UncutAtan2(Atan2):
    """The same function, refused across its cut."""

    def _sympystr(self, printer: Any) -> str:
        return str(printer.doprint(Atan2(*self.args)))


class Side(sympy.Dummy):
    """An input of 1 or -1 that multiplies both arguments of atan2, and so places its cut."""


class Power(Elementary):
    """A base to an exponent that is not a small whole number."""

    @classmethod
    def eval(cls, *args: Any) -> Any:
        """Leave to sympy what is safe."""
        base, exponent = args
        plain = exponent.is_Integer and abs(exponent) <= _LARGEST_PLAIN_POWER
        return base**exponent if plain or (base in (ZERO, ONE) and exponent.is_Rational) else None

    def _sympystr(self, printer: Any) -> str:
        return str(printer.doprint(sympy.Pow(*self.args, evaluate=False)))


class Ramp(Elementary):
    """max(x, 0)."""

    @classmethod
    def eval(cls, *args: Any) -> Any:
        """Evaluate at a number."""
        (x,) = args
        if x.is_number and x.is_nonnegative:
            return x
        return ZERO if x.is_number and x.is_negative else None

    def _sympystr(self, printer: Any) -> str:
        return f"Max(0, {printer.doprint(self.args[0])})"


class RampSlope(Elementary):
    """0 below zero, 1 above, and anything between them at zero."""

    known: ClassVar = {}


OWN_CLASSES = {
    getattr(sympy, kind.__name__.lower()): kind
    for kind in (Exp, Log, Sin, Cos, Atan2, Tan, Atan, Asin, Acos, Sinh, Cosh, Tanh)
} | {sympy.Pow: Power}

# The derivative in each argument.
_SLOPES: dict[Any, Any] = {
    Exp: lambda x: [Exp(x)],
    Log: lambda x: [1 / x],
    Sin: lambda x: [Cos(x)],
    Cos: lambda x: [-Sin(x)],
    Tan: lambda x: [1 + Tan(x) ** 2],
    Asin: lambda x: [Power(1 - x**2, -HALF)],
    Acos: lambda x: [-Power(1 - x**2, -HALF)],
    Atan: lambda x: [1 / (1 + x**2)],
    Sinh: lambda x: [Cosh(x)],
    Cosh: lambda x: [Sinh(x)],
    Tanh: lambda x: [1 - Tanh(x) ** 2],
    Power: lambda x, p: [p * Power(x, p - 1), Power(x, p) * Log(x)],
    sympy.Pow: lambda x, p: [p * x ** (p - 1), ZERO],
    Ramp: lambda x: [RampSlope(x)],
    # True away from the kink only; Function.hessians checks that.
    RampSlope: lambda x: [ZERO],
    **dict.fromkeys((Atan2, UncutAtan2), lambda y, x: [x / (x**2 + y**2), -y / (x**2 + y**2)]),
}


@lru_cache(maxsize=2**14)
def derivative(node: Any, symbol: sympy.Symbol) -> Any:
    """Differentiate an expression in these classes. A repeated part is done once."""
    if not node.args:
        return ONE if node == symbol else ZERO
    inner = [
        (k, d) for k, arg in enumerate(node.args) if (d := derivative(arg, symbol)) is not ZERO
    ]
    if node.is_Add or not inner:
        return sympy.Add(*(d for _, d in inner))
    if node.is_Mul:
        return sympy.Add(*(sympy.Mul(*node.args[:k], d, *node.args[k + 1 :]) for k, d in inner))
    slopes = _SLOPES[node.func](*node.args)
    return sympy.Add(*(slopes[k] * d for k, d in inner))


def without_exp_ratios(product: Any) -> Any:
    """Write exp(a) / (exp(a) + b) as 1 / (1 + b exp(-a)), whose intervals stay in [0, 1]."""
    factors = sympy.Mul.make_args(product)
    for top in (factor for factor in factors if factor.func is Exp):
        for bottom in (factor for factor in factors if factor.is_Pow and factor.exp == -1):
            parts = sympy.Add.make_args(bottom.base)
            if any(top in sympy.Mul.make_args(part) for part in parts):
                divided = sympy.Add(*(_over_exp(part, top.args[0]) for part in parts))
                return sympy.Mul(*(f for f in factors if f not in (top, bottom))) / divided
    return product


def _over_exp(product: Any, exponent: Any) -> Any:
    factors = sympy.Mul.make_args(product)
    total = sympy.Add(*(factor.args[0] for factor in factors if factor.func is Exp))
    return sympy.Mul(*(f for f in factors if f.func is not Exp), Exp(total - exponent))
