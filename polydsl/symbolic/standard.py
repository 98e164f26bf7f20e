"""One piece on one box, in just the variables that it uses, each mapped to a standard range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from polydsl.symbolic.boxes import Box, is_finite
from polydsl.symbolic.measures import Frame
from polydsl.symbolic.noise import Law, natural_frames
from polydsl.symbolic.pieces import Piece
from polydsl.symbolic.polynomials import Polynomial, as_fmpq, axes_of, flint_context, to_flint
from polydsl.symbolic.question import Question
from polydsl.symbolic.stokes import Operator, operators


class StandardOperator(NamedTuple):
    """A Stokes operator in standard coordinates, up to a constant factor."""

    source: Operator
    slopes: dict[int, fmpq_mpoly]
    offset: fmpq_mpoly

    def __call__(self, u: fmpq_mpoly) -> fmpq_mpoly:
        return sum((slope * u.derivative(axis) for axis, slope in self.slopes.items()), self.offset * u)


@dataclass(frozen=True)
class StandardSet:
    """{constraints >= 0}. The first `decisions` variables range over [-1, 1], and `laws` rule the rest."""

    axes: tuple[int, ...]
    """The position of each variable in the question's ring."""
    frames: tuple[Frame, ...]
    decisions: int
    laws: tuple[Law, ...]
    walls: tuple[fmpq_mpoly, ...]
    """Non-negative exactly on the box."""
    constraints: tuple[fmpq_mpoly, ...]
    operators: tuple[StandardOperator, ...]

    @property
    def dimension(self) -> int:
        return len(self.axes)

    def weights(self, complement: bool) -> tuple[fmpq_mpoly, ...]:
        """1 and the other polynomials known to be non-negative on the set, or on the rest of the box."""
        one = flint_context(self.dimension).constant(1)
        return (one, *self.walls, *(() if complement else self.constraints))


def standardise(
    question: Question, piece: Piece, box: Box, stokes: bool, noise_frames: Sequence[Frame] | None = None
) -> StandardSet:
    """The piece on a box of all the question's variables, under the noise conditioned on that box."""
    used, count = frozenset[int]().union(*map(axes_of, piece)), len(question.decisions)
    axes = [axis for axis in range(count) if axis in used]
    frames = [Frame(box[axis].middle, box[axis].radius) for axis in axes]
    decisions, laws = len(axes), []
    for factor, span in question.noise.spans(count):
        if not used.isdisjoint(own := range(span.start, span.stop)):
            start = len(axes) - decisions
            chosen = noise_frames[start : start + len(own)] if noise_frames else natural_frames(factor, box[span])
            laws.append(Law(factor, box[span], tuple(chosen)))
            axes += own
            frames += chosen

    context = flint_context(len(axes))
    images = [context.constant(0)] * len(box)
    for axis, (centre, scale), variable in zip(axes, frames, context.gens(), strict=True):
        images[axis] = as_fmpq(centre) + as_fmpq(scale) * variable

    def moved(polynomial: Polynomial) -> fmpq_mpoly:
        return to_flint(polynomial).compose(*images, ctx=context)

    def moved_operator(operator: Operator) -> StandardOperator:
        places = {axes.index(axis): slope for axis, slope in operator.slopes.items()}
        slopes = {place: moved(slope) / as_fmpq(frames[place].scale) for place, slope in places.items()}
        size = sum(map(_size, slopes.values()))
        return StandardOperator(operator, {j: a / size for j, a in slopes.items()}, moved(operator.offset) / size)

    def wall(axis: int) -> fmpq_mpoly:
        ends = ((sign, end) for sign, end in zip((1, -1), box[axis], strict=True) if is_finite(end))
        return math.prod(sign * (images[axis] - as_fmpq(Fraction(end))) for sign, end in ends)

    walls = [wall(axis) for axis in axes if any(map(is_finite, box[axis]))]
    return StandardSet(
        tuple(axes),
        tuple(frames),
        decisions,
        tuple(laws),
        tuple(polynomial / _size(polynomial) for polynomial in walls),
        tuple(polynomial / _size(polynomial) for polynomial in map(moved, piece)),
        tuple(map(moved_operator, operators(question, piece, box))) if stokes else (),
    )


def _size(polynomial: fmpq_mpoly) -> fmpq:
    return max(map(abs, polynomial.coeffs()))
