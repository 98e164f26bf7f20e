"""How the time to parse grows with the length of a pasted polynomial."""

import itertools
import random

from benchmarks import ours
from benchmarks.isolation import typical
from benchmarks.markdown import duration, heading, number, row, table, verdict

_SIZES = (2_500, 5_000, 10_000, 20_000)
_ALLOWANCE = 1.5
"""Quadratic growth would multiply the cost of a character by 8 over these sizes."""


def report() -> None:
    heading(
        "Parsing",
        f"""One polynomial of distinct terms in four variables, parsed and checked. The cost of a character
        leaves out the time for a model of one term. Linear means within {_ALLOWANCE} times the first such
        cost.""",
    )
    table("Terms", "Characters", "Time", "For each character", "Target")
    fixed = typical(ours.parsed, _model(1))
    row(1, len(_model(1)), duration(fixed), "", "")
    costs = []
    for terms in _SIZES:
        text = _model(terms)
        run = typical(ours.parsed, text)
        costs.append(1e6 * (run.seconds - fixed.seconds) / len(text))
        target = verdict("linear", costs[-1] <= _ALLOWANCE * costs[0]) if len(costs) > 1 else ""
        row(f"{terms:,}", f"{len(text):,}", duration(run), f"{number(costs[-1])} µs", target)


def _model(terms: int) -> str:
    generator = random.Random(0)
    exponents = generator.sample(list(itertools.product(range(1, 13), repeat=4)), terms)
    polynomial = " + ".join(f"{generator.uniform(0.1, 1):.6f}*x^{a}*y^{b}*z^{c}*w^{d}" for a, b, c, d in exponents)
    return f"var x, y, z in [-1, 1]\nrandom w ~ uniform(0, 1)\nchance safe: prob({polynomial} <= 1) >= 0.9\n"
