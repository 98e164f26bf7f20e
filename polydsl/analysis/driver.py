"""From a checked model to a certificate: the stages in order."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import asdict, replace

from polydsl.analysis import tasks
from polydsl.analysis.orders import OrderError, sizes, whole_order
from polydsl.analysis.refinement import IntervalRefinement, Refinement, SetRefinement
from polydsl.analysis.settings import Clock, OutOfTimeError, Settings
from polydsl.analysis.tree import Tree
from polydsl.analysis.workers import Workers
from polydsl.certificate.claims import Certificate
from polydsl.certificate.questions import questions, subjects
from polydsl.errors import SolveError
from polydsl.language.model import Bound, Chance, CheckedModel
from polydsl.symbolic.carleman import carleman
from polydsl.symbolic.events import Comparison
from polydsl.symbolic.pieces import MOST_PIECES, TooManyPiecesError
from polydsl.symbolic.polynomials import total_degree
from polydsl.symbolic.question import Question

_NOTABLE_LOSS = 1e-3
_QUICK_DIMENSION = 4


@contextmanager
def blame(model: CheckedModel, name: str) -> Iterator[None]:
    """Report a question that is too large as an error in the statement that asks it."""
    position = subjects(model)[name].position
    try:
        yield
    except OrderError as error:
        raise model.source.error(position, *error.args) from None
    except TooManyPiecesError:
        cause = f"this event, or its complement, falls into more than {MOST_PIECES} basic sets"
        raise model.source.error(position, cause, "use fewer 'or's, or split the statement") from None


def analyse(
    model: CheckedModel, settings: Settings, clock: Clock, jobs: int | None, executor: Executor | None
) -> Certificate:
    trees, about = {}, subjects(model)
    merged = settings.gap is not None and settings.order is None
    for name, question in questions(model, merged).items():
        with blame(model, name):
            order = None
            if settings.gap is None or settings.order or not _can_narrow(question):
                order = whole_order(question, settings.complements(about[name]), settings.order)
            else:
                sizes(question, (False, True))  # Too many pieces are refused now, and not in a worker.
            trees[name] = Tree(question, settings, order, getattr(about[name], "level", None))
    warnings = [
        *model.warnings,
        *distribution_warnings({name: tree.question for name, tree in trees.items()}),
    ]

    refinements: list[Refinement] = []
    with Workers(clock, jobs, executor) as workers:
        stopped = None
        try:
            for name, tree in trees.items():
                if settings.gap is None:
                    warnings += _solve_whole(name, tree, settings.complements(about[name]), workers)
                elif tree.order or _starts_whole(tree.question):
                    tree.extend(tree.nodes[0], list(workers.run([tree.whole_task((False, True))])))
        except (OutOfTimeError, KeyboardInterrupt) as error:
            if settings.gap is None:
                raise
            stopped = error
        refinements, optimum = _refinements(model, settings, trees)
        if settings.gap is None:
            workers.clock = replace(clock, limit=math.inf)
        warnings += _refine(refinements, settings.gap, workers, stopped, trees)
    if model.objective is not None and optimum is None:
        warnings.append("the optimum needs both sides, so it was not sought")
    if workers.failures:
        count, first = len(workers.failures), workers.failures[0]
        warnings.append(f"{count} task(s) failed, and their cells keep the bounds of their parents ({first})")
    used = {
        **asdict(settings),
        "orders": {name: tree.order for name, tree in trees.items()},
        "sdps": workers.solves,
    }
    cells = {name: tuple(tree.cells) for name, tree in trees.items()}
    return Certificate(
        model.source.text, model.overrides, merged, used, cells, optimum and optimum.claim(), tuple(warnings)
    )


def _starts_whole(question: Question) -> bool:
    """One relaxation of the whole box is cheap, and gives useful bounds far from where refinement goes."""
    simple = isinstance(question.event, Comparison) and total_degree(question.event.polynomial) <= 2
    return simple and bool(question.box) and question.ring.ngens <= _QUICK_DIMENSION


def _can_narrow(question: Question) -> bool:
    """Without noise there are still the decisions to narrow."""
    return not question.noise.factors or any(factor.conditionable for factor in question.noise.factors)


def distribution_warnings(asked: Mapping[str, Question]) -> list[str]:
    warnings = []
    for factor in dict.fromkeys(factor for question in asked.values() for factor in question.noise.factors):
        if not (condition := carleman(factor)).holds:
            warnings.append(
                f"Carleman's condition {condition.verdict} for {factor.describe()}: "
                "the bounds are valid, but need not converge as the order grows"
            )
        if not factor.closed_form:
            warnings.append(
                f"the moments of {factor.describe()} have no closed form: they are computed by quadrature "
                "in high precision"
            )
        if factor.assumption:
            warnings.append(f"the bounds hold if {factor.assumption}, which could not be proved")
    return warnings


def _solve_whole(name: str, tree: Tree, complements: tuple[bool, ...], workers: Workers) -> list[str]:
    clock, iterations = workers.clock, iter(range(1, 1 << 30))
    task = replace(tree.whole_task(complements), seconds=clock.remaining)
    outcome = tasks.run(
        task, lambda: clock.show(f"{name}: order {tree.order}, iteration {next(iterations)}", None)
    )
    tree.extend(tree.nodes[0], [outcome])
    workers.solves += outcome.solves
    if not outcome.attempts:
        return []
    lowest, loss = min(order for order, _ in outcome.attempts), max(loss for _, loss in outcome.attempts)
    if clock.remaining <= 0:
        return [f"{name}: the time limit stopped the solver; the bounds hold, but may be loose"]
    if lowest == 0:
        raise SolveError(
            f"{name}: the solver failed at order {tree.order} and below; try --gap or --no-stokes"
        )
    if lowest != tree.order:
        return [
            f"{name}: the solver did poorly at order {tree.order}, so a bound of order {lowest} stands in"
        ]
    if loss > _NOTABLE_LOSS:
        return [
            f"{name}: the solver stopped short; the bounds hold, but may be {loss:.1g} looser than need be"
        ]
    return []


def _refinements(model: CheckedModel, settings: Settings, trees: Mapping[str, Tree]):  # type: ignore[no-untyped-def]
    refinements: list[Refinement] = []
    for statement in model.statements if settings.gap is not None else ():
        if isinstance(statement, Bound):
            refinements.append(IntervalRefinement(statement.name, trees[statement.name]))
        elif isinstance(statement, Chance) and model.objective is None:
            refinements.append(SetRefinement(statement, trees[statement.name]))
    if model.objective is None or settings.side != "both":
        return refinements, None
    # Imported late, as scipy.optimize is slow to import.
    from polydsl.analysis.optimum.branching import OptimumRefinement
    from polydsl.analysis.optimum.landscape import Landscape

    optimum = OptimumRefinement(
        Landscape(model, model.objective, trees, settings.gap is not None), settings.gap
    )
    return [*refinements, optimum], optimum


def _refine(
    refinements: list[Refinement],
    target: float | None,
    workers: Workers,
    stopped: BaseException | None,
    trees: Mapping[str, Tree],
) -> list[str]:
    """Give each statement a round in turn, until each meets the target or can do no better."""
    active = [] if stopped else list(refinements)
    try:
        while active := [each for each in active if each.gap > (target or 0)]:
            for each in list(active):
                if workers.clock.remaining <= 0:
                    raise OutOfTimeError
                gap = min(each.gap, 1.0)
                share = math.log(gap) / math.log(target) if target and target < 1 else None
                workers.clock.show(f"{each.name}: gap {gap:.3%}, {workers.solves} SDPs", share)
                if not each.step(workers):
                    active.remove(each)
    except (OutOfTimeError, KeyboardInterrupt) as error:
        if target is None:
            raise
        stopped = error
    warnings = []
    for each in refinements:
        missed = target is not None and each.gap > target
        each.finish()
        if missed:
            reached = "no safe point" if each.gap == math.inf else f"a gap of {each.gap:.3g}"
            cause = _cause(
                stopped if stopped and (each in active or not active) else None, each, trees, workers
            )
            warnings.append(f"{each.name}: stopped with {reached}, short of the gap {target:g}: {cause}")
    return warnings


def _cause(
    stopped: BaseException | None, refinement: Refinement, trees: Mapping[str, Tree], workers: Workers
) -> str:
    own = [trees[refinement.name]] if refinement.name in trees else trees.values()
    fixed = [f.describe() for tree in own for f in tree.question.noise.factors if not f.conditionable]
    narrowing = f"{fixed[0]} cannot be narrowed to a strip" if fixed else ""
    if stopped is not None:
        cause = "interrupted" if isinstance(stopped, KeyboardInterrupt) else "the time limit was reached"
        return f"{cause}{narrowing and ', and '}{narrowing}; the bounds so far hold"
    if workers.failures:
        return "too many tasks failed"
    if any(not f.has_density for tree in own for f in tree.question.noise.factors):
        return (
            f"{narrowing}, and distributions with these moments differ in the probability; give more moments"
        )
    return (
        f"{narrowing}; try a higher --order"
        if fixed
        else "refining no longer helps; the probability may sit exactly at the level, or at 0, over a region"
    )
