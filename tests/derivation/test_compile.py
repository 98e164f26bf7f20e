"""`Model.compile`: the SDPs that `solve` solves, and their θ."""

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import polydsl
from polydsl.relaxation.basis import basis_values

x, w, u, v = sympy.symbols("x w u v")

CORRELATED = """
var x in [0, 1]
random (u, v) ~ normal([1, -2], [[1, 0.6], [0.6, 2]])
chance safe: prob(v <= x*u - 1) >= 0.5
"""


def band(distribution):
    return f"var x in [0, 0.5]\nrandom w ~ {distribution}\nchance safe: prob(w <= x + 0.3) >= 0.5"


def test_one_sdp_for_each_piece_of_each_side_of_each_statement():
    model = polydsl.parse("""
        var x in [-1, 1]
        random w ~ uniform(-1, 1)
        chance rare: prob(w^2 <= x and w >= -x) <= 0.1
        bound sure: prob(w <= 2)
        maximize prob(w <= x)
    """)
    assert [(sdp.statement, sdp.side, sdp.complement) for sdp in model.compile(2)] == [
        ("rare", "inner", False),
        ("rare", "outer", True),
        ("rare", "outer", True),
        ("(objective)", "outer", False),
        ("(objective)", "inner", True),
    ]
    assert [sdp.constraints for sdp in model.compile(2, side="inner")] == [[x - w**2, x + w], [w - x]]


def test_stock_picos_reaches_the_bounds_of_solve():
    model = polydsl.parse("random w ~ normal(1, 2)\nbound p: prob(w^2 <= 2)")
    low, high = model.solve(3)["p"].interval
    event, complement = (sdp.problem.solve().value for sdp in model.compile(3))
    assert (1 - complement, event) == pytest.approx((low, high), abs=1e-5)


def test_the_default_order_is_that_of_solve():
    model = polydsl.parse("random w ~ moments(0, 1, 0, 3, 0, 15)\nbound p: prob(w >= 2)")
    with pytest.warns(UserWarning, match="Carleman"):
        sdps = model.compile()
    assert [(sdp.order, sdp.stokes) for sdp in sdps] == [(3, []), (3, [])]


def test_wrong_arguments_are_refused():
    model = polydsl.parse("random w ~ uniform(0, 2)\nbound p: prob(w^4 + w <= 1)")
    with pytest.raises(polydsl.ModelError, match="too low"):
        model.compile(1)
    with pytest.raises(polydsl.Error, match="side must be"):
        model.inspect(side="left")


def test_no_thetas_without_stokes():
    sdps = polydsl.parse(band("uniform(0, 1)")).compile(3, stokes=False)
    assert [sdp.stokes + sdp.stokes_outside for sdp in sdps] == [[], []]


@pytest.mark.parametrize(
    ("distribution", "density", "support"),
    [
        ("uniform(-1, 2)", stats.uniform(-1, 3).pdf, (-1, 2)),
        ("normal(1, 0.5)", stats.norm(1, 0.5).pdf, (-6, 8)),
        ("gamma(3, 4)", stats.gamma(3, scale=1 / 4).pdf, (0, 20)),
        ("beta(2, 3) on [0.1, 0.9]", stats.beta(2, 3).pdf, (0.1, 0.9)),
        ("density(2 - w^2) on [-1, 1]", lambda t: 2 - t * t, (-1, 1)),
    ],
)
def test_thetas_integrate_to_zero_on_their_side_of_the_boundary(distribution, density, support):
    (sdp,) = polydsl.parse(band(distribution)).compile(3, side="outer")
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def integrals(thetas, low, high):
        points = low + (high - low) * (nodes + 1) / 2
        values = np.broadcast_arrays(points, *sympy.lambdify((x, w), thetas)(0.2, points))[1:]
        return np.array(values) @ (weights * density(points))

    assert integrals(sdp.stokes, support[0], 0.5) == pytest.approx(0, abs=1e-9)
    assert np.abs(integrals(sdp.stokes, support[0], 0.6)).max() > 1e-4
    if sdp.stokes_outside:
        assert integrals(sdp.stokes_outside, 0.5, support[1]) == pytest.approx(0, abs=1e-9)


def test_thetas_of_correlated_normals_are_in_the_users_variables():
    (sdp,) = polydsl.parse(CORRELATED).compile(2, side="outer")
    assert sdp.constraints == [x * u - v - 1]
    thetas = sympy.lambdify((x, u, v), sdp.stokes)
    density = stats.multivariate_normal([1, -2], [[1, 0.6], [0.6, 2]]).pdf
    found = integrate.cubature(
        lambda p: (
            (
                np.array(thetas(0.7, p[:, 0], (second := 0.7 * p[:, 0] - 1 - p[:, 1])))
                * density(np.column_stack([p[:, 0], second]))
            ).T
        ),
        [-8, 0],
        [10, 14],
        atol=1e-8,
    )
    assert len(sdp.stokes) == 8
    assert found.estimate == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        band("gamma(3, 4)"),
        band("uniform(0, 1)"),
        CORRELATED,
        "var x in [1, 3]\nrandom w ~ uniform(0, 1)\nchance safe: prob((x - 2)^2 + w^2 <= 1) >= 0.5",
        "var x, y in [-1, 1]\nbound safe: volume(x^2 + x*y + y^2 <= 1)",
        "random (u, v) ~ density(u^2 + v^2) on [0, 1], [0, 1]\nbound safe: prob(u*v <= 0.3)",
    ],
)
def test_the_thetas_shown_span_the_equalities_of_the_sdp(text):
    """Both are compared as functions, by their values at random points."""
    model, generator = polydsl.parse(text), np.random.default_rng(0)
    statement = model.inspect(3)["safe"]
    pieces = [piece for side in statement.sides for piece in side.pieces]
    for piece, sdp in zip(pieces, model.compile(3), strict=True):
        shown = [theta for own in piece.stokes for _, theta in own]
        assert set(shown) == {*sdp.stokes, *sdp.stokes_outside}
        for flip in piece.sdp.flips:
            shown = [theta + theta.xreplace(flip) for theta in shown]

        names, relaxation = list(statement.box), sdp._plan.relaxation
        centres, scales = np.array(relaxation.standard.frames, dtype=float).T
        points = centres + scales * generator.uniform(-1, 1, (300, len(names)))
        coordinates = [statement.whitening.get(own, own) for own in piece.sdp.variables]
        standard = (values(coordinates, names, points).T - centres) / scales
        basis = basis_values(relaxation.axes, np.array(relaxation.moments), standard)
        held, printed = relaxation.equalities.matrix @ basis.T, values(shown, names, points)

        assert rank(held) == rank(printed) == rank(np.vstack([held, printed])) == piece.sdp.equalities > 0


def values(expressions, names, points):
    rows = sympy.lambdify(names, expressions)(*points.T)
    return np.array([np.broadcast_to(row, len(points)) for row in rows], dtype=float)


def rank(rows):
    lengths = np.linalg.norm(rows, axis=1)
    return np.linalg.matrix_rank(rows[lengths > 1e-9] / lengths[lengths > 1e-9, None], tol=1e-9)
