"""A relaxation as a PICOS problem."""

import cvxopt
import numpy as np
import picos
from picos.expressions import AffineExpression
from scipy import sparse

from polydsl.relaxation.moments import Block, Relaxation

SLACK = 1e-7
"""δ in M + δI ⪰ 0. It bounds the dual, costs about δ times its trace in tightness, and cannot harm validity."""


def affine_form(relaxation: Relaxation, block: Block, slack: float) -> tuple[sparse.csr_array, np.ndarray]:
    """(A, b) such that A y + b is the flattened matrix that must be positive semidefinite."""
    identity = slack * np.eye(len(block.rows)).ravel()
    if block.complement:
        return -block.matrix, block.matrix @ relaxation.reference + identity
    return block.matrix, identity


def picos_problem(relaxation: Relaxation, slack: float = SLACK) -> picos.Problem:
    """One variable, the moments y; one matrix inequality for each block, in order; then the equalities."""
    y = picos.RealVariable("y", len(relaxation.moments))
    problem = picos.Problem(copyOptions=_OPTIONS)
    problem.set_objective(
        "max", _expression("y[0]", (1, 1), y, sparse.csr_array(np.eye(1, len(y))), np.zeros(1))
    )
    for block in relaxation.blocks:
        shape = (len(block.rows),) * 2
        name = f"M(g{block.weight}·{'z' if block.complement else 'y'})"
        matrix = _expression(name, shape, y, *affine_form(relaxation, block, slack))
        problem.add_constraint(matrix >> AffineExpression.zero(shape))
    equalities = relaxation.equalities
    if count := len(equalities.right):
        residual = _expression("L(θ)", (count, 1), y, sparse.csr_array(equalities.matrix), -equalities.right)
        problem.add_constraint(residual == AffineExpression.zero((count, 1)))
    return problem


_OPTIONS = picos.Options(solver="cvxopt", max_iterations=100)


def _expression(
    name: str, shape: tuple[int, int], y: picos.RealVariable, linear: sparse.csr_array, constant: np.ndarray
) -> AffineExpression:
    # CVXOPT's constructor is quadratic in the length of a column, and the rows are the short ones.
    entries = linear.tocoo()
    triplets = (entries.data, entries.col.astype(np.int64), entries.row.astype(np.int64))
    transposed = cvxopt.spmatrix(*map(cvxopt.matrix, triplets), linear.shape[::-1])
    return AffineExpression(name, shape, {(y,): transposed.T, (): cvxopt.matrix(constant)})
