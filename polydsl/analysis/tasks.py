"""The unit of work: one strip of noise on one cell. A task needs nothing but itself, so it can run anywhere."""

import math
import operator
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np

from polydsl.analysis.narrowing import Narrowing, slabs
from polydsl.analysis.orders import strip_order
from polydsl.analysis.primitive import Attempt, mean, prove
from polydsl.certificate.cells import Mass, Share, union_bound
from polydsl.certificate.claims import Proof, Strip
from polydsl.certificate.series import Terms
from polydsl.relaxation.size import Size
from polydsl.sdp.solver import blas
from polydsl.symbolic.boxes import Box
from polydsl.symbolic.events import comparisons
from polydsl.symbolic.pieces import pieces
from polydsl.symbolic.question import Question
from polydsl.symbolic.standard import standardise
from polydsl.symbolic.verdicts import simplified

_SWEEP = 0.55
_REMOTE = 1e-300
_WHOLE_TOLERANCE = 1e-4
_STRIP_TOLERANCE = 5e-4
"""The loss past which a solve is tried again. A strip's bound is multiplied by its small mass."""


class Effort(Enum):
    """Which strips get SDPs."""

    NONE = auto()
    CROSSINGS = auto()
    """Those that the boundary runs clean across."""
    ALL = auto()


@dataclass(frozen=True)
class Task:
    question: Question
    cell: Box
    strip: Box
    order: int | None
    """None to let each piece have the order that suits it."""
    stokes: bool = True
    effort: Effort = Effort.ALL
    complements: tuple[bool, ...] = (False, True)
    narrow: bool = True
    split: int | None = None
    """A noise coordinate along which to cut the strip first."""
    negligible: float = 0.0
    """A strip of at most this mass gets no SDP."""
    decisive: tuple[float, float] = (math.inf, math.inf)
    """If more than this mass is found inside the event, or outside it, the cell is decided and needs no SDP."""
    seconds: float = math.inf


@dataclass(frozen=True, eq=False)
class Part:
    """An undecided strip with what is proved of it."""

    strip: Strip
    share: Share
    variation: np.ndarray
    """For each of the question's variables, how much the undecided comparisons change along it."""

    @cached_property
    def width(self) -> float:
        """What the strip adds to upper - lower, on average over the cell."""
        mass, *sides = self.share
        event, complement = (1.0 if terms is None else mean(terms) for terms in sides)
        return float(mass.high) * min(1.0, max(0.0, event + complement - 1))

    def inherited(self, old: Box, new: Box) -> "Part":
        """The strip with the bounds that it has, on a cell inside its own."""
        shares = [float(b.radius / a.radius) for a, b in zip(old, new, strict=True)]
        variation = self.variation * np.append(shares, np.ones(len(self.strip.box)))
        return Part(Strip(self.strip.box, inherited=True), self.share.restricted(old, new), variation)


@dataclass
class Outcome:
    inside: list[Box] = field(default_factory=list)
    outside: list[Box] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    solves: int = 0
    attempts: list[tuple[int, float]] = field(default_factory=list)
    """The order and the loss of each piece's bound; order 0 if the solver gave none."""
    failure: str | None = None


def unproved(question: Question, cell: Box, strip: Box) -> Part:
    share = Share(Mass(*question.noise.mass(strip)), None, None)
    # So far out in a tail there is nothing to gain, and moments are hard to come by.
    remote = share.mass.high < _REMOTE
    return Part(
        Strip(strip), share, np.zeros(len(cell + strip)) if remote else _variation(question, cell + strip)
    )


def run(task: Task, tick: Callable[[], None] = lambda: None) -> Outcome:
    """`tick` is called at each iteration of the solver."""
    question, deadline = task.question, time.monotonic() + task.seconds

    def proceed() -> bool:
        tick()
        return time.monotonic() < deadline

    narrowing = Narrowing(question, task.cell)
    if not task.narrow:
        narrowing.undecided.append(task.strip)
    elif task.split is None:
        narrowing.add(task.strip)
    else:
        for slab in slabs(task.strip, task.split, question.noise.spreads[task.split]):
            narrowing.add(slab)

    outcome = Outcome(narrowing.inside, narrowing.outside)
    found = (Mass().plus(question.noise, boxes).low for boxes in (narrowing.inside, narrowing.outside))
    effort = Effort.NONE if any(map(operator.gt, found, task.decisive)) else task.effort
    for strip in narrowing.undecided:
        part = unproved(question, task.cell, strip)
        crossed = effort is not Effort.NONE and task.narrow and narrowing.is_crossed(strip)
        # Where the decisions sweep across all of the noise's mass, no polynomial of low degree can follow.
        sweeps = (
            task.order is None
            and task.narrow
            and part.variation[: len(task.cell)].sum() > _SWEEP * part.variation.sum()
        )
        if (
            (crossed or effort is Effort.ALL)
            and not (sweeps and question.noise.factors)
            and part.share.mass.high > max(task.negligible, _REMOTE)
        ):
            with blas().limit(limits=1):
                sides = [_side(task, strip, crossed, which, proceed, outcome) for which in (False, True)]
            (event, event_terms), (complement, complement_terms) = sides
            share = Share(part.share.mass, event_terms, complement_terms)
            part = Part(Strip(strip, event, complement), share, part.variation)
        outcome.parts.append(part)
    return outcome


def _side(
    task: Task, strip: Box, crossed: bool, complement: bool, proceed: Callable[[], bool], outcome: Outcome
) -> tuple[tuple[Proof, ...], Terms] | tuple[None, None]:
    """A proof for each piece of the event or of its complement, and the sum of their bounds."""
    box = task.cell + strip
    if complement not in task.complements or () in (found := pieces(task.question, complement, box)):
        return None, None
    proved: list[Attempt] = []
    standards = [standardise(task.question, piece, box, task.stokes) for piece in found]
    for standard in standards:
        size, order = (Size(standard), task.order) if task.order else strip_order(standard, crossed)
        if order is None:
            return None, None
        attempt, count = prove(size, order, _STRIP_TOLERANCE if task.narrow else _WHOLE_TOLERANCE, proceed)
        outcome.solves += count
        outcome.attempts.append((attempt.order, attempt.loss) if attempt else (0, math.inf))
        if attempt is None:
            return None, None
        proved.append(attempt)
    terms = union_bound(len(task.cell), zip(standards, (attempt.bound for attempt in proved), strict=True))
    if task.narrow and terms[(0,) * len(task.cell)] - sum(abs(c) for e, c in terms.items() if any(e)) > 1:
        return None, None
    return tuple(attempt.proof for attempt in proved), terms


def _variation(question: Question, box: Box) -> np.ndarray:
    variation = np.zeros(len(box))
    for condition in comparisons(simplified(question, question.event, box)):
        standard = standardise(question, (condition.polynomial,), box, stokes=False)
        (polynomial,) = standard.constraints
        # A frame may be one standard deviation wide, and the side matters well beyond that.
        sides = zip(standard.axes, standard.frames, strict=True)
        reach = np.array(
            [min(3.0, float(box[i].high - box[i].low) / float(2 * frame.scale)) for i, frame in sides]
        )
        exponents = np.array(polynomial.monoms(), dtype=int)
        sizes = np.abs(np.array(polynomial.coeffs(), dtype=float)) * np.prod(reach**exponents, axis=1)
        along = sizes @ exponents
        variation[list(standard.axes)] += along / max(along.sum(), np.finfo(float).tiny)
    return variation
