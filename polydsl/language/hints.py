"""Guesses at what a user meant, which several checks share."""

import itertools
from collections.abc import Sequence

from polydsl.language.syntax import Expression, Number


def decimal_comma(items: Sequence[Expression]) -> str | None:
    """A hint if two of these comma-separated items look like the halves of one number, as in 0,5."""
    for first, second in itertools.pairwise(items):
        *_, whole = first.walk()
        decimals = next((part for part in second.walk() if not part.operands), None)
        if not (isinstance(whole, Number) and isinstance(decimals, Number)):
            continue
        line, column = whole.position
        adjacent = decimals.position == (line, column + len(whole.text) + 1)
        if adjacent and whole.text.isdigit() and decimals.text.isdigit():
            return f"if `{whole.text},{decimals.text}` is one number, write `{whole.text}.{decimals.text}`"
    return None
