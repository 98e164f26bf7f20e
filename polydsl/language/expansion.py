"""Arithmetic on polynomials and events that refuses whatever would grow too large, before it starts."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from polydsl.language import limits
from polydsl.language.constants import bit_size, require_moderate, require_short_power
from polydsl.language.mistakes import Mistake, Position
from polydsl.symbolic.events import Comparison, Event, comparisons, negation
from polydsl.symbolic.polynomials import Polynomial, axes_of, total_degree

# An operation on terms with more variables or longer coefficients counts as several.
_VARIABLES_PER_STEP = 16
_BITS_PER_STEP = 256


class Expander:
    """The arithmetic of one model, whose operations share one budget."""

    def __init__(self, variables: int) -> None:
        self._weight = 1 + variables // _VARIABLES_PER_STEP
        self._work = 0

    def spend(self, steps: int, position: Position) -> None:
        self._work += steps * self._weight
        if self._work > limits.WORK:
            raise Mistake(
                position,
                f"the model takes too long to multiply out: the limit is {limits.WORK:,} operations on terms",
                "lower the powers, or use fewer terms",
            )

    def spend_on_rounding(self, argument: Any, position: Position) -> None:
        """A root, logarithm or exponential of a constant takes longer the longer the constant is."""
        self.spend(bit_size(argument) // 8, position)

    def sum(self, summands: Sequence[Polynomial], position: Position) -> Polynomial:
        """Adds in place: a copy for each summand would make a long sum quadratic."""
        self.spend(sum(map(len, summands)), position)
        total = summands[0].ring.zero
        for summand in summands:
            for powers, coefficient in summand.items():
                if powers in total:
                    coefficient = coefficient + total[powers]
                    require_moderate(coefficient, position)
                total[powers] = coefficient
        total.strip_zero()
        _require_few_terms(len(total), position)
        return total

    def negative(self, polynomial: Polynomial, position: Position) -> Polynomial:
        self.spend(len(polynomial), position)
        return -polynomial

    def product(self, left: Polynomial, right: Polynomial, position: Position) -> Polynomial:
        self.spend(len(left) + len(right), position)
        degree, pairs = total_degree(left) + total_degree(right), len(left) * len(right)
        _require_low_degree(degree, position)
        if pairs > limits.TERMS:
            _require_few_terms(_monomials(len(axes_of(left) | axes_of(right)), degree), position)
        self.spend(pairs * (1 + (_bits(left) + _bits(right)) // _BITS_PER_STEP), position)
        return _moderate(left * right, position)

    def power(self, base: Polynomial, exponent: int, position: Position) -> Polynomial:
        """A whole power of a polynomial that is not constant."""
        self.spend(len(base), position)
        degree, bits = total_degree(base), _bits(base)
        _require_low_degree(degree * exponent, position)
        require_short_power(bits, exponent, position)
        if len(base) == 1:
            return _moderate(base**exponent, position)
        variables = len(axes_of(base))
        sizes = [min(_monomials(len(base) - 1, k), _monomials(variables, k * degree)) for k in range(exponent + 1)]
        _require_few_terms(sizes[-1], position)
        self.spend(len(base) * sum(sizes[:-1]) * (1 + bits * exponent // _BITS_PER_STEP), position)
        result = base.ring.one
        for _ in range(exponent):
            result = _moderate(result * base, position)
        return result

    def join(self, connective: Callable[[list[Event]], Event], parts: Iterable[Event], position: Position) -> Event:
        """`all_of` or `any_of` the parts."""
        gathered, count = [], 0
        for part in parts:
            gathered.append(part)
            count += sum(1 for _ in comparisons(part))
            if count > limits.COMPARISONS:
                raise Mistake(
                    position,
                    f"this event has too many comparisons: the limit is {limits.COMPARISONS:,}",
                    "a named set counts in full each time it is used",
                )
        self.spend(count, position)
        event = connective(gathered)
        if _depth(event) > limits.EVENT_NESTING:
            raise Mistake(
                position, f"`and` and `or` are nested too deeply here: the limit is {limits.EVENT_NESTING} levels"
            )
        return event

    def complement(self, event: Event, position: Position) -> Event:
        self.spend(terms_in(event), position)
        return negation(event)


def terms_in(event: Event) -> int:
    return sum(len(condition.polynomial) for condition in comparisons(event))


def _depth(event: Event) -> int:
    return 0 if isinstance(event, Comparison) else 1 + max(map(_depth, event.parts), default=0)


def _bits(polynomial: Polynomial) -> int:
    return max(map(bit_size, polynomial.values()), default=0)


def _monomials(variables: int, degree: int) -> int:
    """How many there are of at most this degree."""
    return math.comb(variables + degree, degree)


def _moderate(polynomial: Polynomial, position: Position) -> Polynomial:
    for coefficient in polynomial.values():
        require_moderate(coefficient, position)
    return polynomial


def _require_low_degree(degree: int, position: Position) -> None:
    if degree > limits.DEGREE:
        raise Mistake(
            position, f"the degree of this polynomial is too high: the limit is {limits.DEGREE}", "use lower powers"
        )


def _require_few_terms(count: int, position: Position) -> None:
    if count > limits.TERMS:
        raise Mistake(
            position,
            f"this polynomial has too many terms when multiplied out: the limit is {limits.TERMS:,}",
            "use lower powers, or fewer variables",
        )
