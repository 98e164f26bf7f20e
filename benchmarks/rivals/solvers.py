"""Other solvers, timed on the solve alone. Each is imported only in the process that measures it."""

import os
from collections.abc import Callable

import numpy as np
from scipy import sparse

import polydsl
from benchmarks.isolation import Run, timed
from benchmarks.rivals.sdp import Sdp
from benchmarks.stages import seconds_in

TOLERANCE = 2e-6
"""What polydsl asks of CVXOPT. It is looser than each peer's default."""

_STOCK_OPTIONS = {
    "solver": "cvxopt",
    "cvxopt_kktsolver": "chol",  # Left to itself, PICOS would solve a second time after a stall.
    "max_iterations": 100,
    "primals": False,
    "duals": False,
    "apply_solution": False,
    **dict.fromkeys(("rel_prim_fsb_tol", "rel_dual_fsb_tol", "abs_ipm_opt_tol", "rel_ipm_opt_tol"), TOLERANCE),
}


def warmed(solver: Callable[[Sdp, float], Run], warm_up: Sdp, sdp: Sdp, cap: float) -> Run:
    """Solve a tiny problem first: QICS compiles its kernels on first use, which is no part of solving."""
    solver(warm_up, 0)
    return solver(sdp, cap)


def with_qics(sdp: Sdp, cap: float) -> Run:
    import qics

    cones = [qics.cones.PosSemidefinite(side) for side in sdp.sides]
    linear, constant, objective = (sparse.csr_matrix(-sdp.linear), sdp.constant[:, None], sdp.objective[:, None])
    if len(sdp.right):
        equalities = sparse.csr_matrix(sdp.equalities), sdp.right[:, None]
        model = qics.Model(-objective, *equalities, linear, constant, cones)
    else:
        # With no equalities the sum-of-squares side is in standard form, which QICS solves faster.
        model = qics.Model(constant, linear.T.tocsr(), objective, cones=cones)
    with timed(cap) as run:
        found = qics.Solver(model, verbose=0, tol_gap=TOLERANCE, tol_feas=TOLERANCE).solve()
    run.bound = sdp.offset + (-found["d_obj"] if len(sdp.right) else found["p_obj"])
    run.status = found["sol_status"]
    return run


def with_sdpa(sdp: Sdp, cap: float) -> Run:
    """Through the back end, as `sdpap.solve` adds slow checks of its own."""
    import sdpap
    from sdpap.sdpacall.sdpacall import solve_sdpa

    # SDPA takes the sum-of-squares side, with each free multiplier as a difference of two positive ones.
    matrix = sparse.hstack([sdp.equalities.T, -sdp.equalities.T, -sdp.linear.T])
    cost = np.concatenate([sdp.right, -sdp.right, sdp.constant])
    arrays = [sparse.csc_matrix(array) for array in (matrix, sdp.objective[:, None], cost[:, None])]
    cone = sdpap.SymCone(l=2 * len(sdp.right), s=tuple(sdp.sides))
    # No moment exceeds 1, and a start of that size saves a third of the iterations.
    options = sdpap.param(
        {"print": "no", "numThreads": int(os.environ["OMP_NUM_THREADS"]), "lambdaStar": 1.0}
        | dict.fromkeys(("epsilonStar", "epsilonDash"), TOLERANCE)
    )
    with timed(cap) as run:
        *_, found = solve_sdpa(*arrays, cone, options)
    run.bound, run.status = sdp.offset + found["primalObj"], found["phasevalue"]
    return run


def with_stock_cvxopt(sdp: Sdp, cap: float) -> Run:
    import cvxopt.solvers
    import picos

    y = picos.RealVariable("y", len(sdp.objective))

    def times_y(matrix: sparse.csr_array) -> picos.expressions.AffineExpression:
        entries = matrix.tocoo()
        triplets = (entries.data.tolist(), entries.row.tolist(), entries.col.tolist())
        return picos.Constant(cvxopt.spmatrix(*triplets, matrix.shape)) * y

    problem, start = picos.Problem(), 0
    problem.set_objective("min", -picos.Constant(sdp.objective).T * y)
    for side in sdp.sides:
        rows, start = slice(start, start + side**2), start + side**2
        problem.add_constraint((times_y(sdp.linear[rows]) + sdp.constant[rows]).reshaped((side, side)) >> 0)
    if len(sdp.right):
        problem.add_constraint(times_y(sdp.equalities) == sdp.right)
    with seconds_in(solver=(cvxopt.solvers, "conelp")) as stages, timed(cap) as run:
        found = problem.solve(**_STOCK_OPTIONS).info["cvxopt_sol"]
    run.seconds = stages["solver"]
    run.bound, run.status = sdp.offset - found["dual objective"], found["status"]
    return run


def unrefined_with_stock_cvxopt(text: str, order: int, cap: float) -> Run:
    """Both sides of a model, on the problems that polydsl compiles."""
    problems = [sdp.problem for sdp in polydsl.parse(text).compile(order)]
    with timed(cap) as run:
        found = [problem.solve(**_STOCK_OPTIONS).info["cvxopt_sol"] for problem in problems]
    run.stalled = any(each["status"] != "optimal" for each in found)
    return run
