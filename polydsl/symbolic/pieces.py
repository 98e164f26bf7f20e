"""An event as a union of basic sets, whose interiors do not meet."""

import itertools
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import TypeAlias

from polydsl.symbolic.boxes import Box
from polydsl.symbolic.events import ALWAYS, NEVER, AllOf, Comparison, Event, opposite, rewrite
from polydsl.symbolic.polynomials import Polynomial, irreducible_factors
from polydsl.symbolic.question import Question
from polydsl.symbolic.ranges import value_range
from polydsl.symbolic.verdicts import is_null, simplified

MOST_PIECES = 256
_MOST_STEPS = 200 * MOST_PIECES
_MOST_COMPARED = 16
"""Larger pieces are not searched for redundant constraints: the search is quadratic."""

Piece: TypeAlias = tuple[Polynomial, ...]
"""The set where all these polynomials are non-negative."""

_Signs: TypeAlias = dict[Polynomial, frozenset[int]]
"""The signs that each monic polynomial may have."""


class TooManyPiecesError(Exception):
    """The event needs more than `MOST_PIECES` basic sets."""


def pieces(question: Question, complement: bool, box: Box) -> list[Piece]:
    """Closed basic sets that cover almost all of the event, or its complement, at each decision."""
    found = []
    for signs in _expand(simplified(question, question.side(complement), box)):
        if any(allowed == {0} and is_null(question, monic) for monic, allowed in signs.items()):
            continue
        piece = [sign * monic for monic, allowed in signs.items() for sign in (1, -1) if -sign not in allowed]
        piece = list(dict.fromkeys(_without_steady_factors(constraint, box) for constraint in piece))
        if len(piece) > _MOST_COMPARED:
            found.append(tuple(piece))
        elif not _is_empty(question, piece, box):
            found.append(_without_redundant(piece, box))
    return found


@lru_cache(maxsize=256)
def _expand(event: Event) -> list[_Signs]:
    """Shannon's expansion: branch on one comparison after another, and keep the branches that end true."""
    found: list[_Signs] = []
    stack: list[tuple[Event, _Signs]] = [(event, {})]
    for step in itertools.count():
        if not stack:
            break
        if len(found) > MOST_PIECES or step > _MOST_STEPS:
            raise TooManyPiecesError
        rest, signs = stack.pop()
        if rest == ALWAYS:
            found.append(signs)
        elif rest != NEVER:
            condition = _shallowest(rest)
            forced = rest is condition or (isinstance(rest, AllOf) and condition in rest.parts)
            for branch in [condition] if forced else [opposite(condition), condition]:
                monic, allowed = _signs(branch)
                known = signs | {monic: signs.get(monic, allowed) & allowed}
                stack.append((rewrite(rest, partial(_given, known)), known))
    if len(found) > MOST_PIECES:
        raise TooManyPiecesError
    return found


@lru_cache(maxsize=4096)
def _signs(condition: Comparison) -> tuple[Polynomial, frozenset[int]]:
    sign = 1 if condition.polynomial.LC > 0 else -1
    return condition.polynomial.monic(), frozenset({sign} if condition.strict else {sign, 0})


def _given(known: _Signs, condition: Comparison) -> Event:
    monic, allowed = _signs(condition)
    if monic not in known:
        return condition
    return ALWAYS if known[monic] <= allowed else condition if known[monic] & allowed else NEVER


def _shallowest(event: Event) -> Comparison:
    level = [event]
    while True:
        for part in level:
            if isinstance(part, Comparison):
                return part
        level = [inner for part in level if not isinstance(part, Comparison) for inner in part.parts]


def _without_steady_factors(constraint: Polynomial, box: Box) -> Polynomial:
    """The same set in lower degree: a factor that keeps one sign on the box contributes only that sign."""
    for factor in factors if len(factors := irreducible_factors(constraint)) > 1 else ():
        low, high = value_range(factor, box)
        if (low > 0 or high < 0) and not (rest := constraint.exquo(factor)).is_ground:
            constraint = rest if low > 0 else -rest
    return constraint


def _combinations(first: Polynomial, second: Polynomial, sign: int) -> Iterator[Polynomial]:
    """first + sign λ second, for a few λ > 0 that cancel a term."""
    shared = sorted((powers for powers in first if any(powers) and powers in second), key=sum, reverse=True)
    ratios = dict.fromkeys(-first[powers] / second[powers] for powers in shared)
    return (first + second * ratio for ratio in list(ratios)[:3] if ratio * sign > 0)


def _is_empty(question: Question, piece: list[Polynomial], box: Box) -> bool:
    """If g + λ h <= 0, then g and h are both non-negative only where both are zero."""
    for first, second in itertools.combinations(piece, 2):
        for total in _combinations(first, second, 1):
            high = value_range(total, box).high
            if high < 0 or (high == 0 and (is_null(question, first) or is_null(question, second))):
                return True
    return False


def _without_redundant(piece: list[Polynomial], box: Box) -> Piece:
    """If g - λ h >= 0, then h >= 0 implies g >= 0."""
    kept = list(piece)
    for constraint in piece:
        others = [other for other in kept if other is not constraint]
        differences = (rest for other in others for rest in _combinations(constraint, other, -1))
        if any(value_range(rest, box).low >= 0 for rest in differences):
            kept = others
    return tuple(kept)
