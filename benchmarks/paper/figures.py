"""The paper's two figures: the true boundary of Example 3.7 inside those of the outer sets."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import polydsl
from benchmarks.markdown import heading, row, table
from benchmarks.models import HEMISPHERE
from benchmarks.paper.published import FIGURE_ORDER, FIGURE_RISKS

_STYLES = {
    "true boundary": ("black", "solid"),
    "with Stokes": ("#d55e00", "dashed"),
    "without Stokes": ("#0072b2", "dashdot"),
}


def report(directory: Path) -> None:
    heading(
        "Figures 1 and 2",
        f"Example 3.7 at order {FIGURE_ORDER}: the excess area of the outer set. The paper only draws it.",
    )
    table("Figure", "ε", "Without Stokes", "With Stokes", "File")
    model, points = polydsl.parse(HEMISPHERE.text), HEMISPHERE.points()
    plain, stokes = (
        model.solve(FIGURE_ORDER, stokes=stokes, side="outer")["safe"].upper(points) for stokes in (False, True)
    )
    surfaces = dict(zip(_STYLES, (HEMISPHERE.probability(points), stokes, plain), strict=True))
    for number, risk in FIGURE_RISKS.items():
        path = directory / f"figure_{number}.png"
        _draw(points, surfaces, risk).savefig(path, dpi=150)
        row(number, risk, *(f"{HEMISPHERE.excess(upper, risk):.1%}" for upper in (plain, stokes)), path)


def _draw(points: np.ndarray, surfaces: dict[str, np.ndarray], risk: float) -> Figure:
    figure = Figure(figsize=(5.5, 5.8), layout="constrained")
    axes, shape = figure.subplots(), (math.isqrt(len(points)), -1)
    for label, (colour, style) in _STYLES.items():
        grids = (values.reshape(shape) for values in (*points.T, surfaces[label]))
        axes.contour(*grids, levels=[1 - risk], colors=colour, linestyles=style, linewidths=1.2)
    axes.set(aspect="equal", xlabel="x1", ylabel="x2")
    axes.set_title(f"Outer sets of order {FIGURE_ORDER} at ε = {risk}")
    keys = [Line2D([], [], color=colour, linestyle=style) for colour, style in _STYLES.values()]
    figure.legend(keys, _STYLES, loc="outside lower center", ncols=3, frameon=False)
    return figure
