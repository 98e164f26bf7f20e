"""Distributions of one variable that are given by a density and an antiderivative."""

import copy
from abc import abstractmethod
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import sympy
from flint import arb

from polydsl.errors import SolveError
from polydsl.symbolic.balls import ball, bits_for, ends, evaluator, precision
from polydsl.symbolic.boxes import LINE, Box, End, Interval, number_text
from polydsl.symbolic.measures.base import DistributionError, Factor, Frame, Moments, shifted_moments
from polydsl.symbolic.polynomials import Exponents, as_sympy

FAMILIES: dict[str, type["ScalarMeasure"]] = {}
"""The distributions that a model can name. A subclass enters itself by listing its `names`."""

_POWER = sympy.Symbol("k", integer=True, nonnegative=True)
_POINT = sympy.Symbol("t", real=True)
_MOST_BITS = 1 << 14
_NEGLIGIBLE = Fraction(1, 1 << 1100)
"""Below the smallest float."""


@dataclass(frozen=True)
class ScalarMeasure(Factor):
    """A law on the line, conditioned on `window`. A subclass's fields are its parameters."""

    names: ClassVar[tuple[str, ...]] = ()
    parameter_names: ClassVar[tuple[str, ...]] = ()

    window: Interval = field(default=LINE, kw_only=True)

    def __init_subclass__(cls) -> None:
        FAMILIES.update(dict.fromkeys(cls.__dict__.get("names", ()), cls))

    @property
    @abstractmethod
    def domain(self) -> Interval:
        """The support before truncation."""

    @abstractmethod
    def antiderivative(self, k: sympy.Expr, t: sympy.Expr) -> sympy.Expr:
        """F with dF/dt = (t - origin)^k density(t). `t` is a symbol, a rational or an end of the domain."""

    @abstractmethod
    def scipy_law(self, stats: Any) -> Any:
        """The untruncated law among those of `scipy.stats`, for sampling."""

    def title(self) -> str:
        values = [getattr(self, name) for name in self.parameter_names]
        named = (f"{name} {number_text(value)}" for name, value in zip(self.parameter_names, values, strict=True))
        return f"{self.names[0]}({', '.join(named)})"

    def describe(self) -> str:
        return self.title() + ("" if self.support[0] == self.domain else f" on {self.support[0]}")

    @property
    def support(self) -> Box:
        return (Interval(max(self.domain.low, self.window.low), min(self.domain.high, self.window.high)),)

    def truncated(self, interval: Interval) -> Self:
        (side,) = self.support
        window = Interval(max(side.low, interval.low), min(side.high, interval.high))
        if window.low >= window.high:
            raise DistributionError(f"{self.describe()} gives probability zero to the interval {interval}")
        return self._within(window)

    def _within(self, window: Interval) -> Self:
        # Not dataclasses.replace: a subclass may take other arguments than its fields.
        other = copy.copy(self)
        object.__setattr__(other, "window", window)
        return other

    def mass(self, box: Box) -> tuple[Fraction, Fraction]:
        return (Fraction(1), Fraction(1)) if box == self.support else _mass(self, box[0])

    def moments(self, box: Box, frames: tuple[Frame, ...], degree: int) -> Moments:
        return _moments(self, box[0], frames[0], degree)

    def moment_formula(self, *exponents: sympy.Symbol) -> sympy.Expr:
        low, high = map(as_sympy, self.support[0])
        integral, total = (
            self.antiderivative(k, high) - self.antiderivative(k, low) for k in (exponents[0], sympy.S.Zero)
        )
        return sympy.powsimp(sympy.factor_terms(integral / total))

    def moment(self, exponents: Exponents) -> sympy.Expr:
        (degree,), origin = exponents, as_sympy(self.origin[0])
        formula = self.moment_formula(_POWER)
        terms = (
            sympy.binomial(degree, k) * origin ** (degree - k) * formula.subs(_POWER, k) for k in range(degree + 1)
        )
        return sympy.gammasimp(sympy.Add(*terms)) if degree else sympy.S.One

    def even_moment_growth(self, k: sympy.Symbol) -> sympy.Expr | None:
        # Cutting off a bounded part, or one of two like tails, changes the moments by at most C^k.
        return self._within(LINE).moment_formula(_POWER).subs(_POWER, 2 * k)

    def sample(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return self.quantiles(generator.random((count, 1)))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """In floating point, counted from the end at which that is the more accurate."""
        from scipy import stats  # Slow to import, and only estimates need it.

        law, (low, high) = self.scipy_law(stats), map(float, self.support[0])
        forward, inverse = (law.sf, law.isf) if law.cdf(low) > 0.5 else (law.cdf, law.ppf)
        start, end = sorted((forward(low), forward(high)))
        return inverse(start + (end - start) * shares)


@lru_cache(maxsize=1024)
def _formula(measure: ScalarMeasure, point: End | None) -> sympy.Expr:
    return measure.antiderivative(_POWER, _POINT if point is None else as_sympy(point))


@lru_cache(maxsize=8192)
def _antiderivatives(measure: ScalarMeasure, point: End, degree: int, bits: int) -> list[arb]:
    """F_0 ... F_degree at the point. Neighbouring boxes share their ends, hence the cache."""
    special = point in measure.domain or point == measure.origin[0]
    function = evaluator(_formula(measure, point if special else None))
    at_point = {} if special else {_POINT: ball(point)}
    return [function({_POWER: arb(k), **at_point}) for k in range(degree + 1)]


def _integrals(measure: ScalarMeasure, side: Interval, degree: int, bits: int) -> list[arb]:
    low, high = (_antiderivatives(measure, end, degree, bits) for end in side)
    return [b - a for a, b in zip(low, high, strict=True)]


@lru_cache(maxsize=8192)
def _mass(measure: ScalarMeasure, side: Interval) -> tuple[Fraction, Fraction]:
    bits = 128
    while bits <= _MOST_BITS:
        with precision(bits):
            share = _integrals(measure, side, 0, bits)[0] / _integrals(measure, measure.support[0], 0, bits)[0]
            if abs(share) < ball(_NEGLIGIBLE):
                return Fraction(0), _NEGLIGIBLE
            if share.rel_accuracy_bits() >= 80:
                low, high = ends(share)
                return low, min(high, Fraction(1))
        bits *= 2
    return Fraction(0), Fraction(1)


@lru_cache(maxsize=256)
def _moments(measure: ScalarMeasure, side: Interval, frame: Frame, degree: int) -> Moments:
    wanted = bits_for(degree)
    bits = 1 << (2 * wanted).bit_length()
    while bits <= _MOST_BITS:
        with precision(bits):
            raw = _integrals(measure, side, degree, bits)
            shifted = shifted_moments(raw, ball(frame.centre - measure.origin[0]), ball(frame.scale))
            values = [value / raw[0] for value in shifted]
            if all(value.is_finite() and value.rel_one_accuracy_bits() >= wanted for value in values):
                return {(k,): value for k, value in enumerate(values)}
        bits *= 2
    raise SolveError(f"the moments of {measure.describe()} on {side} are too extreme to compute")
