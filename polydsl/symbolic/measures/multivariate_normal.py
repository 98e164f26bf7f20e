"""Correlated normal variables, which are always whitened into independent ones."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from polydsl.symbolic.boxes import number_text
from polydsl.symbolic.measures.base import DistributionError, Factor, Factorisation, Measure
from polydsl.symbolic.measures.families import ExponentialPower


@dataclass(frozen=True)
class MultivariateNormal(Measure):
    mean: tuple[Fraction, ...]
    covariance: tuple[tuple[Fraction, ...], ...]

    def __post_init__(self) -> None:
        if self.covariance != tuple(zip(*self.covariance, strict=True)):
            raise DistributionError("the covariance must be symmetric and positive definite: it is not symmetric", 1)
        self.factorise(range(self.dimension))

    @property
    def dimension(self) -> int:
        return len(self.mean)

    def describe(self) -> str:
        mean, *rows = (f"[{', '.join(map(number_text, row))}]" for row in (self.mean, *self.covariance))
        return f"normal(mean {mean}, covariance [{', '.join(rows)}])"

    def factorise(self, used: Sequence[int]) -> Factorisation:
        """Covariance = L D Lᵀ on the used variables: L mixes, and D holds the variances, exactly."""
        rest = {(i, j): self.covariance[i][j] for i in used for j in used}
        factors: dict[tuple[int, ...], Factor] = {}
        mixing: dict[tuple[int, int], Fraction] = {}
        for position, j in enumerate(used):
            variance, later = rest[j, j], used[position + 1 :]
            if variance <= 0:
                raise DistributionError(
                    f"the covariance is not positive definite: its leading {position + 1} × {position + 1} "
                    "block has no positive determinant",
                    1,
                )
            factors[(j,)] = ExponentialPower(self.mean[j], 1 / (2 * variance), 2)
            mixing |= {(i, j): rest[i, j] / variance for i in later if rest[i, j]}
            for i, k in itertools.product(later, repeat=2):
                rest[i, k] -= rest[i, j] * rest[j, k] / variance
        return Factorisation(factors, mixing)
