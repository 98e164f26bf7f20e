"""CVXOPT's linear systems, solved on the null space N of the equalities.

Each comes down to least squares in S = W⁻ᵀ G N: find v with Sᵀ(S v - d) = b. The dense way takes the QR
factors of S. The structured way never forms S, and runs conjugate gradients preconditioned by the Schur
complement.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import cvxopt
import numpy as np
from scipy import linalg

from polydsl.relaxation.moments import Relaxation
from polydsl.sdp.cone import Cone, Scaling
from polydsl.sdp.layout import Layout
from polydsl.sdp.schur import StructuredSchur

KktSolve: TypeAlias = Callable[[cvxopt.matrix, cvxopt.matrix, cvxopt.matrix], None]
_LeastSquares: TypeAlias = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""(b in all the moments, d) ↦ (v, w = S v - d, b - Gᵀ W⁻¹ w)."""

_RESIDUAL = 3e-9
_STEPS = 12
_QUICK = (3e8, 3e7)
"""Operations an iteration up to which the dense way is the faster: in up to two variables, and in more."""
AFFORDABLE = 6e9
"""Operations an iteration up to which a switch to the dense way is worth its accuracy."""


def dense_cost(relaxation: Relaxation) -> float:
    sides = np.array([len(block.rows) for block in relaxation.blocks], float)
    free = len(relaxation.moments) - len(relaxation.equalities.right)
    return float(4 * free * np.sum(sides**3) + 2 * free**2 * np.sum(sides**2))


class Kkt:
    """Called with CVXOPT's scaling, it factors the system and returns a function that solves it in place.

    With `dense` None it starts the cheaper way, and turns dense if conjugate gradients stall.
    """

    def __init__(self, relaxation: Relaxation, layout: Layout, dense: bool | None) -> None:
        self._relaxation, self._places, self._cone = relaxation, layout.places, Cone(layout)
        equalities = relaxation.equalities
        span, self._null = np.split(equalities.orthogonal, [len(equalities.right)], axis=1)
        self._pseudoinverse = linalg.solve_triangular(equalities.triangular, span.T).T
        self._may_switch = dense is None and dense_cost(relaxation) < AFFORDABLE
        quick = dense_cost(relaxation) < _QUICK[relaxation.standard.dimension > 2]
        self.dense = not self._null.size or (quick if dense is None else dense)

    def __call__(self, raw: dict[str, Any]) -> KktSolve:
        scaling, cone = Scaling(self._cone, raw), self._cone
        least_squares = self._by_qr(scaling) if self.dense else self._by_gradients(scaling)
        first = True

        def solve(x: cvxopt.matrix, y: cvxopt.matrix, z: cvxopt.matrix) -> None:
            nonlocal least_squares, first
            bx, by, bz = (np.asarray(vector).reshape(-1) for vector in (x, y, z))
            start = self._pseudoinverse @ by
            target = scaling.forward(cone.unpack(cone.pack(bz) - cone.matrix @ start))
            step, slack, left = least_squares(bx, target)
            if not self.dense and (error := self._error(bx, left)) > 60:
                if self._may_switch:
                    self.dense, least_squares = True, self._by_qr(scaling)
                    step, slack, left = least_squares(bx, target)
                elif first and error > 1000:
                    # Only in an iteration's first solve does CVXOPT answer this with its current iterate.
                    raise ArithmeticError("the Schur complement is too ill-conditioned to go on")
            bx[:], by[:], bz[:] = start + self._null @ step, left @ self._pseudoinverse, cone.unpack(slack)
            first = False

        return solve

    def _error(self, b: np.ndarray, left: np.ndarray) -> float:
        """The residual, in units of its goal."""
        return float(np.linalg.norm(left @ self._null) / (_RESIDUAL * max(1.0, float(np.linalg.norm(b)))))

    @cached_property
    def _schur(self) -> StructuredSchur:
        return StructuredSchur(self._relaxation, self._null)

    @cached_property
    def _reduced(self) -> np.ndarray:
        """(G N)ᵀ, unpacked."""
        return self._cone.unpack((self._cone.matrix @ self._null).T)

    def _by_qr(self, scaling: Scaling) -> _LeastSquares:
        scaled = scaling.forward(self._reduced)
        orthogonal, triangular = linalg.qr(scaled.T, mode="economic", overwrite_a=True, check_finite=False)
        inverse = linalg.solve_triangular(triangular, np.eye(len(triangular)), check_finite=False)

        def least_squares(b: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            image = b @ self._null @ inverse + d @ orthogonal
            slack = orthogonal @ image - d
            return inverse @ image, slack, b - scaling.adjoint(slack)

        return least_squares

    def _by_gradients(self, scaling: Scaling) -> _LeastSquares:
        factor = _cholesky(self._schur([scaling.roots[inequality][span] for inequality, span in self._places]))

        def least_squares(b: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            # The slack is updated, never recomputed, so its residual can fall below the rounding in S v.
            step, slack, left = np.zeros(self._null.shape[1]), -d, b + scaling.adjoint(d)
            direction, earlier = np.zeros_like(step), 1.0
            for _ in range(_STEPS):
                if self._error(b, left) <= 1:
                    break
                residual = left @ self._null
                preconditioned = linalg.cho_solve(factor, residual, check_finite=False)
                energy = residual @ preconditioned
                direction, earlier = preconditioned + energy / earlier * direction, energy
                image = scaling.forward(self._cone.unpack(self._cone.matrix @ (self._null @ direction)))
                length = (residual @ direction) / (image @ image)
                step, slack = step + length * direction, slack + length * image
                left = b - scaling.adjoint(slack)
            return step, slack, left

        return least_squares


def _cholesky(matrix: np.ndarray) -> tuple[np.ndarray, bool]:
    """Near the optimum rounding can cost definiteness. A shifted matrix still preconditions."""
    for shift in (0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-6, 1e-3, 1):
        try:
            return linalg.cho_factor(matrix + np.diag(shift * np.diag(matrix)), check_finite=False)
        except linalg.LinAlgError:
            continue
    raise ArithmeticError("the Schur complement is not positive definite")
