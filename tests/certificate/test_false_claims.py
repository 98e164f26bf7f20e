"""Each kind of false claim is rejected by the step of the proof that it breaks."""

import warnings
from fractions import Fraction

import pytest

import polydsl

TOO_TIGHT = "bound is tighter than its proof shows"


def cells(data):
    (found,) = data["cells"].values()
    return found


def last_enclosure(data):
    return next(cell["enclosure"] for cell in reversed(cells(data)) if cell["enclosure"])


def strip(data):
    return last_enclosure(data)["strips"][0]


def shift(series, amount):
    constant = next(index for index, powers in enumerate(series["exponents"]) if not any(powers))
    series["coefficients"][constant] += amount


@pytest.mark.parametrize("name", ["single", "union", "atoms", "volume", "quadrature", "refined", "likeliest"])
@pytest.mark.parametrize(("side", "amount"), [("upper", -1e-9), ("lower", 1e-9)])
def test_a_tightened_bound(saved, rejection, name, side, amount):
    data = saved(name)
    shift(last_enclosure(data)[side], amount)
    assert f"its {side} {TOO_TIGHT}, by 1e-09" in rejection(data)


def test_a_loosened_bound_is_still_true(saved, write):
    data = saved("union")
    before = polydsl.load_result(write(data))["p"].interval[1]
    shift(last_enclosure(data)["upper"], 0.125)
    polydsl.verify(path := write(data))
    assert polydsl.load_result(path)["p"].interval[1] == pytest.approx(before + 0.125)


def test_a_tilted_bound(saved, rejection):
    data = saved("single")
    last_enclosure(data)["upper"]["coefficients"][-1] += 1e-6
    assert TOO_TIGHT in rejection(data)


def test_a_true_bound_that_floats_cannot_evaluate(saved, rejection):
    data = saved("single")
    cells(data)[0]["enclosure"]["lower"] = {"exponents": [[0], [1]], "coefficients": [-1e20, 1e20]}
    assert "no room for rounding" in rejection(data)


def test_a_changed_multiplier(saved, rejection):
    data = saved("single")
    strip(data)["event"][0]["multipliers"][0]["coefficients"][0] += 1e-3
    assert f"upper {TOO_TIGHT}" in rejection(data)


def test_a_changed_gram_factor(saved, rejection):
    data = saved("single")
    strip(data)["complement"][0]["grams"][0]["factor"][0][0] += 0.01
    assert f"lower {TOO_TIGHT}" in rejection(data)


def test_a_proof_for_the_other_side(saved, rejection):
    data = saved("single")
    own = strip(data)
    own["event"], own["complement"] = own["complement"], own["event"]
    assert "safe is not proved: cell" in rejection(data)


def test_a_missing_cell(saved, rejection):
    data = saved("refined")
    assert cells(data).pop()["parent"] == cells(data)[-1]["parent"]
    assert "its children do not cover it" in rejection(data)


def test_a_smaller_box(saved, rejection):
    data = saved("single")
    data["model"] = data["model"].replace("[-1, 1]", "[-1, 2]")
    assert "the first cell is not the box of the decisions" in rejection(data)


def test_a_missing_piece(saved, rejection):
    data = saved("union")
    strip(data)["event"].pop()
    assert "covering the event takes 2 pieces, but 1 are proved" in rejection(data)


def narrowed(data):
    """An enclosure, and the sliver that is cut from the top of its strip."""
    enclosure = next(
        cell["enclosure"]
        for cell in reversed(cells(data))
        if cell["enclosure"] and ["inf" in str(own["box"]) for own in cell["enclosure"]["strips"]] == [False]
    )
    (side,) = enclosure["strips"][0]["box"]
    low, high = map(Fraction, side)
    side[1] = str(low + (high - low) / 100)
    return enclosure, [[side[1], str(high)]]


def test_a_narrowed_strip(saved, rejection):
    narrowed(data := saved("refined"))
    assert "its strips do not cover the noise that was undecided" in rejection(data)


@pytest.mark.parametrize(("key", "truth"), [("inside", "true"), ("outside", "false")])
def test_a_narrowed_strip_whose_rest_is_called_decided(saved, rejection, key, truth):
    enclosure, rest = narrowed(data := saved("refined"))
    enclosure[key].append(rest)
    assert f"the event is not proved {truth} for noise in" in rejection(data)


def test_a_strip_of_a_law_that_has_no_masses(saved, rejection):
    data = saved("atoms")
    strip(data)["box"] = [["1", "inf"]]
    last_enclosure(data)["outside"].append([["-inf", "1"]])
    assert "a noise that cannot be conditioned" in rejection(data)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("union", "normal(0, 1)", "normal(0, 1.001)"),
        ("refined", "normal(0, 1)", "normal(0.001, 1)"),
        ("single", "uniform(0, 1)", "beta(1, 1.001)"),
        ("atoms", "moments(0, 1)", "moments(0, 1.001)"),
        ("quadrature", "- v^4", "- 1.001*v^4"),
        ("single", "0.81", "0.8"),
    ],
)
def test_an_altered_distribution_or_event(saved, rejection, name, old, new):
    data = saved(name)
    data["model"] = data["model"].replace(old, new)
    assert TOO_TIGHT in rejection(data)


def test_a_proof_that_needs_moments_the_model_does_not_give(saved, rejection):
    data = saved("atoms")
    (table,) = strip(data)["event"][0]["recurrences"]
    table += table
    assert "the known moments" in rejection(data)


@pytest.mark.parametrize("step", [1e249, 5e-324])
def test_a_basis_beyond_the_range_of_floats(saved, rejection, step):
    data = saved("single")
    proof = strip(data)["event"][0]
    proof["recurrences"] = [[[0, step]] * len(table) for table in proof["recurrences"]]
    proof["grams"][0] |= {"rows": [[0, 1]], "factor": [[1]]}
    assert "safe is not proved" in rejection(data)


@pytest.mark.parametrize("frames", [[], [["0", "1"]], [["0", "1"]] * 3])
def test_a_proof_with_the_wrong_number_of_frames(saved, rejection, frames):
    data = saved("quadrature")
    strip(data)["event"][0]["frames"] = frames
    assert "that its piece does not have" in rejection(data)


@pytest.mark.parametrize(("name", "better"), [("optimum", -1), ("rough optimum", -1), ("likeliest", 1)])
def test_an_improved_value(saved, rejection, name, better):
    data = saved(name)
    data["optimum"]["value"] += better * 1e-9
    assert "the optimum is not proved: its point attains" in rejection(data)


@pytest.mark.parametrize(("name", "better"), [("optimum", -1), ("rough optimum", -1), ("likeliest", 1)])
def test_an_improved_bound(saved, rejection, name, better):
    data = saved(name)
    data["optimum"]["bound"] -= better * 0.1
    assert "its bound is tighter than one box's proof" in rejection(data)


@pytest.mark.parametrize("x", [1.28, 2.01, 4.0], ids=["risky", "past the constraint", "outside the box"])
def test_a_point_that_is_not_safe(saved, rejection, x):
    data = saved("optimum")
    data["optimum"] |= {"point": [x], "value": x}
    assert "its point is not proved safe" in rejection(data)


def test_a_missing_box_of_the_optimum(saved, rejection):
    data = saved("optimum")
    data["optimum"]["boxes"].pop()
    assert "its boxes do not cover the decisions" in rejection(data)


@pytest.mark.parametrize(
    ("excluded", "term", "cause"),
    [
        (False, None, "its bound is tighter"),
        (True, None, "not proved free of safe decisions"),
        (True, (None, 0, -1.0), "negative multiplier"),
        (True, ("safe", 0, -1.0), "negative multiplier"),
        (True, (None, 1, 1.0), "a constraint that the model does not have"),
        (True, ("", 0, 1.0), "a constraint that the model does not have"),
        (True, ("safe", -1, 1.0), "a cell that does not contain it"),
    ],
)
def test_a_false_claim_of_infeasibility(saved, rejection, excluded, term, cause):
    data = saved("optimum")
    terms = (
        [{"statement": term[0], "index": term[1] % len(cells(data)), "strip": None, "multiplier": term[2]}]
        if term
        else []
    )
    box = {"box": [["-3", "3"]], "excluded": excluded, "terms": terms, "cell": None}
    data["optimum"] = {"point": None, "value": None, "bound": None, "boxes": [box]}
    assert cause in rejection(data)


@pytest.mark.parametrize(
    ("law", "assumption"),
    [
        ("density(exp(-u^4 + 1.999*u^2*v^2 - v^4))", "as accurate as quadrature suggests"),
        ("density((u^2 - v)^2 + (3*u - 1)^2) on [0, 1], [0, 1]", "is nowhere negative"),
    ],
)
def test_no_proof_is_claimed_on_an_assumption(tmp_path, law, assumption):
    with warnings.catch_warnings(action="ignore"):
        result = polydsl.parse(f"random (u, v) ~ {law}\nbound p: prob(u >= 0.5)").solve(order=2, jobs=1)
    result.save(path := tmp_path / "result.json")
    assert result.warnings
    with pytest.raises(polydsl.CertificateError, match=f"no proof: every claim holds if .* {assumption}"):
        polydsl.verify(path)
