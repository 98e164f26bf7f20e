"""Branch and bound for the best safe decision, refining only the cells that could hold it.

The boxes always tile the decisions, and each lies within one leaf of every tree.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polydsl.analysis.lagrangian import BoxBound, bound_box
from polydsl.analysis.planning import Plan, effort
from polydsl.analysis.refinement import Patches, Refinement, Stall, tail
from polydsl.analysis.regions import optimum_gap
from polydsl.analysis.search import Function, Incumbent, polynomial_cost
from polydsl.analysis.settings import OutOfTimeError
from polydsl.analysis.tree import Node, Tree
from polydsl.analysis.volumes import Slack, sample_points
from polydsl.analysis.workers import Workers
from polydsl.certificate.cells import ancestry
from polydsl.certificate.claims import OBJECTIVE, OptimumClaim
from polydsl.certificate.optimality import Program, least_on_cube
from polydsl.certificate.questions import chances, is_vacuous
from polydsl.certificate.series import Series
from polydsl.language.model import CheckedModel, Objective
from polydsl.symbolic.boxes import Box, cut, hull, intersection, round_down, round_up, volume

_BATCH = 8
_STARTS = 12
_EXACT = 1e-6
"""Without a gap, the problem over the outer sets is solved to this accuracy,"""
_MOST_BOXES = 3000
"""or as well as this many boxes allow."""
_SMALLEST = 2.0**-40


@dataclass(eq=False)
class _Branch:
    leaves: dict[str, Node]
    own: BoxBound

    @property
    def box(self) -> Box:
        return self.own.proof.box


class OptimumRefinement(Refinement):
    name = "optimum"

    def __init__(
        self, model: CheckedModel, objective: Objective, trees: Mapping[str, Tree], gap: float | None
    ) -> None:
        self._model, self._objective, self._refines, self._target = (
            model,
            objective,
            gap is not None,
            gap or _EXACT,
        )
        self._chances = {name: chance for name, chance in chances(model).items() if not is_vacuous(chance)}
        self._all_trees = trees
        self._trees = {
            name: tree for name, tree in trees.items() if name in self._chances or name == OBJECTIVE
        }
        self._patches = {name: Patches(chance, trees[name]) for name, chance in self._chances.items()}
        self._program = self._current_program()
        self._incumbent, self._stall = Incumbent(lambda: self._program), Stall()
        self._searched: set[tuple[Node, ...]] = set()
        self._branches = list(
            self._bounded(model.box, {name: tree.nodes[0] for name, tree in self._trees.items()}, None)
        )
        self._started = False

    def _current_program(self) -> Program:
        trees = self._all_trees
        cells = {name: tree.cells for name, tree in trees.items()}
        return Program(
            self._model, self._objective, {name: tree.question for name, tree in trees.items()}, cells
        )

    @property
    def _bound(self) -> Fraction | None:
        return min(
            (branch.own.bound for branch in self._branches if not branch.own.proof.excluded), default=None
        )

    @property
    def gap(self) -> float:
        claim = self.claim()
        if claim.bound is None:
            return 0.0
        return math.inf if claim.value is None else optimum_gap(claim.value, claim.bound)

    def claim(self) -> OptimumClaim:
        sign, best, bound = self._program.sign, self._incumbent.best, self._bound
        if best is not None:
            # Equalities hold only to a tolerance, so the point may beat the exact optimum by a hair.
            bound = best[0] if bound is None else min(bound, best[0])
        return OptimumClaim(
            best and best[1],
            best and sign * round_up(best[0]) + 0.0,
            None if bound is None else sign * round_down(bound) + 0.0,
            tuple(branch.own.proof for branch in self._branches),
        )

    def finish(self) -> None:
        self._program = self._current_program()
        if (best := self._incumbent.best) is not None:
            room = max(0.0, self._target - self.gap) if self._refines else _EXACT
            self._incumbent.shorten(min(room / 2, self._target / 100) * max(1.0, abs(float(best[0]))))

    def step(self, workers: Workers) -> bool:
        if not self._started:
            self._started = True
            for branch in self._live():
                for start in sample_points(branch.box, _STARTS):
                    self._search(branch, start)
            return True
        live = self._live()
        chosen, wanted, halved = live[:_BATCH], {name: set[Node]() for name in self._trees}, set()
        for branch in chosen:
            names, halve = self._needs(branch)
            for name in names:
                wanted[name].add(branch.leaves[name])
            if halve:
                halved.add(branch)
            elif not names and branch is chosen[0]:
                self._search(branch, branch.own.point)
                return branch not in self._live()
        grown = sum(self._grow(name, leaves, live, workers) for name, leaves in wanted.items() if leaves)
        self._program = self._current_program()

        stale = {b for b in live if b in halved or any(leaf.children for leaf in b.leaves.values())}
        fresh = []
        for branch in (branch for branch in live if branch in stale):
            if workers.clock.remaining <= 0:
                raise OutOfTimeError
            axis = self._cut_axis(branch) if branch in halved else None
            for box in [branch.box] if axis is None else cut(branch.box, axis, branch.box[axis].middle):
                fresh += self._bounded(box, branch.leaves, branch.own.proof.cell)
        self._branches = [branch for branch in self._branches if branch not in stale] + fresh
        for branch in sorted(fresh, key=lambda branch: branch.own.bound):
            key = tuple(branch.leaves.values())
            if self._is_live(branch) and (key not in self._searched or self._is_promising(branch)):
                self._searched.add(key)
                self._search(branch, branch.own.point)
        if not self._refines:
            return bool(live) and len(self._branches) < _MOST_BOXES
        return bool(live) and not (grown and self._stall.after(grown, *self._distance()))

    def _tolerance(self) -> float:
        return 0.95 * self._target * max(1.0, abs(self._incumbent.cost) if self._incumbent.best else 0.0)

    def _is_live(self, branch: _Branch) -> bool:
        return not branch.own.proof.excluded and branch.own.bound < self._incumbent.cost - self._tolerance()

    def _live(self) -> list[_Branch]:
        """The boxes that could still hold a better point, the most promising first."""
        return sorted(filter(self._is_live, self._branches), key=lambda branch: float(branch.own.bound))

    def _distance(self) -> tuple[float, float]:
        live = self._live()
        scales = {name: tail(self._chances[name]) if name in self._chances else 1.0 for name in self._trees}
        widths = [leaf.width / scales[name] for b in live[:_BATCH] for name, leaf in b.leaves.items()]
        distance = self.gap if self._incumbent.best else float(sum(volume(branch.box) for branch in live))
        return distance, float(np.mean(widths or [0.0]))

    def _bounded(self, box: Box, leaves: dict[str, Node], cell: int | None) -> Iterator[_Branch]:
        """The box, cut wherever a tree has cut it, with a bound for each part."""
        for name, node in leaves.items():
            if node.children:
                for child in node.children:
                    if (common := intersection(box, self._lifted(name, child.cell.box))) is not None:
                        yield from self._bounded(common, leaves | {name: child}, cell)
                return
        sources: list[tuple[str | None, int]] = [
            (None, index) for index in range(len(self._model.constraints))
        ]
        sources += [
            (name, own.cell) for name in self._chances for own in self._patches[name][leaves[name]].outer
        ]
        if OBJECTIVE in leaves:
            candidates = (leaves[OBJECTIVE].index, cell, None)
            cell = max(candidates, key=lambda index: least_on_cube(self._program.cost_on(box, index)))
        yield _Branch(leaves, bound_box(self._program, box, sources, cell))

    def _lifted(self, name: str, box: Box) -> Box:
        sides = dict(zip(self._trees[name].question.decisions, box, strict=True))
        return tuple(sides.get(axis, side) for axis, side in enumerate(self._model.box))

    def _function(self, name: str, series: Series, level: Fraction = Fraction(0)) -> Function:
        axes = list(self._trees[name].question.decisions)
        return lambda points: series(points[:, axes]) - float(level)

    def _slack(self, name: str, slacks: Sequence[Slack], point: np.ndarray) -> list[tuple[float, Function]]:
        functions = [self._function(name, own.series, own.level) for own in slacks]
        return sorted(((f(point[None])[0], f) for f in functions), key=lambda pair: pair[0])

    def _cost(self, branch: _Branch, point: np.ndarray, optimistic: bool) -> Function:
        if self._objective.polynomial is not None:
            return polynomial_cost(self._objective.polynomial, self._program.sign)
        enclosures = ancestry(self._program.cells[OBJECTIVE], branch.leaves[OBJECTIVE].index)
        functions = [
            self._function(OBJECTIVE, self._program.cost_series(own, optimistic)) for own in enclosures
        ]
        return (max if optimistic else min)(functions, key=lambda function: function(point[None])[0])

    def _inner(self, branch: _Branch, point: np.ndarray) -> list[tuple[float, Function]]:
        """For each chance statement, the inner polynomial that is highest at the point, and its value there."""
        return [self._slack(n, self._patches[n][branch.leaves[n]].inner, point)[-1] for n in self._chances]

    def _is_promising(self, branch: _Branch) -> bool:
        point = branch.own.point
        cost = self._cost(branch, point, optimistic=False)(point[None])[0]
        return cost < self._incumbent.cost - self._tolerance() / 4 and all(
            v >= 0 for v, _ in self._inner(branch, point)
        )

    def _search(self, branch: _Branch, start: np.ndarray) -> None:
        box = self._model.box
        for name, leaf in branch.leaves.items():
            box = intersection(box, self._lifted(name, leaf.cell.box)) or box
            inner = self._patches[name][leaf].inner if name in self._chances else []
            if inner and all(own.series.offset + own.series.swing < own.level for own in inner):
                return
        conditions = [function for _, function in self._inner(branch, start)]
        self._incumbent.descend(box, start, self._cost(branch, start, optimistic=False), conditions)

    def _needs(self, branch: _Branch) -> tuple[list[str], bool]:
        """What holds the bound down at its minimiser: which trees are too coarse, and whether the box is."""
        point, names, tolerance = branch.own.point, [], self._tolerance()
        hoped, proved = (
            self._cost(branch, point, optimistic)(point[None])[0] for optimistic in (True, False)
        )
        loose = hoped - float(branch.own.bound)
        halve = loose > max(tolerance / 4, (proved - hoped) * self._refines)
        if proved - hoped > max(tolerance / 4, loose / 4):
            names.append(OBJECTIVE)
        for name, (inner, _) in zip(self._chances, self._inner(branch, point), strict=True):
            outer, _ = self._slack(name, self._patches[name][branch.leaves[name]].outer, point)[0]
            band = outer - inner if self._refines else _EXACT * tail(self._chances[name])
            if outer < -band:
                halve = True
            elif inner < 0:
                names.append(name)
        names = [name for name in names if self._refines and self._plan(name, branch.leaves[name], [branch])]
        halve |= not names and (self._refines or not self._incumbent.meets_constraints(point))
        return names, halve and self._cut_axis(branch) is not None

    def _cut_axis(self, branch: _Branch) -> int | None:
        shares = np.array(
            [float(a.radius / b.radius) for a, b in zip(branch.box, self._model.box, strict=True)]
        )
        scores = (branch.own.curvature + 1e-9 * shares) * (shares > _SMALLEST)
        return int(scores.argmax()) if scores.any() else None

    def _plan(self, name: str, leaf: Node, branches: list[_Branch]) -> Plan | None:
        """Refine only the part of the leaf that the branches reach, and that is undecided."""
        tree = self._trees[name]
        focus = hull(tree.question.project(branch.box) for branch in branches)
        if name in self._patches and len(focus) <= 2:
            focus = intersection(focus, self._patches[name][leaf].survey.focus or focus) or focus
        return tree.plan(leaf, focus)

    def _grow(self, name: str, leaves: set[Node], live: list[_Branch], workers: Workers) -> int:
        held: dict[Node, list[_Branch]] = {}
        for branch in live:
            held.setdefault(branch.leaves[name], []).append(branch)
        plans = {
            leaf: plan
            for leaf, own in held.items()
            if leaf in leaves and (plan := self._plan(name, leaf, own))
        }
        tree = self._trees[name]
        for leaf in tree.grow(plans, effort(tree.question, len(held), mapping=False), workers):
            if name in self._patches:
                self._patches[name].descend(leaf)
        return len(plans)
