"""The paper's three tables, with our number before each published one."""

import polydsl
from benchmarks.markdown import heading, row, table
from benchmarks.models import ELLIPSE, TWO_INTERVALS, Case, example
from benchmarks.paper.published import TABLE_I, TABLE_II, TABLE_III, Published


def report() -> None:
    heading("Table I", "Upper bounds on π, the area of the unit disk in [-a, a]². Published numbers are in brackets.")
    _areas(TABLE_I)
    heading(
        "Table II",
        """Example 3.5: the excess length of the outer set. It is divided by the true length, which is what
        gives the published numbers, though the paper's text divides by the outer length.""",
    )
    _excesses(TABLE_II, ELLIPSE)
    heading(
        "Table III",
        """Example 3.6, likewise. Its second constraint is taken as x² + ω²/2 ≥ 1/10: the printed one does not
        give the set that the paper states.""",
    )
    _excesses(TABLE_III, TWO_INTERVALS)


def _areas(published: Published) -> None:
    table("a", *_titles(published))
    for half_width, figures in published.rows.items():
        model = polydsl.parse(example("disk"), params={"a": str(half_width)})
        areas = [model.solve(order, stokes=stokes)["area"].interval[1] for order, stokes in published.columns]
        row(half_width, *(f"{area:.3f} ({figure:.2f})" for area, figure in zip(areas, figures, strict=True)))


def _excesses(published: Published, case: Case) -> None:
    table("ε", *_titles(published))
    model = polydsl.parse(case.text)
    answers = [model.solve(order, stokes=stokes, side="outer")["safe"] for order, stokes in published.columns]
    uppers = [answer.upper(case.points()) for answer in answers]
    for risk, figures in published.rows.items():
        pairs = zip(uppers, figures, strict=True)
        row(risk, *(f"{case.excess(upper, risk):.1%} ({figure}%)" for upper, figure in pairs))


def _titles(published: Published) -> list[str]:
    return [f"Order {order}" + stokes * ", Stokes" for order, stokes in published.columns]
