"""The tables of "Representation of chance-constraints with strong asymptotic guarantees"."""

import math

import pytest
from solving.checks import PROBABILITY, assert_encloses, example, grid, solve

# The upper bound on the disk's area, by half-width of the box, at orders 3 and 4.
PLAIN = {1.4: (5.71, 5.38), 1.3: (5.38, 5.04), 1.2: (5.02, 4.70), 1.1: (4.56, 4.32), 1.0: (3.91, 3.87)}
STOKES = {1.4: (3.55, 3.27), 1.3: (3.41, 3.21), 1.2: (3.31, 3.18), 1.1: (3.25, 3.16), 1.0: (3.20, 3.15)}
LAST_DIGIT = 0.01


def disk_area(half_width, order, stokes):
    low, high = solve(example("disk"), {"a": half_width}, order=order, stokes=stokes)["area"].interval
    assert low <= math.pi <= high
    return high


@pytest.mark.parametrize("half_width", PLAIN)
def test_table_one_is_reproduced_without_stokes(half_width):
    found = [disk_area(half_width, order, stokes=False) for order in (3, 4)]
    assert found == pytest.approx(PLAIN[half_width], abs=LAST_DIGIT)


@pytest.mark.parametrize("half_width", STOKES)
def test_table_one_is_matched_or_beaten_with_stokes(half_width):
    for order, published in zip((3, 4), STOKES[half_width], strict=True):
        assert disk_area(half_width, order, stokes=True) <= published + LAST_DIGIT


@pytest.mark.parametrize(
    ("name", "order", "stokes", "excess_by_risk"),
    [
        ("ellipse", 4, False, {0.75: 13, 0.5: 16.6, 0.25: 26.6, 0: 44.7}),
        ("ellipse", 4, True, {0.75: 3.8, 0.5: 2.1, 0.25: 6.5, 0: 22.7}),
        ("ellipse", 8, False, {0.75: 6.3, 0.5: 9.8, 0.25: 18.5, 0: 31.2}),
        ("ellipse", 8, True, {0.75: 0.7, 0.5: 0.2, 0.25: 1.0, 0: 8.2}),
        ("two_intervals", 7, False, {0.7: 2.3, 0.4: 30, 0.1: 52}),
        ("two_intervals", 7, True, {0.7: 0.4, 0.4: 10, 0.1: 24}),
        ("two_intervals", 10, False, {0.7: 2.3, 0.4: 26, 0.1: 46}),
        ("two_intervals", 10, True, {0.7: 0.2, 0.4: 5.5, 0.1: 16}),
    ],
)
def test_tables_two_and_three_are_matched_to_a_point_or_beaten(name, order, stokes, excess_by_risk):
    points = grid((-1, 1))
    truth = PROBABILITY[name](*points.T)
    safe = solve(example(name), order=order, stokes=stokes, side="outer")["safe"]
    assert_encloses(safe, points, truth)
    upper = safe.upper(points)
    for risk, published in excess_by_risk.items():
        ratio = sum(upper >= 1 - risk) / sum(truth >= 1 - risk)
        assert 100 * (ratio - 1) <= published + 1, risk
