"""Solving a model, and comparing the answer with the truth."""

import json
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import polydsl

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
ROUNDING = 1e-9
"""Allowed for the truth's own error, as it is worked out in floats."""


def example(name):
    return (EXAMPLES / f"{name}.chance").read_text(encoding="utf-8")


def solve(text, params=None, **options):
    """Warnings are left to `result.warnings`. The time limit only ends a refinement that never would."""
    with warnings.catch_warnings(action="ignore"):
        result = polydsl.parse(text, params).solve(**{"jobs": 1, "time_limit": 60, **options})
    if "executor" not in options:
        # A task that crashes only loosens the result, so no comparison with the truth would notice.
        assert not [warning for warning in result.warnings if "failed" in warning]
    return result


def saved(result, folder):
    """The JSON that the result is saved as."""
    path = folder / "saved.json"
    result.save(path)
    return json.loads(path.read_text())


def grid(*sides):
    """The centres of equal cells, so that counting points measures volume."""
    count = {1: 20_000, 2: 300, 3: 44, 4: 18}[len(sides)]
    axes = [low + (high - low) * (np.arange(count) + 0.5) / count for low, high in sides]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(sides))


def root(value):
    return np.sqrt(np.clip(value, 0, None))


PROBABILITY = {
    "ellipse": lambda x: np.minimum(root(1.44 - x**2 * 16 / 9), 1),
    "two_intervals": lambda x: np.minimum(root(2 * (1 - x**2)), 1) - root(2 * (0.1 - x**2)),
    "gaussian_disk": lambda x: stats.chi2(1).cdf((0.64 - x**2) / 0.04),
    "hemisphere": lambda x, y: root(1 - x**2 - y**2),
}
"""The closed form of each example's probability."""


def assert_encloses(answer, points, truth):
    assert np.max(answer.lower(points) - truth) <= ROUNDING
    assert np.max(truth - answer.upper(points)) <= ROUNDING


def assert_sound(answer, points, truth, level, sense=">="):
    """The bounds enclose the probability, and the sets enclose the safe decisions."""
    assert_encloses(answer, points, truth)
    margin = truth - level if sense == ">=" else level - truth
    assert not answer.inner.contains(points)[margin < -ROUNDING].any()
    assert answer.outer.contains(points)[margin > ROUNDING].all()


def assert_example_sound(name, result, level):
    points = grid(*[(-1, 1)] * (2 if name == "hemisphere" else 1))
    assert_sound(result["safe"], points, PROBABILITY[name](*points.T), level)


def mean_width(answer, points):
    return np.mean(answer.upper(points) - answer.lower(points))
