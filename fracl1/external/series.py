"""The errors of a file, in series from coarse to fine."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from fracl1.errors import InputError, quoted
from fracl1.external.columns import FileColumn
from fracl1.external.lines import Line
from fracl1.study.orders import last_unit
from fracl1.text import one_line


@dataclass(frozen=True)
class Point:
    """`step` is proportional to the step size."""

    line: Line
    n: int | None
    h: Decimal | None
    step: Fraction
    error: Decimal | None
    flagged: bool


@dataclass(frozen=True)
class Series:
    study: str
    label: str
    alpha: Decimal | None
    points: list[Point] = field(default_factory=list)


def find_series(columns: list[FileColumn]) -> list[Series]:
    """Columns headed study, scheme and alpha split the rows, as in fracl1's own CSV."""
    lines = [line for line, _ in columns[0].cells]

    def texts(role: str) -> list[str]:
        cells = next((one.cells for one in columns if one.role == role), [(None, "")] * len(lines))
        return [one_line(text).removeprefix("'") for _, text in cells]

    alphas = next((one.numbers() for one in columns if one.role == "alpha"), [None] * len(lines))
    counts, sizes = (_steps(columns, role) for role in ("n", "h"))
    errors = [column for column in columns if column.role == "error"]
    names = [column.name for column in errors]
    studies, schemes, flags = map(texts, ("study", "scheme", "flag"))
    found: dict[tuple[str, str, Decimal | None], Series] = {}
    for number, column in enumerate(errors):
        name = column.name + f" {names[: number + 1].count(column.name)}" * (
            names.count(column.name) > 1
        )
        rows = zip(lines, column.numbers(), studies, schemes, flags, strict=True)
        for i, (line, error, study, scheme, flag) in enumerate(rows):
            if error is not None and error < 0:
                raise line.refuse(f"the error in column {quoted(name)} is negative; give its size")
            label = scheme if scheme and len(errors) == 1 else f"{scheme} {name}".strip()
            key = (study or "main", label, alphas[i])
            n, h = int(counts[i]) if counts else None, sizes[i] if sizes else None
            step = Fraction(h) if h else Fraction(1, n or 1)
            found.setdefault(key, Series(*key)).points.append(
                Point(line, n, h, step, error, bool(flag))
            )
    return [_ordered(series) for series in found.values()]


def _steps(columns: list[FileColumn], role: str) -> list[Decimal]:
    """The column of h or of n that varies; another may hold the fixed direction."""
    varying = []
    for column in (column for column in columns if column.role == role):
        values = []
        for (line, text), value in zip(column.cells, column.numbers(), strict=True):
            if value is None or value <= 0 or (role == "n" and (value > 1e18 or value % 1)):
                wanted = "a whole number of steps" if role == "n" else "a step size above 0"
                raise line.refuse(f"{quoted(text)} is not {wanted}; correct it")
            values.append(value)
        if len(set(values)) > 1:
            varying.append((column.name, values))
    for (name, values), (other, others) in pairwise(varying):
        ratios = [a / b for a, b in zip(values, others, strict=True)]
        if max(ratios) > min(ratios) * Decimal("1.02"):
            raise InputError(
                f"the steps {quoted(name)} and {quoted(other)} change at different rates, so the "
                "order is ambiguous; keep one of the two columns"
            )
    return varying[0][1] if varying else []


def _ordered(series: Series) -> Series:
    points = sorted(series.points, key=lambda point: -point.step)
    if _counts_are_exact(points):
        points = [replace(one, step=Fraction(1, one.n or 1)) for one in points]
        points.sort(key=lambda point: -point.step)
    for coarse, fine in pairwise(points):
        if coarse.step == fine.step:
            raise fine.line.refuse(f"this step is also on line {coarse.line.number}; keep one")
    if sum(point.error is not None for point in points) < 2:
        raise InputError(f"{quoted(series.label)}: an order needs errors at two steps; add a row")
    return Series(series.study, series.label, series.alpha, points)


def _counts_are_exact(points: list[Point]) -> bool:
    """Whether h is rounded, and n·h constant as far as it is printed: n may count nodes."""
    if all((coarse.step / fine.step).denominator == 1 for coarse, fine in pairwise(points)):
        return False
    spans = [(one.n * one.h, one.n * last_unit(one.h) / 2) for one in points if one.n and one.h]
    return bool(spans) and max(a - b for a, b in spans) <= min(a + b for a, b in spans)


def rounded_steps(series: Series) -> Iterator[str]:
    """A warning where h looks like a sequence of halvings cut to a few digits."""
    first, *others = (point.h for point in series.points)
    if first is None or series.points[0].n is not None:
        return
    gaps = [(abs(h - first / 2**k), h) for k, h in enumerate(others, 1) if h]
    if all(gap <= last_unit(h) / 2 and gap < h / 8 for gap, h in gaps) and any(
        gap > h / 10**4 for gap, h in gaps
    ):
        yield "h looks like rounded halvings, which distorts the orders; give n, or more digits"
