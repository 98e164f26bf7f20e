"""The stacked blocks as CVXOPT sees them: the linear map G, and the scaling W of an iteration."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from polydsl.relaxation.moments import Relaxation


class Run(NamedTuple):
    """Neighbouring blocks of one size, which are multiplied as one stack."""

    blocks: slice
    entries: slice
    side: int


class Cone:
    def __init__(self, relaxation: Relaxation) -> None:
        blocks = relaxation.blocks
        self.matrix = sparse.vstack([b.matrix if b.complement else -b.matrix for b in blocks], format="csr")
        self.transposed = self.matrix.T
        self.runs, mirrors, first, start = [], [], 0, 0
        for side, run in itertools.groupby(len(block.rows) for block in blocks):
            count, (i, j) = len(list(run)), np.ogrid[:side, :side]
            twins = (np.minimum(i, j) * side + np.maximum(i, j)).ravel()
            mirrors.append((start + side**2 * np.arange(count)[:, None] + twins).ravel())
            self.runs.append(Run(slice(first, first + count), slice(start, start + count * side**2), side))
            first, start = first + count, start + count * side**2
        self.mirror = np.concatenate(mirrors)
        """For each entry, its twin in the one triangle that CVXOPT maintains."""


class Scaling:
    """W⁻ᵀ maps each block S to Rᵀ S R."""

    def __init__(self, cone: Cone, scaling: dict[str, Any]) -> None:
        self.cone = cone
        self.roots = [np.asarray(root) for root in scaling["rti"]]
        self._stacks = [np.array(self.roots[run.blocks]) for run in cone.runs]
        self._flipped = [stack.transpose(0, 2, 1).copy() for stack in self._stacks]

    def forward(self, entries: np.ndarray) -> np.ndarray:
        """W⁻ᵀ along the last axis."""
        return self._congruence(entries, self._flipped, self._stacks)

    def adjoint(self, entries: np.ndarray) -> np.ndarray:
        """Gᵀ W⁻¹."""
        return self.cone.transposed @ self._congruence(entries, self._stacks, self._flipped)

    def _congruence(
        self, entries: np.ndarray, lefts: list[np.ndarray], rights: list[np.ndarray]
    ) -> np.ndarray:
        batch = entries.shape[:-1]
        parts = [
            (left @ entries[..., run.entries].reshape(*batch, *left.shape) @ right).reshape(*batch, left.size)
            for run, left, right in zip(self.cone.runs, lefts, rights, strict=True)
        ]
        return np.concatenate(parts, axis=-1)
