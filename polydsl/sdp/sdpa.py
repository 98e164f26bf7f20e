"""A relaxation in the SDPA sparse format: minimise c·x such that Σ x_i F_i - F_0 ⪰ 0.

The format has no equalities, and a pair of inequalities for each would leave no interior. They are solved
instead: y = origin + basis x, where x is as many of the moments as the equalities leave free.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from polydsl.relaxation.moments import Equalities, Relaxation
from polydsl.sdp.problem import SLACK

_NOISE = 1e-14
"""Below this, an entry is the rounding error of a zero: the basis is orthonormal, and weights have size 1."""


class Sdpa(NamedTuple):
    """The relaxation's optimum is `constant` minus this problem's."""

    constant: float
    costs: np.ndarray
    sides: list[int]
    blocks: list[sparse.coo_array]
    """Row i of each holds the upper triangle of that block of F_i."""

    def text(self, comments: Iterable[str]) -> str:
        """The file. Each comment must be one line."""
        counts = (len(self.costs), len(self.sides), " ".join(map(str, self.sides)))
        head = [*(f"* {comment}" for comment in comments), *counts, " ".join(map(repr, self.costs.tolist()))]
        return "".join([*(f"{line}\n" for line in head), *self._entries()])

    def _entries(self) -> Iterator[str]:
        for number, (side, block) in enumerate(zip(self.sides, self.blocks, strict=True), 1):
            places = [f"{number} {i + 1} {j + 1}" for i, j in zip(*np.triu_indices(side), strict=True)]
            entries = zip(block.row.tolist(), block.col.tolist(), block.data.tolist(), strict=True)
            yield "".join(f"{matrix} {places[place]} {value:.15g}\n" for matrix, place, value in entries)


def sdpa_form(relaxation: Relaxation) -> Sdpa:
    """The problem of `picos_problem`, slack included, with its equalities eliminated."""
    origin, basis = _solutions(relaxation.equalities)
    costs, sides, blocks = 0.0 - basis[[0]].toarray()[0], [], []
    for block in relaxation.blocks:
        sides.append(side := len(block.rows))
        upper = np.ravel_multi_index(np.triu_indices(side), (side, side))
        linear, constant = block.matrix[upper], SLACK * np.eye(side).ravel()[upper]
        if block.complement:
            linear, constant = -linear, constant + linear @ relaxation.reference
        blocks.append(_pruned(sparse.vstack([-(linear @ origin + constant)[None], (linear @ basis).T])))
    if not len(costs):  # The format needs a variable: minimising one that is non-negative adds nothing.
        costs, sides, blocks = np.ones(1), [*sides, 1], [*blocks, sparse.coo_array([[0.0], [1.0]])]
    return Sdpa(float(origin[0]), costs, sides, blocks)


def most_entries(relaxation: Relaxation) -> int:
    """About how many lines the file can have. Eliminating equalities fills the matrices in."""
    rank = len(relaxation.equalities.right)
    if not rank:
        return sum(block.matrix.nnz for block in relaxation.blocks) // 2
    return (len(relaxation.moments) - rank) * sum(len(block.rows) ** 2 for block in relaxation.blocks) // 2


def _solutions(equalities: Equalities) -> tuple[np.ndarray, sparse.csr_array]:
    """The origin and the basis. Pivoting picks free moments on which the others depend mildly."""
    rank, count = equalities.matrix.shape
    if not rank:
        return np.zeros(count), sparse.eye_array(count, format="csr")
    spanned, null = np.hsplit(equalities.orthogonal, [rank])
    origin = spanned @ linalg.solve_triangular(equalities.triangular, equalities.right, trans="T")
    free = np.sort(linalg.qr(null.T, mode="r", pivoting=True)[1][: count - rank])
    basis = np.linalg.solve(null[free].T, null.T).T
    return origin - basis @ origin[free], sparse.csr_array(_pruned(sparse.coo_array(basis)))


def _pruned(matrix: sparse.sparray) -> sparse.coo_array:
    rows = sparse.csr_array(matrix)
    rows.data[np.abs(rows.data) < _NOISE] = 0
    rows.eliminate_zeros()
    rows.sort_indices()
    return rows.tocoo()
