"""From one basic set on one cell to numeric blocks and equalities."""
