"""The inequalities as CVXOPT sees them: the linear map G, and the scaling W of an iteration.

Symmetric matrices are passed around packed: one triangle, with the entries off the diagonal times √2.
"""

import itertools
from typing import Any

import numpy as np

from polydsl.sdp.layout import Layout


class Cone:
    def __init__(self, layout: Layout) -> None:
        twins = []
        for side, start in zip(layout.sides, layout.starts, strict=False):
            i, j = np.ogrid[:side, :side]
            twins.append((start + np.minimum(i, j) * side + np.maximum(i, j)).ravel())
        # The triangle that is kept is the one that CVXOPT maintains.
        self._kept, self._places, counts = np.unique(np.concatenate(twins), return_inverse=True, return_counts=True)
        self._weights = np.sqrt(counts)
        self.matrix = layout.matrix[self._kept]
        self.matrix.data *= -np.repeat(self._weights, np.diff(self.matrix.indptr))
        self.transposed = self.matrix.T
        # Neighbouring matrices of one size are multiplied as one stack.
        sizes = [len(list(run)) for _, run in itertools.groupby(layout.sides)]
        runs = list(itertools.pairwise(itertools.accumulate(sizes, initial=0)))
        self.runs = [(slice(*run), slice(*layout.starts[list(run)])) for run in runs]

    def pack(self, entries: np.ndarray) -> np.ndarray:
        return np.take(entries, self._kept, axis=-1) * self._weights

    def unpack(self, packed: np.ndarray) -> np.ndarray:
        return np.take(packed / self._weights, self._places, axis=-1)


class Scaling:
    """W⁻ᵀ maps each matrix S to Rᵀ S R."""

    def __init__(self, cone: Cone, scaling: dict[str, Any]) -> None:
        self._cone = cone
        self.roots = [np.asarray(root) for root in scaling["rti"]]
        self._stacks = [np.array(self.roots[members]) for members, _ in cone.runs]
        self._flipped = [stack.transpose(0, 2, 1).copy() for stack in self._stacks]

    def forward(self, entries: np.ndarray) -> np.ndarray:
        """W⁻ᵀ along the last axis, from unpacked to packed."""
        return self._congruence(entries, self._flipped, self._stacks)

    def adjoint(self, packed: np.ndarray) -> np.ndarray:
        """Gᵀ W⁻¹."""
        return self._cone.transposed @ self._congruence(self._cone.unpack(packed), self._stacks, self._flipped)

    def _congruence(self, entries: np.ndarray, lefts: list[np.ndarray], rights: list[np.ndarray]) -> np.ndarray:
        batch = entries.shape[:-1]
        parts = [
            (left @ entries[..., span].reshape(*batch, *left.shape) @ right).reshape(*batch, left.size)
            for (_, span), left, right in zip(self._cone.runs, lefts, rights, strict=True)
        ]
        return self._cone.pack(np.concatenate(parts, axis=-1))
