"""Merging normal variables that enter an event only through one sum.

Given the other variables, Σ a_i (w_i - mean_i) is normal with variance s² = Σ a_i² std_i². So it has the law
of s z for one standard normal z, and b + s z >= 0 can be told from the signs of b, z and b² - s² z².
"""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from polydsl.symbolic.boxes import LINE
from polydsl.symbolic.events import Comparison, Event, all_of, any_of, comparison, comparisons, negation, rewrite
from polydsl.symbolic.measures import Factor
from polydsl.symbolic.measures.families import ExponentialPower
from polydsl.symbolic.polynomials import Polynomial, as_fraction, constant, total_degree
from polydsl.symbolic.question import Question, probability_question

_HIGHEST_DEGREE = 6
"""Squaring doubles the degree. Past this, that costs more than the merged variables do."""


def merge_normals(question: Question) -> Question:
    """A question with the same probability at every decision, and as few noises as merging can leave."""
    for squaring in (False, True):
        for sums in _sums(question, squaring):
            if len(sums) > 1:
                return merge_normals(_merged(question, sums))
    return question


def _normals(question: Question) -> dict[int, ExponentialPower]:
    owners = enumerate(question.noise.owners, len(question.box))
    return {
        axis: own for axis, own in owners if isinstance(own, ExponentialPower) and own.power == 2 and own.window == LINE
    }


def _sums(question: Question, squaring: bool) -> list[dict[int, Polynomial]]:
    """Groups {axis i: a_i} such that each comparison is a constant times Σ a_i w_i, plus terms without them.

    Without `squaring`, the a_i of a group differ only by constant factors.
    """
    polynomials = list(dict.fromkeys(condition.polynomial for condition in comparisons(question.event)))
    if squaring and 2 * max(map(total_degree, polynomials), default=0) > _HIGHEST_DEGREE:
        return []
    groups: dict[object, dict[int, Polynomial]] = defaultdict(dict)
    for axis in _normals(question):
        slopes = [polynomial.diff(axis) for polynomial in polynomials]
        weight = next(filter(None, slopes), None)
        if weight is None or any(slope and slope.monic() != weight.monic() for slope in slopes):
            continue
        group = groups[tuple(slope.LC / weight.LC for slope in slopes), squaring or weight.monic()]
        if not any(weight.diff(other) for other in (axis, *group)):
            group[axis] = weight
    return list(groups.values())


def _merged(question: Question, weights: dict[int, Polynomial]) -> Question:
    ring, normals, kept = question.ring, _normals(question), min(weights)
    first, z = weights[kept], ring.gens[kept]
    variances = {axis: 1 / (2 * normals[axis].rate) for axis in weights}
    square = sum((constant(ring, variances[axis]) * own**2 for axis, own in weights.items()), ring.zero)
    linear = all(weight.monic() == first.monic() for weight in weights.values())

    def merge(condition: Comparison) -> Event:
        ratio = condition.polynomial.diff(kept).LC / first.LC
        if not ratio:
            return condition
        rest = condition.polynomial.subs([(ring.gens[i], constant(ring, normals[i].mean).LC) for i in weights])
        if linear:
            return comparison(rest + first * z * ratio, condition.strict)
        if condition.strict:
            return negation(_at_least_zero(-rest, -z * ratio, square))
        return _at_least_zero(rest, z * ratio, square)

    variance = as_fraction(square.LC / first.LC**2) if linear else Fraction(1)
    factors: list[Factor] = [
        ExponentialPower(Fraction(0), 1 / (2 * variance), 2) if span.start == kept else factor
        for factor, span in question.noise.spans(len(question.box))
    ]
    merged = probability_question(rewrite(question.event, merge), ring, question.box, factors, question.scale)
    return replace(merged, decisions=tuple(question.decisions[axis] for axis in merged.decisions))


def _at_least_zero(b: Polynomial, z: Polynomial, square: Polynomial) -> Event:
    """b + sqrt(square) z >= 0."""
    excess = b**2 - square * z**2
    positive_b, positive_z, b_wins, z_wins = (comparison(each, False) for each in (b, z, excess, -excess))
    return any_of([all_of([positive_b, any_of([positive_z, b_wins])]), all_of([positive_z, z_wins])])
