"""Choosing the order of a question's relaxations, or refusing one that cannot work."""

import math
from collections.abc import Sequence
from pathlib import Path

import psutil

from polydsl.relaxation.size import HIGHEST_ORDER, Size
from polydsl.symbolic.pieces import pieces
from polydsl.symbolic.question import Question
from polydsl.symbolic.standard import standardise

_DEFAULT_SECONDS = 5.0
_HIGHEST_DEFAULT = 8
_CELL_ORDERS = {1: 4, 2: 4, 3: 3, 4: 3}
"""By the number of variables: the order at which refinement gains most for its time. Beyond these it is 2."""


class OrderError(Exception):
    """No relaxation can be built at the order in question. The arguments are the cause and the remedy."""


def memory_limit() -> float:
    limit, group = float(psutil.virtual_memory().total), Path("/sys/fs/cgroup/memory.max")
    if group.is_file() and (text := group.read_text().strip()).isdigit():
        limit = min(limit, int(text))
    return 0.8 * limit


def sizes(question: Question, complements: Sequence[bool]) -> list[Size]:
    box = question.box + question.noise.support
    found = (piece for complement in complements for piece in pieces(question, complement, box) if piece)
    return [Size(standardise(question, piece, box, stokes=False)) for piece in found]


def workable_orders(own: Sequence[Size]) -> range:
    """High enough for the constraints, and low enough for the known moments and for the memory."""
    lowest, limit = max((size.lowest_order for size in own), default=1), memory_limit()
    top = int(min([HIGHEST_ORDER, *(size.known_order for size in own)]))
    too_large = (d for d in range(lowest, top + 1) if any(size.memory(d) > limit for size in own))
    return range(lowest, next(too_large, top + 1))


def whole_order(question: Question, complements: Sequence[bool], asked: int | None) -> int:
    """The order for the whole box: the one asked for, or else one that takes seconds."""
    own = sizes(question, complements)
    workable = workable_orders(own)
    order = asked or workable.start
    if order not in workable:
        raise OrderError(_cause(own, order, workable), _remedy(question, workable))
    if asked is None:
        highest = min(workable.stop - 1, max(_HIGHEST_DEFAULT, workable.start + 2))
        while order < highest and sum(size.seconds(order + 1) for size in own) <= _DEFAULT_SECONDS:
            order += 1
    return order


def cell_order(question: Question, asked: int | None) -> int | None:
    """The order for the cells of a refinement, or None if only interval arithmetic can serve."""
    if asked is not None or not any(factor.conditionable for factor in question.noise.factors):
        return whole_order(question, (False, True), asked)
    own = sizes(question, (False, True))
    workable = workable_orders(own)
    if not workable or max((size.seconds(workable.start) for size in own), default=0) > 4 * _DEFAULT_SECONDS:
        return None
    dimension = max((size.standard.dimension for size in own), default=1)
    # Stokes constraints need room above the degree of the constraints.
    wanted = max(_CELL_ORDERS.get(dimension, 2), workable.start + 1)
    quick = (d for d in workable if d <= wanted and all(size.seconds(d) <= _DEFAULT_SECONDS for size in own))
    return max(quick, default=workable.start)


def _cause(own: Sequence[Size], order: int, workable: range) -> str:
    known = min((size.known_order for size in own), default=math.inf)
    if order < workable.start:
        degree = max(g.total_degree() for size in own for g in size.standard.constraints)
        return f"order {order} is too low for a constraint of degree {degree}: order D means degree 2D"
    if order > known:
        return f"order {order} needs {2 * order} moments of each variable, and fewer are given"
    if order > HIGHEST_ORDER:
        return f"order {order} is too high: floating point cannot serve beyond order {HIGHEST_ORDER}"
    need = max(size.memory(order) for size in own)
    return f"order {order} needs about {need / 1e9:.3g} GB of memory, and {memory_limit() / 1e9:.3g} GB can be had"


def _remedy(question: Question, workable: range) -> str:
    if len(workable) > 1:
        return f"orders {workable.start} to {workable[-1]} would work"
    if workable:
        return f"order {workable.start} would work"
    if any(factor.known_degree < 2 * workable.start for factor in question.noise.factors):
        return f"no order would work: give {2 * workable.start} moments, or lower the degree"
    return "no order would work: use fewer variables or a lower degree, or try --gap, which can do without an SDP"
