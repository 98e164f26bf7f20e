"""lower <= truth <= upper, on random models and on awkward ones."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as draw
from scipy import stats
from solving.checks import assert_encloses, assert_sound, mean_width, solve

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],  # Shrinking would take hundreds of solves.
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
LAWS = {
    "uniform(-1, 2)": stats.uniform(-1, 3),
    "normal(0.25, 0.5)": stats.norm(0.25, 0.5),
    "beta(2, 1/2)": stats.beta(2, 0.5),
    "gamma(3/2, 3)": stats.gamma(1.5, scale=1 / 3),
    "normal(0, 1) on [-1, 1.5]": stats.truncnorm(-1, 1.5),
}
POINTS = np.linspace(-1, 1, 41)[:, None] * 0.999 + 0.0005


class Quadric(NamedTuple):
    """The comparison square w² + (slope + cross x) w + drift x + offset >= 0."""

    square: int
    slope: int
    cross: int
    drift: int
    offset: int

    def __str__(self):
        return "({})*w^2 + (({}) + ({})*x)*w + ({})*x + ({})/2 >= 0".format(*self)

    def at(self, x):
        return [self.square, self.slope + self.cross * x, self.drift * x + self.offset / 2]


class Statement(NamedTuple):
    """Quadrics in w, joined to a threshold on the independent noise v."""

    quadrics: list[Quadric]
    union: bool
    negated: bool
    threshold: str | None
    sense: str
    level: float

    def __str__(self):
        event = f"{'not ' * self.negated}({(' or ' if self.union else ' and ').join(map(str, self.quadrics))})"
        if self.threshold:
            event = f"({event}) {self.threshold} v <= (x + 1)/2"
        return f"prob({event}) {self.sense} {self.level}"

    def probability(self, x, law, other_law):
        """Between neighbouring roots in w, the event holds everywhere or nowhere."""
        polynomials = [quadric.at(x) for quadric in self.quadrics]
        marks = sorted([-1e6, 1e6, *(root.real for each in polynomials for root in np.roots(each))])
        holds = [
            (any if self.union else all)(np.polyval(each, (low + high) / 2) >= 0 for each in polynomials)
            for low, high in itertools.pairwise(marks)
        ]
        first = np.diff(law.cdf(marks)) @ np.not_equal(holds, self.negated)
        second = other_law.cdf((x + 1) / 2)
        return {None: first, "and": first * second, "or": first + second - first * second}[self.threshold]


SMALL = draw.integers(-2, 2)
STATEMENTS = draw.builds(
    Statement,
    draw.lists(draw.builds(Quadric, SMALL, draw.sampled_from([1, -1, 2]), SMALL, SMALL, SMALL), min_size=1, max_size=2),
    draw.booleans(),
    draw.booleans(),
    draw.sampled_from([None, None, "and", "or"]),
    draw.sampled_from([">=", "<="]),
    draw.sampled_from([0.5, 0.1, 0.9]),
)
LAW_NAMES = draw.sampled_from(list(LAWS))


def check_random_model(verified, law, other_law, statements, **options):
    lines = ["var idle in [3, 4]", "var x in [-1, 1]", f"random v ~ {other_law}", f"random w ~ {law}"]
    lines += ["random spare ~ exponential(1)"]
    lines += [f"chance number{index}: {statement}" for index, statement in enumerate(statements)]
    result = verified(solve("\n".join(lines), **options))
    points = np.column_stack([np.full(len(POINTS), 3.5), POINTS])
    for answer, statement in zip(result.values(), statements, strict=True):
        truth = np.array([statement.probability(x, LAWS[law], LAWS[other_law]) for (x,) in POINTS])
        assert_sound(answer, points, truth, statement.level, statement.sense)


@settings(SEEDED, max_examples=25)
@given(LAW_NAMES, LAW_NAMES, draw.lists(STATEMENTS, min_size=1, max_size=2), draw.integers(2, 3), draw.booleans())
def test_random_models(verified, law, other_law, statements, order, stokes):
    check_random_model(verified, law, other_law, statements, order=order, stokes=stokes)


@settings(SEEDED, max_examples=12)
@given(LAW_NAMES, STATEMENTS)
def test_random_models_refined(verified, law, statement):
    # At a round level, a constant probability could sit exactly on it and use up the test's time.
    statement = statement._replace(threshold=None, level=statement.level + 0.013)
    check_random_model(verified, law, law, [statement], gap=0.05)


@pytest.mark.parametrize(
    ("event", "truth", "widest"),
    [
        ("w^3 <= x", lambda x: (np.cbrt(x) + 1) / 2, 0.1),
        ("w <= x/2 or w <= 3/4", lambda x: 7 / 8 + 0 * x, 0.05),
        ("not (x/4 - 1/2 <= w <= 1/2)", lambda x: (4 + x) / 8, 0.02),
        ("x*w >= 0", lambda x: np.where(x == 0, 1, 0.5), 0.35),
        ("x*w > 0", lambda x: np.where(x == 0, 0, 0.5), 0.35),
        ("x >= 1/4 and w <= 0", lambda x: (x >= 0.25) / 2, 0.2),
        ("w <= x and w >= x", lambda x: 0 * x, 0.1),
        ("x^2 + w^2 <= -1", lambda x: 0 * x, 1e-4),
        ("x^2 + w^2 <= 9", lambda x: 1 + 0 * x, 1e-4),
        ("1e-12*w <= 1e-12*x/2", lambda x: (2 + x) / 4, 1e-3),
    ],
)
def test_awkward_events(verified, event, truth, widest):
    text = f"var x in [-1, 1]\nrandom w ~ uniform(-1, 1)\nchance safe: prob({event}) >= 0.9"
    safe, points = verified(solve(text, order=6))["safe"], np.arange(-256, 257)[:, None] / 256
    assert_encloses(safe, points, truth(*points.T))
    assert mean_width(safe, points) <= widest


def test_large_units_change_nothing():
    template = "var x in [{}, {}]\nrandom w ~ normal({}, {})\nchance safe: prob(w <= x) >= 0.9"
    small = solve(template.format(-4, 4, 0, 1), order=6)["safe"]
    large = solve(template.format(9.96e6, 10.04e6, 1e7, 1e4), order=6)["safe"]
    assert_encloses(large, 1e7 + 4e4 * POINTS, stats.norm.cdf(4 * POINTS[:, 0]))
    assert large.upper(1e7 + 4e4 * POINTS) == pytest.approx(small.upper(4 * POINTS), abs=1e-6)


def test_unused_variables_leave_the_sdp_as_it_is():
    bare = "var x in [-1, 1]\nrandom w ~ normal(0, 1)\nchance safe: prob(w <= x) >= 0.5\n"
    crowded = solve(bare + "var a, b, c, d in [0, 2]\nrandom p, q, r, s ~ gamma(2, 1)", order=6)
    alone = solve(bare, order=6)["safe"]
    points = np.column_stack([POINTS, np.ones((len(POINTS), 4))])
    assert crowded["safe"].upper(points) == pytest.approx(alone.upper(POINTS), abs=1e-12)
    assert crowded["safe"].inner.volume == pytest.approx(16 * alone.inner.volume)
    assert len(crowded.warnings) > 0


def test_two_moments_give_cantellis_bound():
    low, high = solve("random w ~ moments(0, 1)\nbound tail: prob(w >= 3)")["tail"].interval
    assert low == 0
    assert 1 / 10 <= high <= 1 / 10 + 1e-4


def test_a_lognormal_law_is_bounded_with_a_warning(verified):
    result = verified(solve("random w ~ lognormal(0, 0.25)\nbound low: prob(w <= 1.5)", order=3))
    low, high = result["low"].interval
    assert 0.5 < low <= stats.lognorm(0.25).cdf(1.5) <= high
    assert any("Carleman" in warning for warning in result.warnings)
