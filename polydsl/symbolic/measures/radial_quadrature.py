"""Moments of exp(-q) by quadrature in high precision.

With q homogeneous of degree m in n variables, integrating along rays leaves an integral over the surface
of the cube:  ∫ w^e exp(-q) dw = Γ(s)/m ∮ w^e q^-s,  s = (|e| + n)/m.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq

from polydsl.errors import SolveError
from polydsl.symbolic.balls import bits_for, precision
from polydsl.symbolic.measures.base import Moments
from polydsl.symbolic.measures.gauss_error import Ellipse, widest_ellipse
from polydsl.symbolic.polynomials import Exponents, Polynomial, as_fmpq, exponents_up_to, total_degree

_GOOD_BITS = 80
_USABLE_BITS = 40
_PROOF_BITS = 100
"""An error bound is used if it falls by this many bits within the nodes allowed."""
_MOST_POINTS = 65_000
_MOST_NODES = 700


def is_enclosed(exponent: Polynomial) -> bool:
    """Whether the balls from `radial_moments` are proved to hold the moments."""
    return _ellipse(exponent) is not None


@lru_cache(maxsize=32)
def radial_moments(exponent: Polynomial, degree: int) -> Moments:
    """Normalised moments. Unless `is_enclosed`, each radius is only the change from a coarser rule."""
    most, ellipse = _most_nodes(exponent), _ellipse(exponent)
    rules = _estimated(exponent, degree) if ellipse is None else _enclosed(exponent, degree, ellipse)
    with precision(bits_for(degree)):
        for nodes, integrals in rules:
            mass = integrals[(0,) * exponent.ring.ngens]
            moments = {e: value / mass for e, value in integrals.items()}
            accuracy = min(value.rel_one_accuracy_bits() for value in moments.values())
            if accuracy >= (_GOOD_BITS if nodes < most else _USABLE_BITS):
                return moments
    raise SolveError(f"the moments of exp({-exponent}) could not be computed to 12 digits")


def _most_nodes(exponent: Polynomial) -> int:
    return min(_MOST_NODES, int(_MOST_POINTS ** (1 / (exponent.ring.ngens - 1))))


def _node_counts(exponent: Polynomial, nodes: int) -> Iterator[int]:
    while nodes < _most_nodes(exponent):
        yield nodes
        nodes = 3 * nodes // 2
    yield _most_nodes(exponent)


@lru_cache(maxsize=32)
def _ellipse(exponent: Polynomial) -> Ellipse | None:
    return widest_ellipse(exponent, 2 ** (_PROOF_BITS / (2 * _most_nodes(exponent))))


def _enclosed(exponent: Polynomial, degree: int, ellipse: Ellipse) -> Iterator[tuple[int, Moments]]:
    dimension, order = exponent.ring.ngens, total_degree(exponent)
    for nodes in _node_counts(exponent, ellipse.nodes_for(_PROOF_BITS + 2 * degree)):
        errors = dict.fromkeys(range(degree + 1), arb(0))
        for total in range(0, degree + 1, 2):
            power = fmpq(total + dimension, order)
            on_face = ellipse.error(nodes, dimension - 1, total, power)
            errors[total] = arb(0, (dimension * arb.gamma_fmpq(power) * on_face).abs_upper())
        yield nodes, {e: value + errors[sum(e)] for e, value in _gauss_rule(exponent, degree, nodes).items()}


def _estimated(exponent: Polynomial, degree: int) -> Iterator[tuple[int, Moments]]:
    counts = _node_counts(exponent, min(32, 3 * _most_nodes(exponent) // 4))
    coarse = _gauss_rule(exponent, degree, next(counts))
    for nodes in counts:
        fine = _gauss_rule(exponent, degree, nodes)
        yield nodes, {e: value + arb(0, abs(value - coarse[e]).upper()) for e, value in fine.items()}
        coarse = fine


def _gauss_rule(exponent: Polynomial, degree: int, nodes: int) -> Moments:
    """Γ(s) times the sum, over the faces w_i = 1, of the rule's value for w^e q^-s."""
    dimension, order = exponent.ring.ngens, total_degree(exponent)
    points, weights = np.array([arb.legendre_p_root(nodes, k, weight=True) for k in range(nodes)], dtype=object).T
    # Products and not `**`, which gives NaN for a ball around zero.
    powers = np.cumprod([[arb(1), *[point] * max(degree, order)] for point in points], axis=1)
    weighted = arb_mat((powers * weights[:, None]).T.tolist())
    totals = dict.fromkeys(exponents_up_to(dimension, degree), arb(0))
    # q is even, so opposite faces cancel in odd degree and agree in even degree.
    for face in range(dimension):
        values = sum(
            arb(as_fmpq(c)) * math.prod(np.ix_(*(powers[:, p] for p in _without(e, face)))) for e, c in exponent.items()
        )
        root = np.vectorize(lambda value: 1 / value.root(order), otypes=[object])(values)
        integrand, step = root**dimension, root**2
        for total in range(0, degree + 1, 2):
            table = _contract(weighted, integrand) * arb.gamma_fmpq(fmpq(total + dimension, order))
            for e in (e for e in totals if sum(e) == total):
                totals[e] += table[_without(e, face)]
            integrand = integrand * step
    return totals


def _without(exponents: Exponents, axis: int) -> Exponents:
    return exponents[:axis] + exponents[axis + 1 :]


def _contract(matrix: arb_mat, tensor: np.ndarray) -> np.ndarray:
    """Apply the matrix along every axis."""
    for _ in range(tensor.ndim):
        product = matrix * arb_mat(tensor.reshape(len(tensor), -1).tolist())
        tensor = np.array(product.tolist(), dtype=object).T.reshape(*tensor.shape[1:], matrix.nrows())
    return tensor
