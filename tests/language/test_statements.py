import pickle
from fractions import Fraction

import pytest

from polydsl.language.model import Constraint
from polydsl.symbolic.boxes import Interval
from polydsl.symbolic.events import ALWAYS, NEVER, AllOf, AnyOf, Comparison
from polydsl.symbolic.polynomials import polynomial_ring

HEAD = "var x in [-1, 1]\nrandom w ~ uniform(0, 1)\nset Low = { w <= x }\n"
x, w = polynomial_ring(["x", "w"]).gens
LOW, POSITIVE, SMALL = Comparison(x - w, False), Comparison(x, True), Comparison(1 - w, False)


def test_the_ring_has_the_decisions_first(parse):
    model = parse(
        "random v ~ normal(0, 1)\nvar b, a in [0, 1]\nrandom u ~ normal(0, 1)\nvar c in [-2, 1/2]\n"
        "maximize prob(a + b + c >= u + v)"
    )
    assert model.ring == polynomial_ring(["b", "a", "c", "v", "u"])
    assert model.decisions == ("b", "a", "c")
    assert model.box == (Interval(0, 1), Interval(0, 1), Interval(-2, Fraction(1, 2)))
    assert [vector.names for vector in model.randoms] == [("v",), ("u",)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("w <= x", LOW),
        ("x >= w", LOW),
        ("x > 0", POSITIVE),
        ("0 < x", POSITIVE),
        ("{ Low }", LOW),
        ("not not Low", LOW),
        ("not w > x", LOW),
        ("w <= x <= 1", AllOf((LOW, Comparison(1 - x, False)))),
        ("Low, x > 0", AllOf((LOW, POSITIVE))),
        ("{ Low, x > 0, }", AllOf((LOW, POSITIVE))),
        ("Low or x > 0 and w <= 1", AnyOf((LOW, AllOf((POSITIVE, SMALL))))),
        ("Low ∨ x > 0 ∧ ¬(w > 1)", AnyOf((LOW, AllOf((POSITIVE, SMALL))))),
        ("(Low or x > 0) and (w) <= 1", AllOf((AnyOf((LOW, POSITIVE)), SMALL))),
        ("{ Low or x > 0, w <= 1 }", AllOf((AnyOf((LOW, POSITIVE)), SMALL))),
        ("not x <= 0 and Low", AllOf((POSITIVE, LOW))),
        ("not (x <= 0 and w > 1)", AnyOf((POSITIVE, SMALL))),
        ("w - w >= 0", ALWAYS),
        ("w - w > 0", NEVER),
    ],
)
def test_events(parse, text, expected):
    assert parse(f"{HEAD}maximize prob({text})").objective.event == expected


@pytest.mark.parametrize(
    ("text", "at_least", "level"),
    [
        ("prob(Low) >= 95%", True, Fraction(19, 20)),
        ("prob(Low) <= 1 - 0.99", False, Fraction(1, 100)),
        ("0 <= prob(Low)", True, 0),
        ("1 >= prob(Low)", False, 1),
    ],
)
def test_chance_statements(parse, text, at_least, level):
    (chance,) = parse(f"{HEAD}chance Low: {text}").statements
    assert (chance.name, chance.event, chance.at_least, chance.level) == ("Low", LOW, at_least, level)
    assert chance.position == (4, 1)


def test_bounds_keep_their_order(parse):
    model = parse(f"{HEAD}bound size: volume(x > 0)\nbound odds: prob(w <= 1)")
    assert [(bound.name, bound.event, bound.is_volume) for bound in model.statements] == [
        ("size", POSITIVE, True),
        ("odds", SMALL, False),
    ]


def test_constraints(parse):
    model = parse(f"{HEAD}subject to 0 <= x <= 1/2, x^2 == 1 and 1 <= 2\nsubject to x = 0\nminimize x")
    assert model.constraints == (
        Constraint(x, False),
        Constraint((1 - 2 * x) / 2, False),
        Constraint(x**2 - 1, True),
        Constraint(x, True),
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("minimize x + 1", (False, x + 1, None)),
        ("maximise -x", (True, -x, None)),
        ("minimise prob(Low)", (False, None, LOW)),
        ("maximize prob(Low)", (True, None, LOW)),
    ],
)
def test_objectives(parse, text, expected):
    objective = parse(HEAD + text).objective
    assert (objective.maximize, objective.polynomial, objective.event) == expected


def test_a_variable_is_unused_unless_a_question_depends_on_it(parse):
    assert parse(f"{HEAD}maximize prob(Low)").warnings == ()
    assert parse(f"{HEAD}minimize x").warnings == (
        "m.chance:2:8: warning: `w` is unused: no event, constraint or objective depends on it",
    )


def test_constraints_without_an_objective_draw_a_warning(parse):
    (warning,) = parse(f"{HEAD}subject to x >= 0\nchance c: prob(Low) >= 0.5").warnings
    assert warning.startswith("m.chance:4:1: warning: `subject to` has no effect")


def test_an_interval_that_seems_meant_to_stretch_a_law_draws_a_warning(parse):
    (warning,) = parse("random w ~ beta(2, 5) on [0, 200]\nbound b: prob(w <= 50)").warnings
    assert warning.startswith("m.chance:1:26: warning: beta(a 2, b 5) lies in [0, 1], and `on` only cuts")
    assert parse("random w ~ beta(2, 5) on [0, 0.5]\nbound b: prob(w <= 0.1)").warnings == ()


def test_a_model_can_be_sent_to_another_process(parse):
    model = parse(f"param a = 1\n{HEAD}chance c: prob(Low) >= 0.5\nminimize a*x", {"a": 2})
    assert pickle.loads(pickle.dumps(model)) == model
