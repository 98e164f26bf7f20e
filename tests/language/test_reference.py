"""docs/language.md agrees with the code."""

import re
from pathlib import Path

import pytest

from polydsl.language import limits
from polydsl.symbolic.measures import FAMILIES

REFERENCE = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
MODELS = re.findall(r"```chance\n(.*?)```", REFERENCE, re.DOTALL)


@pytest.mark.parametrize("text", MODELS, ids=range(len(MODELS)))
def test_its_models_are_clean(parse, text):
    assert parse(text).warnings == ()


@pytest.mark.parametrize("name", [name for name in vars(limits) if name.isupper()])
def test_it_states_each_limit(name):
    assert f"{getattr(limits, name):,}" in re.findall(r"\d+(?:,\d+)*", REFERENCE.partition("## Limits")[2])


def test_it_lists_each_distribution():
    for name, family in FAMILIES.items():
        assert f"`{name}({', '.join(family.parameter_names)})`" in REFERENCE
