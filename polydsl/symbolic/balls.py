"""Ball arithmetic: enclosures of sympy formulas that no rounding can falsify."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

import sympy
from flint import arb, ctx

from polydsl.symbolic.polynomials import as_fmpq

Values: TypeAlias = Mapping[sympy.Symbol, arb]

_LOCK = threading.RLock()

_FUNCTIONS: dict[type, Callable[..., arb]] = {
    sympy.Add: lambda *terms: sum(terms[1:], terms[0]),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: lambda base, power: base**power,
    sympy.Abs: abs,
    sympy.sign: arb.sgn,
    sympy.exp: arb.exp,
    sympy.log: arb.log,
    sympy.erfc: arb.erfc,
    sympy.gamma: arb.gamma,
    sympy.uppergamma: lambda shape, x: x.gamma_upper(shape),
    sympy.betainc: lambda a, b, low, high: high.beta_lower(a, b) - low.beta_lower(a, b),
    type(sympy.pi): arb.pi,
    type(sympy.E): arb.const_e,
}


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at this many bits. FLINT's precision is global, so threads take turns."""
    with _LOCK, ctx.workprec(bits):
        yield


def bits_for(degree: int) -> int:
    """Enough bits to survive the cancellation among standardised moments up to this degree."""
    return 128 + 6 * degree


def ball(value: Fraction | float) -> arb:
    return arb(as_fmpq(value))


def ends(value: arb) -> tuple[Fraction, Fraction]:
    """Exact ends of a finite ball."""
    middle, radius = _exact(value.mid()), _exact(value.rad())
    return middle - radius, middle + radius


def _exact(point: arb) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


@lru_cache(maxsize=4096)
def evaluator(formula: sympy.Expr) -> Callable[[Values], arb]:
    """A function that encloses the formula's value, at the precision of its caller."""
    if formula.is_Symbol:
        return lambda values: values[formula]
    if formula.is_Rational:
        exact = as_fmpq(formula)
        return lambda values: arb(exact)
    function, arguments = _FUNCTIONS[type(formula)], [evaluator(part) for part in formula.args]
    return lambda values: function(*(argument(values) for argument in arguments))
