from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy

MODEL = "param unit = 2\nparam width = 1\nparam twice = 2*width\nvar x in [-3, twice]\nminimize x"


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("95%", Fraction(19, 20)),
        (" 1/3\n", Fraction(1, 3)),
        ("unit^3", 8),
        ("−0.5", Fraction(-1, 2)),
        (3, 3),
        (0.1, Fraction(1, 10)),
        (1e-9, Fraction(1, 10**9)),
        (Fraction(-1, 3), Fraction(-1, 3)),
        (Decimal("1.5E+3"), 1500),
        (np.float64(0.7), Fraction(7, 10)),
        (np.float32(0.7), Fraction(7, 10)),
        (np.int64(4), 4),
        (sympy.Rational(2, 7), Fraction(2, 7)),
    ],
)
def test_a_given_value_is_exact_and_reaches_all_that_depends_on_it(parse, value, expected):
    model = parse(MODEL, {"width": value})
    assert model.parameters == {"unit": 2, "width": expected, "twice": 2 * expected}
    assert model.box[0].high == 2 * expected
    assert isinstance(model.overrides["width"], str)
    assert parse(MODEL, model.overrides) == model


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("", "it is empty"),
        ("0,7", "write `0.7`"),
        ("1 +", "stops short"),
        ("wide", "`wide` is not declared"),
        ("1/0", "divides by zero"),
        ("# nothing", "expected a number"),
        ("1\n2", "must be one expression"),
        ("1\nminimize x", "must be one expression"),
        (float("nan"), "must be finite"),
        (Decimal("Infinity"), "must be finite"),
        pytest.param(10**5000, "too long", id="huge"),
        (True, "not bool"),
        (None, "not NoneType"),
        (1j, "not complex"),
    ],
)
def test_a_wrong_value_is_blamed_on_its_parameter(refusal, value, words):
    message = refusal(MODEL, {"width": value})
    assert message.startswith("m.chance: error: in the value given for `width`: ")
    assert words in message


@pytest.mark.parametrize(
    ("name", "words"),
    [("widht", "did you mean `width`?"), ("q", "it has `unit`, `width` and `twice`"), ("x", "is a decision")],
)
def test_only_parameters_take_values(refusal, name, words):
    assert words in refusal(MODEL, {name: 1})
