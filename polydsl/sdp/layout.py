"""A relaxation's blocks as the matrix inequalities that the solver gets."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from polydsl.relaxation.moments import Relaxation

_SHARED_SIDE = 20
"""Small blocks share the diagonal of one matrix up to this side: each inequality has a fixed cost."""


class Place(NamedTuple):
    """A block occupies these rows and columns of this inequality."""

    inequality: int
    span: slice


class Layout:
    """The flattened inequalities, one after another, are `matrix` y + `constant`. Larger ones come first."""

    def __init__(self, relaxation: Relaxation) -> None:
        blocks = relaxation.blocks
        groups = _packed([len(block.rows) for block in blocks])
        self.sides = [sum(group.values()) for group in groups]
        self.starts = np.cumsum([0, *np.square(self.sides)])
        places, positions = {}, []
        for inequality, (group, side) in enumerate(zip(groups, self.sides, strict=True)):
            offset = 0
            for index, size in group.items():
                rows = np.arange(offset, offset + size)
                places[index] = Place(inequality, slice(offset, offset := offset + size))
                positions.append((self.starts[inequality] + rows[:, None] * side + rows).ravel())
        self.places = [places[index] for index in range(len(blocks))]

        ordered = [blocks[index] for index in places]
        lengths = np.zeros(self.starts[-1] + 1, dtype=np.int64)
        lengths[np.concatenate(positions) + 1] = np.concatenate([np.diff(own.matrix.indptr) for own in ordered])
        values = np.concatenate([-own.matrix.data if own.complement else own.matrix.data for own in ordered])
        columns = np.concatenate([own.matrix.indices for own in ordered])
        shape = (self.starts[-1], len(relaxation.moments))
        self.matrix = sparse.csr_array((values, columns, np.cumsum(lengths)), shape=shape)
        self.constant = np.zeros(self.starts[-1])
        for own, position in zip(ordered, positions, strict=True):
            if own.complement:
                self.constant[position] = own.matrix @ relaxation.reference

    def blocks_of(self, entries: np.ndarray) -> list[np.ndarray]:
        """Each block of the relaxation, cut from flattened inequalities."""
        parts = np.split(entries, self.starts[1:-1])
        squares = [part.reshape(side, side) for part, side in zip(parts, self.sides, strict=True)]
        return [squares[inequality][span, span] for inequality, span in self.places]


def _packed(sizes: list[int]) -> list[dict[int, int]]:
    """First fit, largest first. Each group maps a block's position to its size."""
    groups: list[dict[int, int]] = []
    for index, size in sorted(enumerate(sizes), key=lambda pair: -pair[1]):
        group = next((group for group in groups if sum(group.values()) + size <= _SHARED_SIDE), None)
        if group is None:
            groups.append(group := {})
        group[index] = size
    return sorted(groups, key=lambda group: -sum(group.values()))
