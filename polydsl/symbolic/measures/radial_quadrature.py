"""Moments of exp(-q) by quadrature in high precision.

With q homogeneous of degree m in n variables, integrating along rays leaves an integral over the surface
of the cube:  ∫ w^e exp(-q) dw = Γ(s)/m ∮ w^e q^-s,  s = (|e| + n)/m.
"""

import math
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq

from polydsl.errors import SolveError
from polydsl.symbolic.balls import bits_for, precision
from polydsl.symbolic.measures.base import Moments
from polydsl.symbolic.polynomials import Exponents, Polynomial, as_fmpq, exponents_up_to, total_degree

_GOOD_BITS = 80
_USABLE_BITS = 40
_MOST_POINTS = 15_000
_MOST_NODES = 700


@lru_cache(maxsize=32)
def radial_moments(exponent: Polynomial, degree: int) -> Moments:
    """Normalised moments. Each radius is the change from a coarser rule: an estimate, not a proof."""
    most = min(_MOST_NODES, int(_MOST_POINTS ** (1 / (exponent.ring.ngens - 1))))
    nodes = min(32, 3 * most // 4)
    with precision(bits_for(degree)):
        coarse = _gauss_rule(exponent, degree, nodes)
        while True:
            nodes = min(most, 3 * nodes // 2)
            fine = _gauss_rule(exponent, degree, nodes)
            moments = {e: value + arb(0, abs(value - coarse[e]).upper()) for e, value in fine.items()}
            accuracy = min(value.rel_one_accuracy_bits() for value in moments.values())
            if accuracy >= (_GOOD_BITS if nodes < most else _USABLE_BITS):
                return moments
            if nodes == most:
                raise SolveError(f"the moments of exp({-exponent}) could not be computed to 12 digits")
            coarse = fine


def _gauss_rule(exponent: Polynomial, degree: int, nodes: int) -> dict[Exponents, arb]:
    dimension, order = exponent.ring.ngens, total_degree(exponent)
    points, weights = np.array(
        [arb.legendre_p_root(nodes, k, weight=True) for k in range(nodes)], dtype=object
    ).T
    powers = np.array([[point**k for k in range(max(degree, order) + 1)] for point in points], dtype=object)
    weighted = arb_mat((powers * weights[:, None]).T.tolist())
    totals = dict.fromkeys(exponents_up_to(dimension, degree), arb(0))
    # q is even, so opposite faces cancel in odd degree and agree in even degree.
    for face in range(dimension):
        values = sum(
            arb(as_fmpq(c)) * math.prod(np.ix_(*(powers[:, p] for p in _without(e, face))))
            for e, c in exponent.items()
        )
        root = np.vectorize(lambda value: 1 / value.root(order), otypes=[object])(values)
        integrand, step = root**dimension, root**2
        for total in range(0, degree + 1, 2):
            table = _contract(weighted, integrand) * arb.gamma_fmpq(fmpq(total + dimension, order))
            for e in (e for e in totals if sum(e) == total):
                totals[e] += table[_without(e, face)]
            integrand = integrand * step
    mass = totals[(0,) * dimension]
    return {e: value / mass for e, value in totals.items()}


def _without(exponents: Exponents, axis: int) -> Exponents:
    return exponents[:axis] + exponents[axis + 1 :]


def _contract(matrix: arb_mat, tensor: np.ndarray) -> np.ndarray:
    """Apply the matrix along every axis."""
    for _ in range(tensor.ndim):
        product = matrix * arb_mat(tensor.reshape(len(tensor), -1).tolist())
        tensor = np.array(product.tolist(), dtype=object).T.reshape(*tensor.shape[1:], matrix.nrows())
    return tensor
