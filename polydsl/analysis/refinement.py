"""Refining a statement, a round at a time, where its gap is largest."""

from abc import ABC, abstractmethod

from polydsl.analysis.planning import Plan, effort, heaviest, split_axis
from polydsl.analysis.regions import Patch, interval, patch, relative_gap, volumes
from polydsl.analysis.tasks import Outcome, Part
from polydsl.analysis.tree import Node, Tree
from polydsl.analysis.workers import Workers
from polydsl.certificate.cells import cell_bounds
from polydsl.certificate.series import Series
from polydsl.language.model import Chance

_LARGEST_ROUND = 256


class Refinement(ABC):
    """Rounds depend on the results so far and on nothing else: not on the workers, the clock or the target."""

    name: str

    @property
    @abstractmethod
    def gap(self) -> float: ...

    @abstractmethod
    def step(self, workers: Workers) -> bool:
        """One round. False if no further round can help."""

    def finish(self) -> None:  # noqa: B027
        """Leave all that was found in the trees."""


class Stall:
    """Tells when four times the work has brought next to nothing."""

    _LEAST_WORK = 32

    def __init__(self) -> None:
        self._work = 0
        self._history: list[tuple[int, float, float]] = []

    def after(self, work: int, distance: float, width: float) -> bool:
        """`distance` is what should fall to zero. While `width`, relative to what matters, falls, it still may."""
        self._work += work
        if self._work < self._LEAST_WORK or (self._history and self._work < 2 * self._history[-1][0]):
            return False
        self._history.append((self._work, distance, width))
        if len(self._history) < 3:
            return False
        _, earlier_distance, earlier_width = self._history[-3]
        return distance >= 0.98 * earlier_distance and (width >= 0.9 * earlier_width or width < 1e-5)


def tail(chance: Chance) -> float:
    """The size of probability that matters to the statement."""
    return float(min(chance.level, 1 - chance.level)) or 1.0


class Patches(dict[Node, Patch]):
    """The patch of each node of a tree, made when it is first needed."""

    def __init__(self, chance: Chance) -> None:
        self._chance = chance

    def __missing__(self, node: Node) -> Patch:
        self[node] = patch(self._chance, node.index, node.cell, node.parent and self[node.parent])
        return self[node]


class SetRefinement(Refinement):
    def __init__(self, chance: Chance, tree: Tree) -> None:
        self.name, self._chance, self._tree = chance.name, chance, tree
        self._patches, self._stall = Patches(chance), Stall()
        self._plans: dict[Node, Plan | None] = {}

    @property
    def gap(self) -> float:
        return relative_gap(*volumes(self._leaves.values()))

    @property
    def _leaves(self) -> dict[Node, Patch]:
        return {node: self._patches[node] for node in self._tree.nodes if not node.children}

    def step(self, workers: Workers) -> bool:
        surveys = {leaf: own.survey for leaf, own in self._leaves.items()}
        for leaf, own in surveys.items():
            if leaf not in self._plans:
                self._plans[leaf] = None if own.focus is None else self._tree.plan(leaf, own.focus)
        plans = [(leaf, plan) for leaf in surveys if (plan := self._plans[leaf]) is not None]
        undecided = [surveys[leaf].outer - surveys[leaf].inner for leaf, _ in plans]
        if sum(undecided) <= 0:
            return False
        width = sum(leaf.width * size for (leaf, _), size in zip(plans, undecided, strict=True)) / sum(
            undecided
        )
        chosen = dict(plans[index] for index in heaviest(undecided, _LARGEST_ROUND))
        self._tree.grow(chosen, effort(self._tree.question, len(plans), mapping=True), workers)
        inner, outer = volumes(self._leaves.values())
        return not self._stall.after(len(chosen), outer - inner, width / tail(self._chance))


class IntervalRefinement(Refinement):
    """With no decisions there is one cell, so only its best tiling needs to be kept."""

    def __init__(self, name: str, tree: Tree) -> None:
        self.name, self._tree, self._leaf, self._stall = name, tree, tree.nodes[-1], Stall()
        self._state = self._best = Outcome(parts=self._leaf.parts)
        self._settled = self._leaf.settled
        self._best_gap = relative_gap(*interval(tree.cells, tree.question.scale))

    @property
    def gap(self) -> float:
        return self._best_gap

    def step(self, workers: Workers) -> bool:
        tree, state = self._tree, self._state
        candidates = [
            part for part in state.parts if part.width > 0 and split_axis(tree.question, part)[0] is not None
        ]
        chosen = [candidates[index] for index in heaviest([part.width for part in candidates])]
        if not chosen:
            return False
        negligible = chosen[-1].width / 8
        batch = [
            tree.task(
                (), part, split_axis(tree.question, part)[0], negligible, effort(tree.question, 0, True)
            )
            for part in chosen
        ]
        outcomes = list(workers.run(batch))
        inside = [box for outcome in outcomes for box in outcome.inside]
        outside = [box for outcome in outcomes for box in outcome.outside]
        replaced = {part.strip.box for part in chosen}
        parts: list[Part] = [part for part in state.parts if part.strip.box not in replaced]
        parts += [part for outcome in outcomes for part in outcome.parts]
        self._state = Outcome(state.inside + inside, state.outside + outside, parts)
        self._settled = self._settled.plus(tree.question.noise, inside, outside)
        lower, upper = cell_bounds(0, self._settled, [part.share for part in parts])
        low, high = max(0.0, Series.below((), lower).offset), min(1.0, Series.above((), upper).offset)
        # Scaling a volume rounds each end once more.
        gap = min(1.0, relative_gap(low, high) + 1e-15 * (tree.question.scale != 1))
        if gap <= self._best_gap:
            self._best, self._best_gap = self._state, gap
        return high > 1e-300 and not self._stall.after(len(chosen), high - low, 1.0)

    def finish(self) -> None:
        if self._best.parts is not self._leaf.parts:
            self._tree.extend(self._leaf, [self._best])
