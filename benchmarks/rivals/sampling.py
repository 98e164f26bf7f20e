"""Monte Carlo with confidence bands, for a safe set in one decision."""

import itertools
from collections.abc import Callable

import numpy as np
import sympy
from scipy import stats

from benchmarks.isolation import Run, timed

RISK = 1e-3
"""The chance that any band, at any point in any round, misses the true probability."""
_POINTS_IN_GAP = 8
_FIRST_DRAWS = 256
_BATCH_VALUES = 1 << 18


def monte_carlo(constraint: sympy.Expr, level: float, gap: float, cap: float) -> Run:
    """Test prob(constraint >= 0) >= level on a grid of x in [0, 1], with each noise uniform on [0, 1].

    All points share the same draws. Their number doubles until few enough points are left undecided.
    """
    count_hits = _counter(constraint)
    with timed(cap) as run:
        undecided = np.linspace(0, 1, round(_POINTS_IN_GAP / gap))
        risk, hits = RISK / len(undecided), np.zeros(len(undecided), dtype=int)
        safe = draws = 0
        for number in itertools.count(1):
            fresh = draws or _FIRST_DRAWS
            hits, draws = hits + count_hits(undecided, fresh), draws + fresh
            # Exact binomial tests. The shares 1 / (k (k + 1)) of the risk add up to 1 over the rounds.
            share = risk / (number * (number + 1)) / 2
            above = hits > stats.binom.isf(share, draws, level)
            left = ~above & (hits >= stats.binom.ppf(share, draws, level))
            safe, undecided, hits = safe + int(above.sum()), undecided[left], hits[left]
            if len(undecided) <= gap * (safe + len(undecided)):
                break
    run.draws = draws
    return run


def _counter(constraint: sympy.Expr) -> Callable[[np.ndarray, int], np.ndarray]:
    """How many fresh draws meet the constraint at each point. A draw becomes a polynomial in x once."""
    (x,) = (symbol for symbol in constraint.free_symbols if symbol.name == "x")
    noises = sorted(constraint.free_symbols - {x}, key=str)
    coefficients = sympy.lambdify(noises, sympy.Poly(constraint, x).all_coeffs())
    powers, generator = sympy.degree(constraint, x) + 1, np.random.default_rng(0)

    def count_hits(points: np.ndarray, draws: int) -> np.ndarray:
        vandermonde, hits = np.vander(points, int(powers)), np.zeros(len(points), dtype=int)
        # Batches stay in the processor's cache, unless there are very many points.
        batch = max(_FIRST_DRAWS, _BATCH_VALUES // max(16, len(points)))
        for start in range(0, draws, batch):
            noise = generator.random((len(noises), min(batch, draws - start)))
            meets = vandermonde @ np.array(np.broadcast_arrays(*coefficients(*noise))) >= 0
            hits += np.bitwise_count(np.packbits(meets, axis=1)).sum(axis=1, dtype=int)
        return hits

    return count_hits
