"""Moments and masses of each law of one variable, against scipy."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import integrate, special, stats

from polydsl.symbolic.boxes import Interval
from polydsl.symbolic.measures import Frame
from polydsl.symbolic.noise import natural_frames

INF = math.inf

# The law, an independent one of scipy's, and the interval it is truncated to.
LAWS = {
    "uniform(-1, 3)": (stats.uniform(-1, 4), -1, 3),
    "uniform(-1, 3) on [0, 9]": (stats.uniform(-1, 4), 0, 3),
    "normal(1, 0.5)": (stats.norm(1, 0.5), -INF, INF),
    "normal(1, 2) on [-2, 2]": (stats.norm(1, 2), -2, 2),
    "normal(1, 2) on [-inf, 1]": (stats.norm(1, 2), -INF, 1),
    "beta(2, 5)": (stats.beta(2, 5), 0, 1),
    "beta(1.5, 2.25)": (stats.beta(1.5, 2.25), 0, 1),
    "beta(0.5, 3) on [0.1, 0.7]": (stats.beta(0.5, 3), 0.1, 0.7),
    "gamma(2.5, 3)": (stats.gamma(2.5, scale=1 / 3), 0, INF),
    "gamma(2, 1) on [0, 4]": (stats.gamma(2), 0, 4),
    "exponential(2)": (stats.expon(scale=0.5), 0, INF),
    "exponential(1) on [1, inf]": (stats.expon(), 1, INF),
    "lognormal(0.2, 0.3)": (stats.lognorm(0.3, scale=math.exp(0.2)), 0, INF),
    "lognormal(0, 1) on [0.5, 3]": (stats.lognorm(1), 0.5, 3),
    "density(exp(-16*w^4))": (stats.gennorm(4, scale=0.5), -INF, INF),
    "density(exp(-w^6)) on [-0.5, 1]": (stats.gennorm(6), -0.5, 1),
    "density(1 - w^2) on [-1, 1]": (stats.beta(2, 2, loc=-1, scale=2), -1, 1),
}


def conditional_moments(density, low, high, degree, centre=0.0, scale=1.0):
    def integrand(w):
        return ((w - centre) / scale) ** np.arange(degree + 1) * density(w)

    values = integrate.quad_vec(integrand, low, high, epsabs=0, epsrel=1e-11)[0]
    return values / values[0]


def standard_moments(factor, side, frame, degree):
    balls = factor.moments((side,), (frame,), degree)
    return [float(balls[k,]) for k in range(degree + 1)]


@pytest.mark.parametrize("text", LAWS)
def test_exact_values_formula_and_balls_match_quadrature(measure, text):
    factor, (law, low, high) = measure(text), LAWS[text]
    expected = pytest.approx(conditional_moments(law.pdf, low, high, 3), rel=1e-9, abs=1e-12)
    assert [float(factor.moment((k,))) for k in range(4)] == expected
    assert standard_moments(factor, factor.support[0], Frame(Fraction(0), Fraction(1)), 3) == expected

    k = sympy.Symbol("k", integer=True, nonnegative=True)
    formula = factor.moment_formula(k)
    about_origin = conditional_moments(law.pdf, low, high, 3, float(factor.origin[0]))
    assert [float(formula.subs(k, j)) for j in range(4)] == pytest.approx(about_origin, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("text", LAWS)
def test_mass_and_moments_on_a_box(measure, text):
    factor, (law, low, high) = measure(text), LAWS[text]
    side = Interval(Fraction(11, 10), Fraction(2)) if low == 1 else Interval(Fraction(11, 20), Fraction(2, 3))
    start, end = map(float, side)
    least, most = factor.mass((side,))
    assert 0 <= most - least < 1e-20
    assert float(least) == pytest.approx((law.cdf(end) - law.cdf(start)) / (law.cdf(high) - law.cdf(low)), rel=1e-11)
    (frame,) = natural_frames(factor, (side,))
    expected = conditional_moments(law.pdf, start, end, 12, *map(float, frame))
    assert standard_moments(factor, side, frame, 12) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("text", LAWS)
def test_samples_follow_the_law(measure, text):
    law, low, high = LAWS[text]
    draws = measure(text).sample(np.random.default_rng(0), 4000)[:, 0]
    shares = (law.cdf(draws) - law.cdf(low)) / (law.cdf(high) - law.cdf(low))
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("text", "low", "high", "law"),
    [
        ("normal(0, 1)", 30, INF, stats.norm()),
        ("normal(0, 1)", -INF, -20, stats.norm()),
        ("exponential(1)", 500, INF, stats.expon()),
        ("gamma(3.5, 2)", 100, INF, stats.gamma(3.5, scale=0.5)),
        ("lognormal(0, 0.1)", 10, INF, stats.lognorm(0.1)),
        ("beta(3, 40)", 0.875, 1, stats.beta(3, 40)),
    ],
)
def test_far_tails_keep_their_relative_accuracy(measure, text, low, high, law):
    factor, side = (measure(text), Interval(*(end if abs(end) == INF else Fraction(end) for end in (low, high))))
    mass = law.cdf(high) if low == -INF else law.sf(low)
    assert [float(end) / mass for end in factor.mass((side,))] == pytest.approx([1, 1], rel=1e-10)
    (frame,) = natural_frames(factor, (side,))
    centre, scale = map(float, frame)
    reach = max(low, centre - 90 * scale), min(high, centre + 90 * scale)
    expected = conditional_moments(lambda w: law.pdf(w) / mass, *reach, 6, centre, scale)
    assert standard_moments(factor, side, frame, 6) == pytest.approx(expected, rel=1e-8, abs=1e-9)


def test_a_mass_below_all_floats_is_still_enclosed(measure):
    least, most = measure("normal(0, 1)").mass((Interval(Fraction(60), INF),))
    assert least == 0
    assert special.log_ndtr(-60) < math.log(most.numerator) - math.log(most.denominator) < -745


def test_a_box_that_ends_a_hair_from_the_mean_gives_finite_balls(measure):
    factor, side = measure("normal(1/3, 1)"), Interval(Fraction(1, 3) + Fraction(1, 10**200), INF)
    assert [float(end) for end in factor.mass((side,))] == [0.5, 0.5]
    half_normal = [1, math.sqrt(2 / math.pi), 1]
    assert standard_moments(factor, side, Frame(Fraction(1, 3), Fraction(1)), 2) == pytest.approx(
        half_normal, rel=1e-14
    )


def test_closed_forms_are_exact(measure):
    assert measure("normal(1, 2)").moment((4,)) == 73
    assert measure("beta(1/2, 3/2)").moment((2,)) == sympy.Rational(1, 8)
    assert measure("gamma(5/2, 3)").moment((2,)) == sympy.Rational(35, 36)
    assert measure("lognormal(0, 1)").moment((2,)) == sympy.exp(2)


def test_known_moments_move_with_the_frame(measure):
    factor = measure("moments(1, 3, 7, 25)")
    assert standard_moments(factor, factor.support[0], Frame(Fraction(1), Fraction(2)), 4) == [1, 0, 0.5, 0, 0.75]
    assert (factor.known_degree, factor.has_density, factor.conditionable) == (4, False, False)
