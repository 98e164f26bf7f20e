"""Refinement against two ways of reaching the same gap without an SDP."""

import polydsl
from benchmarks import ours
from benchmarks.isolation import Run, typical
from benchmarks.markdown import duration, heading, percent, row, speedup, table
from benchmarks.rivals.sampling import RISK, monte_carlo

_LEVEL = 0.95
_GAPS = {1: (1e-3, 1e-4), 2: (1e-2, 1e-3), 3: (1e-2, 1e-3)}
"""By the number of noise variables."""


def report(cap: float) -> None:
    heading(
        "Intervals alone, and Monte Carlo",
        f"""The set of x in [0, 1] where `prob(x^2 + x*w1/4 + (w1^2 + ... + wk^2)/(2*k) <= 1) >= {_LEVEL}`,
        with each w uniform on [0, 1], on one core and for at most {cap:g} s. Intervals alone is polydsl with
        its SDPs turned off, and proves as much. Monte Carlo tests a fine grid of x on shared draws, and
        doubles them for the points still undecided. With probability {1 - RISK:.1%} it puts no grid point on
        the wrong side. It says nothing of the points between, and leaves no certificate. Ratios are to
        polydsl's time, so below 1 the alternative is faster.""",
    )
    table("Noises", "Gap", "polydsl", "SDPs", "Intervals alone", "Ratio", "Monte Carlo", "Draws", "Ratio")
    for noises, gaps in _GAPS.items():
        text = _model(noises)
        (constraint,) = polydsl.parse(text).compile(2, side="outer")[0].constraints
        for gap in gaps:
            usual = typical(ours.refined, text, gap, time_limit=cap)
            alone = typical(ours.subdivided, text, gap, time_limit=cap)
            sampled = typical(monte_carlo, constraint, _LEVEL, gap, cap=cap, threads=1)
            row(
                *(noises, percent(gap), _progress(usual), usual.sdps),
                *(_progress(alone), speedup(usual, alone)),
                *(duration(sampled), "" if sampled.capped else f"{sampled.draws:,}", speedup(usual, sampled)),
            )


def _model(noises: int) -> str:
    names = [f"w{index + 1}" for index in range(noises)]
    squares = " + ".join(f"{name}^2" for name in names)
    return f"""
        var x in [0, 1]
        random {", ".join(names)} ~ uniform(0, 1)
        chance safe: prob(x^2 + x*w1/4 + ({squares})/{2 * noises} <= 1) >= {_LEVEL}
    """


def _progress(run: Run) -> str:
    return duration(run) + run.capped * f" (reached {percent(run.gap)})"
