"""A question's tree of cells, as it grows."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from polydsl.analysis.settings import Settings
from polydsl.analysis.tasks import Outcome, Part, Task, unproved
from polydsl.analysis.workers import Workers
from polydsl.certificate.cells import Settled, cell_bounds
from polydsl.certificate.claims import Cell, Enclosure
from polydsl.certificate.series import Series
from polydsl.symbolic.boxes import Box, cut, remainder, volume
from polydsl.symbolic.question import Question

_FEW_CELLS = 24
"""With one noise and at most this many undecided cells, halving them by intervals alone is cheaper than SDPs."""
_MOST_FAILURES = 3
_SMALLEST = 2.0**-44
"""Floats cannot tell much smaller shares of a side apart."""


@dataclass(eq=False)
class Node:
    index: int
    cell: Cell
    settled: Settled
    parts: list[Part]
    """The strips that are undecided here. Only leaves keep them."""
    failures: int = 0
    children: list["Node"] = field(default_factory=list)

    @property
    def width(self) -> float:
        return sum(part.width for part in self.parts)


class _Child(NamedTuple):
    box: Box
    kept: list[Part]
    tasks: list[Task]


class Tree:
    """The first cell claims only 0 <= prob <= 1, so the tree is a valid result at every moment."""

    def __init__(self, question: Question, settings: Settings, order: int | None) -> None:
        self.question, self.order = question, order
        self._template = Task(question, question.box, question.noise.support, order, settings.stokes)
        self._splittable = np.array([factor.conditionable for factor in question.noise.owners], dtype=bool)
        self.nodes: list[Node] = []
        whole = Outcome(parts=[unproved(question, question.box, question.noise.support)])
        self.nodes.append(self._node(None, question.box, [whole], 0))

    @property
    def cells(self) -> tuple[Cell, ...]:
        return tuple(node.cell for node in self.nodes)

    def whole_task(self, complements: tuple[bool, ...]) -> Task:
        """The paper's relaxation: the whole box and the whole support."""
        return replace(self._template, narrow=False, complements=complements)

    def extend(self, leaf: Node, outcomes: Sequence[Outcome]) -> Node:
        """Give a leaf one child, on the same box."""
        return self._attach(leaf, [self._node(leaf, leaf.cell.box, outcomes, 0)])[0]

    def task(self, cell: Box, part: Part, split: bool, few: bool) -> Task:
        """The task that refines one strip."""
        noise = np.where(self._splittable, part.variation[len(cell) :], -1)
        cheap = few and len(noise) == 1 and self._splittable.all()
        return replace(
            self._template,
            cell=cell,
            strip=part.strip.box,
            order=None if cheap else self.order,
            split=int(noise.argmax()) if split else None,
        )

    def can_split(self, part: Part) -> bool:
        return bool(part.variation[len(self.question.box) :][self._splittable].any())

    def can_grow(self, leaf: Node) -> bool:
        return leaf.failures < _MOST_FAILURES and (
            self._cut_axis(leaf, leaf.cell.box) is not None or bool(self._heavy(leaf))
        )

    def grow(
        self, foci: dict[Node, Box], undecided: int, workers: Workers
    ) -> Iterable[tuple[Node, list[Node]]]:
        """Refine each leaf inside its focus. The rest of the leaf keeps its bounds."""
        few = undecided <= _FEW_CELLS and len(self.question.box) <= 2
        plans = {leaf: self._plan(leaf, focus, few) for leaf, focus in foci.items()}
        outcomes = workers.run([task for _, plan in plans.values() for child in plan for task in child.tasks])
        for leaf, (focus, plan) in plans.items():
            children = []
            for box, kept, tasks in plan:
                own = [Outcome(parts=kept), *itertools.islice(outcomes, len(tasks))]
                children.append(self._node(leaf, box, own, len(children)))
            for box in remainder(leaf.cell.box, focus):
                cell = Cell(leaf.index, box, None)
                children.append(Node(len(self.nodes) + len(children), cell, leaf.settled, leaf.parts))
            yield leaf, self._attach(leaf, children)

    def _plan(self, leaf: Node, focus: Box, few: bool) -> tuple[Box, list[_Child]]:
        heavy, axis = self._heavy(leaf), self._cut_axis(leaf, focus)
        if 2 * volume(focus) <= volume(leaf.cell.box) and not (few and len(self._splittable) == 1):
            boxes = [focus]
        elif axis is not None and (not heavy or self._decisions_matter(leaf)):
            boxes = list(cut(focus, axis, focus[axis].middle))
        else:
            focus = leaf.cell.box if heavy else focus
            boxes = [focus]
        negligible = leaf.width / (16 * len(leaf.parts))
        children = []
        for box in boxes:
            same = box == leaf.cell.box and leaf.cell.enclosure is not None
            kept = [part for i, part in enumerate(leaf.parts) if same and i not in heavy]
            tasks = [
                replace(self.task(box, part, i in heavy, few), negligible=negligible)
                for i, part in enumerate(leaf.parts)
                if i in heavy or not same
            ]
            children.append(_Child(box, kept, tasks))
        return focus, children

    def _heavy(self, leaf: Node) -> set[int]:
        """The strips that hold half of the width, if it is the noise that varies in them."""
        count, widths = len(self.question.box), [part.width for part in leaf.parts]
        return {
            index
            for index in heaviest(widths)
            if self.can_split(part := leaf.parts[index])
            and part.variation[count:][self._splittable].max()
            >= self._split_ratio * part.variation[:count].sum()
        }

    @property
    def _split_ratio(self) -> float:
        # One noise is narrowed as its cell shrinks. Several are not: the boundary runs on through the strip.
        return 3.0 if len(self._splittable) == 1 else 1.0

    def _variation(self, leaf: Node) -> np.ndarray:
        weighted = [max(part.width, 1e-300) * part.variation for part in leaf.parts]
        return np.sum(weighted, axis=0) if weighted else np.zeros(self.question.ring.ngens)

    def _decisions_matter(self, leaf: Node) -> bool:
        decisions, noise = np.split(self._variation(leaf), [len(self.question.box)])
        return bool(
            decisions.sum() * self._split_ratio >= noise.max(initial=0) * (1 if len(noise) > 1 else 0.3)
        )

    def _cut_axis(self, leaf: Node, focus: Box) -> int | None:
        scores = [
            variation
            * float(side.radius / own.radius)
            * (side.radius > _SMALLEST * (whole.radius + abs(side.middle)))
            for variation, side, own, whole in zip(
                self._variation(leaf), focus, leaf.cell.box, self.question.box, strict=False
            )
        ]
        return int(np.argmax(scores)) if any(scores) else None

    def _node(self, parent: Node | None, box: Box, outcomes: Sequence[Outcome], offset: int) -> Node:
        inside = tuple(strip for outcome in outcomes for strip in outcome.inside)
        outside = tuple(strip for outcome in outcomes for strip in outcome.outside)
        parts = [part for outcome in outcomes for part in outcome.parts]
        settled = (parent.settled if parent else Settled()).plus(self.question.noise, inside, outside)
        lower, upper = cell_bounds(len(box), settled, [part.share for part in parts])
        strips = tuple(part.strip for part in parts)
        enclosure = Enclosure(inside, outside, strips, Series.below(box, lower), Series.above(box, upper))
        failed = parent is not None and all(outcome.failure for outcome in outcomes[1:] or outcomes)
        failures = parent.failures + 1 if parent and failed else 0
        return Node(
            len(self.nodes) + offset, Cell(parent and parent.index, box, enclosure), settled, parts, failures
        )

    def _attach(self, leaf: Node, children: list[Node]) -> list[Node]:
        # One step, so that Ctrl-C cannot leave a leaf half covered.
        self.nodes.extend(children)
        leaf.children, leaf.parts = children, []
        return children


def heaviest(weights: Sequence[float], most: int = 64) -> list[int]:
    """The positions of the largest weights, up to half of the total."""
    order = np.argsort(np.negative(weights), kind="stable")
    totals = np.cumsum(np.take(weights, order))
    return order[: min(most, 1 + int(np.searchsorted(totals, totals[-1] / 2)))].tolist() if len(order) else []
