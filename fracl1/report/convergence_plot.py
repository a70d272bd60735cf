"""Log-log plots of errors, with a reference slope for each order."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import NullLocator

from fracl1.report.canvas import line_style, literal
from fracl1.report.convergence import Panel, panels
from fracl1.study.phrase import plain
from fracl1.study.result import Column, Result, Row, Table

_PANEL_INCHES = (5.2, 3.6)
_MOST_STEP_TICKS = 6
_FAR_FROM_THEORY = 0.3
# As a share of the panel.
_LABEL_HEIGHT = 0.05


def draw(results: Sequence[Result], figure: Figure) -> None:
    titled = [
        (table, panel, [table.title, table.name * (len(result.tables) > 1), plain(panel.caption)])
        for result in results
        for table in result.tables
        for panel in panels(table)
    ]
    across = 1 if len(titled) == 1 else max(2, round(len(titled) ** 0.5))
    down = -(-len(titled) // across)
    figure.set_size_inches(_PANEL_INCHES[0] * across, _PANEL_INCHES[1] * down)
    for number, (table, panel, title) in enumerate(titled, 1):
        axes = figure.add_subplot(down, across, number)
        axes.set_title(literal(", ".join(filter(None, title))))
        _draw_panel(axes, table, panel)


def _draw_panel(axes: Axes, table: Table, panel: Panel) -> None:
    def step(row: Row) -> float:
        return float((row.h if table.label == "h" else row.n) or 0)

    def points(rows: list[Row]) -> tuple[list[float], list[float]]:
        return [step(row) for row in rows], [float(row.error or 0) for row in rows]

    slopes: dict[float, tuple[list[float], list[float]]] = {}
    for index, (heading, column) in enumerate(panel.columns):
        rows = [row for row in column.rows if float(row.error or 0)]
        style, sound = line_style(index), [row for row in rows if not row.flag]
        axes.plot(*points(sound), label=literal(plain((heading,)), 24), **style)
        style.update(linestyle="none", markerfacecolor="none")
        axes.plot(*points([row for row in rows if row.flag]), **style)
        order = _reference_order(column)
        if order is not None and len(sound) > 1:
            slopes.setdefault(order, points(sound))
    for order, (along, errors) in slopes.items():
        _draw_slope(axes, along, errors, order, table.label)

    rows = [row for _, column in panel.columns for row in column.rows]
    if any(row.flag for row in rows):
        axes.plot([], [], "o", color="0.3", markerfacecolor="none", label="round-off")
    steps = sorted({step(row) for row in rows})
    if not any(float(row.error or 0) for row in rows):
        axes.set(xlim=(steps[0] / 2, steps[-1] * 2), ylim=(1e-17, 1))
    axes.set(xscale="log", yscale="log", xlabel=f"${table.label}$", ylabel="error")
    ticks = steps[:: -(-len(steps) // _MOST_STEP_TICKS)]
    axes.set_xticks(ticks, [f"{tick:.{4 if table.label == 'h' else 9}g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(color="0.9")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=3)


def _reference_order(column: Column) -> float | None:
    """The theoretical order, unless the errors are nowhere near it."""
    if column.fitted is None or (
        column.theory is not None and abs(column.theory - column.fitted) < _FAR_FROM_THEORY
    ):
        return column.theory
    return round(column.fitted, 1)


def _draw_slope(
    axes: Axes, steps: list[float], errors: list[float], order: float, label: str
) -> None:
    """Beside the finest rows, just under the errors, unless another slope has that place."""
    start, end = steps[-min(3, len(steps))], steps[-1]
    low = errors[-1] / 1.8
    high = low * max(start / end, end / start) ** order
    middle, room = low**0.5 * high**0.5, (axes.dataLim.y1 / axes.dataLim.y0) ** _LABEL_HEIGHT
    labels = [text for text in axes.texts if isinstance(text, Annotation)]
    if any(middle / room < text.xy[1] < middle * room for text in labels):
        return
    axes.plot([start, end], [high, low], color="0.35", linestyle=":", linewidth=1)
    axes.annotate(
        f"${label}^{{{order if label == 'h' else -order:.3g}}}$",
        ((start * end) ** 0.5, middle),
        xytext=(2 if label == "h" else -2, -1),
        textcoords="offset points",
        ha="left" if label == "h" else "right",
        va="top",
        color="0.25",
        fontsize=8,
    )
