import warnings
from functools import cache

import pytest

import polydsl


@cache
def _solved(text, order=2, **settings):
    if "prob(" in text and "random" not in text:
        text = f"random w ~ uniform(0, 1)\n{text}"
    with warnings.catch_warnings(action="ignore"):
        return polydsl.parse(text).solve(order, jobs=1, **settings)


@pytest.fixture
def solved():
    """Solve a small model. Unless it declares its own noise, `w` is uniform on [0, 1]."""
    return _solved
