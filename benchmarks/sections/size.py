"""The largest problems: memory, and how tight the bound is."""

from benchmarks.isolation import Run
from benchmarks.markdown import duration, heading, megabytes, percent, row, table, verdict
from benchmarks.models import ELLIPSE, HEMISPHERE, Case, ball
from benchmarks.ours import outer_run

WIDE = [(ball(decisions, tilted), order) for decisions, order in ((4, 4), (5, 3)) for tilted in (False, True)]
PROBLEMS = [(HEMISPHERE, 10), *WIDE, (ELLIPSE, 16)]


def report() -> None:
    heading(
        "Large problems",
        """The outer side. A ball is the hemisphere with more decisions, and a tilted one has no symmetry.
        Solved means that the order asked for gave no warning, and that the bound lies above the closed form
        at every point tried. Excess is the share by which the outer set is larger than the true one.""",
    )
    table("Model", "Order", "Time", "Peak memory", "Targets")
    _row(HEMISPHERE, 10, gigabytes=1, excesses={0.05: 0.015, 0.01: 0.035})
    for case, order in WIDE:
        _row(case, order, gigabytes=4, excesses={})
    _row(ELLIPSE, 16, gigabytes=None, excesses={0: 0.02})


def _row(case: Case, order: int, gigabytes: int | None, excesses: dict[float, float]) -> None:
    run = outer_run(case, order)
    targets = [verdict("solved", not run.warnings and case.lies_below(run.upper)), *run.warnings]
    if gigabytes is not None:
        targets.append(verdict(f"under {gigabytes} GB", run.memory < gigabytes * 1e9))
    targets += [_excess(case, run, risk, most) for risk, most in excesses.items()]
    row(case.name, order, duration(run), megabytes(run.memory), "; ".join(targets))


def _excess(case: Case, run: Run, risk: float, most: float) -> str:
    excess = case.excess(run.upper, risk)
    return verdict(f"excess {percent(excess)} at ε = {risk}, at most {percent(most)}", excess <= most)
