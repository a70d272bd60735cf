"""Plots of solutions and their errors, over t or over (x, t)."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from fracl1.numerics.arithmetic import Array
from fracl1.report.canvas import line_style, literal
from fracl1.study.solution import Solution

_MOST_MARKERS = 20
_MOST_PIXELS = 600


def draw(title: str, solution: Solution, figure: Figure) -> None:
    values = {literal(name, 24): array.astype(float) for name, array in solution.values.items()}
    errors = {}
    if solution.exact is not None:
        gaps = (abs(array - solution.exact).astype(float) for array in solution.values.values())
        errors = dict(zip(values, gaps, strict=True))
    figure.suptitle(literal(title, 90), fontsize=9)
    if solution.x is None:
        _draw_curves(figure, solution, values, errors)
    else:
        _draw_maps(figure, solution.x.astype(float), solution.t.astype(float), values, errors)


def _draw_curves(
    figure: Figure, solution: Solution, values: dict[str, Array], errors: dict[str, Array]
) -> None:
    t = solution.t.astype(float)
    figure.set_size_inches(7 if errors else 4.5, 3.2)
    for number, (name, curves) in enumerate([("$y$", values), ("error", errors)], 1):
        if not curves:
            continue
        axes = figure.add_subplot(1, 1 + bool(errors), number, xlabel="$t$", ylabel=name)
        if curves is values and solution.exact is not None:
            axes.plot(t, solution.exact.astype(float), color="0.75", linewidth=3, label="exact")
        for index, (label, curve) in enumerate(curves.items()):
            every = -(-len(t) // _MOST_MARKERS)
            axes.plot(t, curve, label=label, markevery=every, mfc="none", **line_style(index))
        if curves is values:
            axes.legend(handlelength=3)
        elif any(curve.any() for curve in curves.values()):
            axes.set_yscale("log", nonpositive="mask")
        axes.grid(color="0.9")


def _draw_maps(
    figure: Figure, x: Array, t: Array, values: dict[str, Array], errors: dict[str, Array]
) -> None:
    rows, columns = (
        np.unique(np.linspace(0, len(axis) - 1, _MOST_PIXELS).round().astype(int))
        for axis in (t, x)
    )
    across = 1 + bool(errors)
    figure.set_size_inches(3.6 * across, 0.3 + 2.5 * len(values))
    for down, label in enumerate(values):
        maps = [("solution", values, "cividis"), ("error", errors, "Greys")][:across]
        for number, (name, arrays, colours) in enumerate(maps, down * across + 1):
            axes = figure.add_subplot(len(values), across, number, xlabel="$x$", ylabel="$t$")
            axes.set_title(f"{label}: {name}")
            shown = arrays[label][np.ix_(rows, columns)]
            # Nodes are points, so the colour is interpolated between them.
            mesh = axes.pcolormesh(
                x[columns], t[rows], shown, cmap=colours, shading="gouraud", rasterized=True
            )
            numbers = ScalarFormatter(useMathText=True)
            numbers.set_powerlimits((-2, 3))
            figure.colorbar(mesh, ax=axes, format=numbers)
