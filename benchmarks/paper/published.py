"""The numbers in Lasserre, "Representation of chance-constraints with strong asymptotic guarantees" (2017).

Each row holds the lower order without Stokes constraints and with them, then the higher order likewise.
"""

from typing import NamedTuple


class Published(NamedTuple):
    orders: tuple[int, int]
    rows: dict[float, tuple[float, float, float, float]]

    @property
    def columns(self) -> list[tuple[int, bool]]:
        """The order of each column, and whether it has Stokes constraints."""
        return [(order, stokes) for order in self.orders for stokes in (False, True)]


TABLE_I = Published(
    (3, 4),
    {
        1.4: (5.71, 3.55, 5.38, 3.27),
        1.3: (5.38, 3.41, 5.04, 3.21),
        1.2: (5.02, 3.31, 4.70, 3.18),
        1.1: (4.56, 3.25, 4.32, 3.16),
        1.0: (3.91, 3.20, 3.87, 3.15),
    },
)
"""Upper bounds on the area of the unit disk, by the half-width of its box."""

TABLE_II = Published(
    (4, 8),
    {0.75: (13, 3.8, 6.3, 0.7), 0.5: (16.6, 2.1, 9.8, 0.2), 0.25: (26.6, 6.5, 18.5, 1.0), 0: (44.7, 22.7, 31.2, 8.2)},
)
"""Example 3.5: the excess length of the outer set in per cent, by the risk."""

TABLE_III = Published((7, 10), {0.7: (2.3, 0.4, 2.3, 0.2), 0.4: (30, 10, 26, 5.5), 0.1: (52, 24, 46, 16)})
"""The same for Example 3.6."""

FIGURE_ORDER = 10
FIGURE_RISKS = {1: 0.01, 2: 0.05}
"""Example 3.7, by the number of the figure."""
