import pytest

from polydsl.errors import ModelError
from polydsl.language.checker import parse_model
from polydsl.language.source import Source


@pytest.fixture
def parse():
    """The checked model of a text."""
    return lambda text, params=None: parse_model(Source(text, "m.chance"), params)


@pytest.fixture
def refusal(parse):
    """The message with which a text is refused."""

    def message(text, params=None):
        with pytest.raises(ModelError) as caught:
            parse(text, params)
        return str(caught.value)

    return message


@pytest.fixture
def meaning():
    """All that a checked model says, without the places where it says it."""

    def summary(model):
        parts = [*model.randoms, *model.statements, *model.constraints, *filter(None, [model.objective])]
        return model.ring, model.box, model.parameters, [vars(part) | {"position": None} for part in parts]

    return summary
