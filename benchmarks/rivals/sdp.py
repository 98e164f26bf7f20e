"""An SDP as plain arrays, which every rival can take."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Sdp(NamedTuple):
    """Maximise objective·y + offset, with equalities y = right and each block of constant + linear y ⪰ 0."""

    objective: np.ndarray
    offset: float
    sides: list[int]
    constant: np.ndarray
    linear: sparse.csr_array
    equalities: sparse.csr_array
    right: np.ndarray
