"""Local search for a cheap decision that is proved safe."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import optimize

from polydsl.certificate.optimality import Program
from polydsl.symbolic.boxes import Box, round_down, round_up
from polydsl.symbolic.polynomials import Polynomial, evaluate

Function: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Values at the rows of an array of decisions."""

_MARGINS = (1e-9, 1e-6, 1e-3)
"""How far inside its inequalities a search aims, relative to their range. Each is tried if the last failed."""
_STEP = 1e-6


class Incumbent:
    """The best point so far. Floating point only proposes: `Program.proved_cost` accepts."""

    def __init__(self, program: Callable[[], Program]) -> None:
        self._program = program
        model = program().model
        self._limits = np.array([(round_up(low), round_down(high)) for low, high in model.box]).T
        self._equalities = [partial(evaluate, c.polynomial) for c in model.constraints if c.is_equality]
        self._inequalities = [partial(evaluate, c.polynomial) for c in model.constraints if not c.is_equality]
        self.best: tuple[Fraction, tuple[float, ...]] | None = None

    @property
    def cost(self) -> float:
        return float(self.best[0]) if self.best else np.inf

    def meets_constraints(self, point: np.ndarray) -> bool:
        """Roughly, in floating point."""
        misses = [abs(f(point[None])[0]) for f in self._equalities] + [
            -f(point[None])[0] for f in self._inequalities
        ]
        return max(misses, default=0.0) <= 1e-7

    def offer(self, point: np.ndarray) -> bool:
        """Whether the point, or a rounding of it, is proved safe. It is kept if it is the best."""
        program = self._program()
        for candidate in (point, _rounded(point, 12), _rounded(point, 7)):
            own = tuple(np.clip(candidate, *self._limits).tolist())
            if (cost := program.proved_cost(own)) is not None:
                self.best = min(self.best, (cost, own)) if self.best else (cost, own)
                return True
        return False

    def descend(self, box: Box, start: np.ndarray, cost: Function, conditions: Sequence[Function]) -> None:
        """Minimise the cost in the box where the conditions are non-negative and the constraints hold."""
        middle, radius = np.array([(side.middle, side.radius) for side in box], dtype=float).T
        spread = np.random.default_rng(0).uniform(-1, 1, (32, len(box)))

        def scaled(function: Function) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
            size = np.ptp(function(middle + radius * spread)) or 1.0

            def slope(t: np.ndarray) -> np.ndarray:
                steps = _STEP * np.eye(len(t))
                ahead, behind = np.split(function(middle + radius * np.vstack([t + steps, t - steps])), 2)
                return (ahead - behind) / (2 * _STEP * size)

            return {"fun": lambda t: function((middle + radius * t)[None])[0] / size, "jac": slope}

        goal, equalities = scaled(cost), [{"type": "eq", **scaled(each)} for each in self._equalities]
        inequalities = [scaled(each) for each in (*conditions, *self._inequalities)]
        t = np.clip((start - middle) / radius, -1, 1)
        for margin in _MARGINS:
            shifted = [
                {**own, "type": "ineq", "fun": partial(_less, own["fun"], margin)} for own in inequalities
            ]
            bounds = [(-1 + margin * 1e-3, 1 - margin * 1e-3)] * len(box)
            t = optimize.minimize(
                x0=t, method="SLSQP", bounds=bounds, constraints=equalities + shifted, tol=1e-12, **goal
            ).x
            t = _onto(equalities, t)
            point = middle + radius * t
            hopeless = (
                any(own["fun"](t) < -1e-4 for own in inequalities) or not cost(point[None])[0] < self.cost
            )
            if hopeless or self.offer(point):
                return

    def shorten(self, allowance: float) -> None:
        """Prefer the point's shortest rounding that is proved safe and costs at most `allowance` more."""
        if self.best is not None:
            least, point = self.best
            for digits in range(1, 16):
                own = tuple(_rounded(np.array(point), digits, np.ptp(self._limits, axis=0)).tolist())
                if (cost := self._program().proved_cost(own)) is not None and cost <= least + Fraction(
                    allowance
                ):
                    self.best = cost, own
                    return


def polynomial_cost(polynomial: Polynomial, sign: int) -> Function:
    return lambda points: sign * evaluate(polynomial, points)


def _less(function: Callable[[np.ndarray], np.ndarray], margin: float, t: np.ndarray) -> np.ndarray:
    return function(t) - margin


def _onto(equalities: list[dict], t: np.ndarray) -> np.ndarray:
    """Newton steps onto the equalities, moving only the coordinates that are not at a limit."""
    for _ in range(3 if equalities and np.isfinite(t).all() else 0):
        slopes = np.array([own["jac"](t) for own in equalities]) * (np.abs(t) < 1 - 1e-8)
        t = t - np.linalg.lstsq(slopes, [own["fun"](t) for own in equalities])[0]
    return t


def _rounded(point: np.ndarray, digits: int, scales: np.ndarray | None = None) -> np.ndarray:
    """To this many digits of `scales`, or of each coordinate."""
    sizes = np.maximum(np.abs(point) if scales is None else scales, 1e-300)
    places = digits - 1 - np.floor(np.log10(sizes)).astype(int)
    return np.array([round(x, n) + 0.0 for x, n in zip(point.tolist(), places.tolist(), strict=True)])
