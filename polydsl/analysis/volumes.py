"""How much of a cell is proved safe, how much is not excluded, and where the difference lies."""

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from polydsl.certificate.series import Series
from polydsl.symbolic.boxes import Box, Interval, hull, round_up, volume
from polydsl.symbolic.polynomials import as_fmpq, as_fraction
from polydsl.symbolic.roots import sign_changes

_DOUBT = {2: (1e-6, 3e-4), 3: (2e-4, 2e-3)}
"""By dimension: the least and the most that subdivision leaves in doubt, as shares of the cell."""
_MOST_COEFFICIENTS = 2_000_000
_SAMPLES = 1 << 14
_GRID = 64
"""A focus is widened to multiples of this share of its cell, which keeps the numbers short."""


class Slack(NamedTuple):
    """The set {series >= level}, from the bounds of cell number `cell`."""

    series: Series
    level: Fraction
    cell: int

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.series(points) >= round_up(self.level)


class Survey(NamedTuple):
    inner: float
    """At most the volume of the union of the inner sets."""
    outer: float
    """At least the volume of the intersection of the outer sets."""
    focus: Box | None
    """Holds all that is undecided."""
    estimated: bool = False


def survey(box: Box, inner: Sequence[Slack], outer: Sequence[Slack]) -> Survey:
    size = float(volume(box))
    if any(s.series.offset - s.series.swing >= s.level for s in inner):
        return Survey(size, size, None)
    if any(s.series.offset + s.series.swing < s.level for s in outer):
        return Survey(0.0, 0.0, None)
    inner, outer = ([s for s in slacks if s.series.degree] for slacks in (inner, outer))
    if not inner and not outer:
        return Survey(0.0, size, box)
    measure = _by_roots if len(box) == 1 else _by_subdivision if len(box) in _DOUBT else _by_sampling
    safe, possible, corners = measure(box, inner, outer)
    focus = None if corners is None else tuple(map(_widened, box, *corners))
    return Survey(size * safe, size * possible, focus, measure is _by_sampling)


_Corners = tuple[Sequence[float], Sequence[float]]


def _widened(side: Interval, low: float, high: float) -> Interval:
    first = min(max(math.floor((low + 1) * _GRID / 2), 0), _GRID - 1)
    last = max(min(math.ceil((high + 1) * _GRID / 2), _GRID), first + 1)
    return Interval(*(side.low + 2 * side.radius * Fraction(k, _GRID) for k in (first, last)))


def stretches(box: Box, slacks: Sequence[Slack], inner: bool) -> list[Interval]:
    """With one decision: disjoint intervals inside the union of the sets, or around their intersection."""
    unit = Interval(Fraction(-1), Fraction(1))
    polynomials = [slack.series.exact(box) - as_fmpq(slack.level) for slack in slacks]
    roots = [root for p in polynomials if p.total_degree() > 0 for root in sign_changes(p, unit)]
    marks = sorted({*unit, *itertools.chain(*roots)})
    found = [] if inner else [root for root in roots if root.low == root.high]
    for stretch in itertools.starmap(Interval, itertools.pairwise(marks)):
        signs = (as_fraction(p(as_fmpq(stretch.middle))) >= 0 for p in polynomials)
        if any(root.low <= stretch.low and stretch.high <= root.high for root in roots):
            found += [] if inner else [stretch]
        elif any(signs) if inner else all(signs):
            found.append(stretch)
    (side,) = box
    return merged(Interval(*(side.middle + side.radius * Fraction(end) for end in each)) for each in found)


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    joined: list[Interval] = []
    for interval in sorted(intervals):
        if joined and interval.low <= joined[-1].high:
            interval = hull([(joined.pop(),), (interval,)])[0]
        joined.append(interval)
    return joined


def _by_roots(
    box: Box, inner: Sequence[Slack], outer: Sequence[Slack]
) -> tuple[float, float, _Corners | None]:
    (side,), safe, possible = box, stretches(box, inner, inner=True), stretches(box, outer, inner=False)
    marks = itertools.pairwise(sorted(set(itertools.chain(*safe, *possible))))
    undecided = [
        float((end - side.middle) / side.radius)
        for low, high in marks
        if any(a <= low and high <= b for a, b in possible)
        and not any(a <= low and high <= b for a, b in safe)
        for end in (low, high)
    ]
    safe_share, possible_share = (
        float(sum(s.radius for s in found) / side.radius) for found in (safe, possible)
    )
    return safe_share, possible_share, ([undecided[0]], [undecided[-1]]) if undecided else None


def sample_points(box: Box, count: int) -> np.ndarray:
    low, high = np.array(box, dtype=float).reshape(-1, 2).T
    return low + (high - low) * _unit_sample(len(box), count)


@lru_cache(maxsize=16)
def _unit_sample(dimension: int, count: int) -> np.ndarray:
    """A Latin hypercube, and in one dimension a grid."""
    generator = np.random.default_rng(0)
    return generator.permuted(np.tile(np.linspace(0, 1, count), (dimension, 1)), axis=1).T


def _by_sampling(
    box: Box, inner: Sequence[Slack], outer: Sequence[Slack]
) -> tuple[float, float, _Corners | None]:
    points = sample_points(box, _SAMPLES)
    safe = np.any([slack.holds(points) for slack in inner] + [np.zeros(_SAMPLES, bool)], axis=0)
    undecided = np.sum(np.all([slack.holds(points) for slack in outer] + [~safe], axis=0))
    share = float(safe.mean())
    possible = min(1.0, share + (undecided + 3 * math.sqrt(undecided) + 1) / _SAMPLES)
    return share, possible, ([-1.0] * len(box), [1.0] * len(box))


def _by_subdivision(
    box: Box, inner: Sequence[Slack], outer: Sequence[Slack]
) -> tuple[float, float, _Corners | None]:
    """Halve the boxes that a boundary crosses. On each, a set lies between two parallel half-spaces."""
    count, dimension = len(inner), len(box)
    size = 1 + max(slack.series.degree for slack in (*inner, *outer))
    tensors = np.array([[_tensor(slack, box, size) for slack in (*inner, *outer)]])
    noise = 1e-13 * np.abs(tensors).reshape(len(tensors[0]), -1).sum(axis=1)
    centres, radii = np.zeros((1, dimension)), np.ones(dimension)
    safe = possible = 0.0
    low, high = np.ones(dimension), -np.ones(dimension)
    for depth in itertools.count():
        least, most = _shares(tensors, noise)
        safe_low, safe_high = (shares[:, :count].max(axis=1, initial=0) for shares in (least, most))
        possible_low, possible_high = (shares[:, count:].min(axis=1, initial=1) for shares in (least, most))
        doubt, weight = safe_high - safe_low + possible_high - possible_low, 0.5**depth
        undecided = possible - safe + weight * np.sum(possible_high - safe_low)
        enough = (
            weight * doubt.sum() <= np.clip(0.02 * undecided, *_DOUBT[dimension]) and depth >= 4 * dimension
        )
        done = (doubt == 0) | enough | (2 * tensors.size > _MOST_COEFFICIENTS) | (depth > 20 * dimension)
        safe, possible = safe + weight * safe_low[done].sum(), possible + weight * possible_high[done].sum()
        if len(left := centres[done & (possible_high > safe_low)]):
            low, high = np.minimum(low, left.min(axis=0) - radii), np.maximum(high, left.max(axis=0) + radii)
        if done.all():
            break
        axis = depth % dimension
        radii[axis] /= 2
        step = radii * (np.arange(dimension) == axis)
        centres = np.concatenate([centres[~done] - step, centres[~done] + step])
        tensors = np.concatenate(
            [_along(tensors[~done], _restriction(size, m, 0.5), 2 + axis) for m in (-0.5, 0.5)]
        )
    return safe, max(safe, possible), (low.tolist(), high.tolist()) if low[0] < high[0] else None


def _tensor(slack: Slack, box: Box, size: int) -> np.ndarray:
    exponents, coefficients = slack.series.arrays
    tensor = np.zeros((size,) * len(box))
    tensor[tuple(exponents.T)] = coefficients
    tensor.flat[0] = float(Fraction(tensor.flat[0]) - slack.level)
    for axis, (old, new) in enumerate(zip(slack.series.box, box, strict=True)):
        shift, scale = (new.middle - old.middle) / old.radius, new.radius / old.radius
        tensor = _along(tensor, _restriction(size, float(shift), float(scale)), axis)
    return tensor


def _along(tensor: np.ndarray, matrix: np.ndarray, axis: int) -> np.ndarray:
    return np.moveaxis(np.tensordot(tensor, matrix, (axis, 0)), -1, axis)


@lru_cache(maxsize=256)
def _restriction(size: int, middle: float, radius: float) -> np.ndarray:
    """Row k holds the Chebyshev coefficients of T_k(middle + radius t)."""
    nodes = chebyshev.chebpts1(size)
    old, new = (chebyshev.chebvander(points, size - 1) for points in (middle + radius * nodes, nodes))
    return np.linalg.solve(new, old).T


def _shares(tensors: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper bounds on the share of the cube where each polynomial is non-negative."""
    dimension, size = tensors.ndim - 2, tensors.shape[-1]
    flat = tensors.reshape(*tensors.shape[:2], -1)
    centre, slopes = flat[..., 0], np.abs(flat[..., size ** np.arange(dimension)])
    # The formula below divides by the slopes, so small ones are raised and the change joins the remainder.
    raised = np.maximum(slopes, 1e-3 * slopes.max(axis=-1, keepdims=True) + 1e-100)
    rest = np.abs(flat[..., 1:]).sum(axis=-1) + (raised - 2 * slopes).sum(axis=-1) + noise
    total = raised.sum(axis=-1)
    unit = raised / total[..., None]
    corners = np.array(list(itertools.product((0, 1), repeat=dimension)))

    def share(offset: np.ndarray, rounding: float) -> np.ndarray:
        reach = (1 + np.clip(offset / total, -1, 1)) / 2
        simplices = np.maximum(reach[..., None] - unit @ corners.T, 0) ** dimension
        value = simplices @ (-1.0) ** corners.sum(axis=1) / (math.factorial(dimension) * unit.prod(axis=-1))
        return np.where(abs(offset) >= total, offset > 0, np.clip(value + rounding, 0, 1))

    return share(centre - rest, -1e-8), share(centre + rest, 1e-8)
