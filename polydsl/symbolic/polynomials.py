"""Polynomials with rational coefficients: sympy's for derivations, FLINT's for bulk arithmetic."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sympy.polys.rings import PolyElement, PolyRing

from polydsl.symbolic.boxes import End

Polynomial: TypeAlias = PolyElement
Exponents: TypeAlias = tuple[int, ...]


def polynomial_ring(names: Sequence[str]) -> PolyRing:
    """The polynomials in `names`. Names become plain symbols, and are never parsed."""
    return PolyRing([sympy.Symbol(name) for name in names], sympy.QQ)


def as_fraction(value: Any) -> Fraction:
    """Any library's rational number as a Fraction."""
    return Fraction(int(value.numerator), int(value.denominator))


def as_fmpq(value: Any) -> fmpq:
    """A rational number, or a float at its exact value, as FLINT's rational."""
    if isinstance(value, float):
        return fmpq(*value.as_integer_ratio())
    return fmpq(int(value.numerator), int(value.denominator))


def as_sympy(value: End) -> sympy.Expr:
    if isinstance(value, float):
        return sympy.oo if value > 0 else -sympy.oo
    return sympy.Rational(value.numerator, value.denominator)


def constant(ring: PolyRing, value: End) -> Polynomial:
    return ring.ground_new(sympy.QQ(*value.as_integer_ratio()))


def total_degree(polynomial: Polynomial) -> int:
    """The largest degree of a term, and -1 for zero."""
    return max(map(sum, polynomial), default=-1)


def axes_of(polynomial: Polynomial) -> frozenset[int]:
    """The positions of the variables that occur."""
    return frozenset(axis for axis, powers in enumerate(zip(*polynomial, strict=True)) if any(powers))


@cache
def exponents_up_to(dimension: int, degree: int) -> tuple[Exponents, ...]:
    """All exponents of total degree at most `degree`, by degree: 1, x, y, x², xy, y², ..."""
    return tuple(powers for total in range(degree + 1) for powers in _exponents_of(dimension, total))


def _exponents_of(dimension: int, total: int) -> list[Exponents]:
    if dimension == 0:
        return [()] if total == 0 else []
    return [(k, *rest) for k in range(total, -1, -1) for rest in _exponents_of(dimension - 1, total - k)]


def flint_context(dimension: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("t", dimension), "lex")


def to_flint(polynomial: Polynomial) -> fmpq_mpoly:
    terms = {powers: as_fmpq(value) for powers, value in polynomial.items()}
    return flint_context(polynomial.ring.ngens).from_dict(terms)


def flint_terms(polynomial: fmpq_mpoly) -> dict[Exponents, fmpq]:
    return {tuple(map(int, powers)): value for powers, value in polynomial.terms()}


def from_terms(ring: PolyRing, terms: Mapping[Exponents, Any]) -> Polynomial:
    return ring.from_dict({powers: sympy.QQ(int(c.numerator), int(c.denominator)) for powers, c in terms.items()})


def substitute(polynomial: Polynomial, images: Sequence[Polynomial], ring: PolyRing) -> Polynomial:
    """Replace each variable by its image, a polynomial of `ring`."""
    if polynomial.is_ground:
        return ring.ground_new(polynomial.LC)
    composed = to_flint(polynomial).compose(*map(to_flint, images), ctx=flint_context(ring.ngens))
    return from_terms(ring, flint_terms(composed))


@lru_cache(maxsize=1024)
def irreducible_factors(polynomial: Polynomial) -> tuple[Polynomial, ...]:
    """The distinct non-constant irreducible factors, each monic, in a fixed order."""
    _, factors = to_flint(polynomial).factor()
    monic = (from_terms(polynomial.ring, flint_terms(factor)).monic() for factor, _ in factors)
    return tuple(sorted(monic, key=lambda factor: factor.terms()))
