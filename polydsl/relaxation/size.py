"""What a relaxation will need, told before it is built."""

import math
from dataclasses import dataclass
from functools import cached_property

from polydsl.relaxation.basis import reference_basis
from polydsl.relaxation.moments import half_degree
from polydsl.relaxation.symmetry import symmetry_of
from polydsl.symbolic.standard import StandardSet

HIGHEST_ORDER = 50

_BYTES_AN_ENTRY = 130
"""PICOS and CVXOPT hold several copies of each sparse entry."""


@dataclass(frozen=True)
class Size:
    standard: StandardSet

    @property
    def lowest_order(self) -> int:
        return max(map(half_degree, self.standard.constraints))

    @property
    def known_order(self) -> float:
        """The highest order for which the moments are known."""
        known = min((law.factor.known_degree for law in self.standard.laws), default=math.inf)
        return known if known == math.inf else known // 2

    @cached_property
    def _classes(self) -> int:
        axes, means = reference_basis(self.standard, 2 * int(min(2, self.known_order)))
        return 2 ** (len(axes) - symmetry_of(self.standard, axes, means).rank)

    def moments(self, order: int) -> float:
        count = self.standard.dimension
        return max(math.comb(count + 2 * order, count) / self._classes, math.comb(count + order, count))

    def _entries(self, order: int) -> float:
        """About how many coefficients the blocks hold in all."""
        count, total = self.standard.dimension, 0.0
        skewed = sum(bool(axis.centres.any()) for axis in reference_basis(self.standard, 2)[0])
        for weight in (*self.standard.weights(False), *self.standard.weights(True)):
            room = order - half_degree(weight)
            # b_i b_j has min(i, j) + 1 terms, or twice as many on a skewed axis.
            typical = room / (2 * count + 1)
            terms = (1 + typical) ** (count - skewed) * (1 + 2 * typical) ** skewed * (2 * len(weight) - 1)
            total += math.comb(count + room, count) ** 2 / self._classes * min(terms, self.moments(order))
        return total

    def memory(self, order: int) -> float:
        """Bytes, roughly."""
        return 2e8 + 8 * 14 * self.moments(order) ** 2 + _BYTES_AN_ENTRY * self._entries(order)

    def seconds(self, order: int) -> float:
        """A rough cost on one core, good enough to choose an order by."""
        moments = self.moments(order)
        return 0.03 + (moments / 400) ** 2 + (moments / 700) ** 3 + self._entries(order) / 5e5
