"""The report of `schemes`."""

from collections.abc import Iterator, Sequence
from textwrap import wrap

from fracl1.report.sheet import Report, Sheet, text_block
from fracl1.report.terminal import WIDTH
from fracl1.schemes.scheme import Scheme


def schemes_report(schemes: Sequence[Scheme]) -> Report:
    header = ("name", "order", "summary", "conditions", "options", "source", "alpha")
    records = [
        (
            one.name,
            _order(one),
            one.summary,
            one.conditions,
            _options(one),
            _source(one),
            f"(0, {one.max_alpha}]",
        )
        for one in schemes
    ]

    def sheets() -> list[Sheet]:
        return [Sheet("Schemes", (), (text_block(header, records),))]

    def lines() -> Iterator[str]:
        for name, order, summary, conditions, options, source, alpha in records:
            yield f"{name:16}order {order}, for alpha in {alpha}"
            needs, takes = conditions and f"needs {conditions}", options and f"takes {options}"
            for text in (summary, needs, takes, source):
                yield from (" " * 16 + line for line in wrap(text, WIDTH - 16))

    return Report(sheets, header, lambda: records, lines=lines)


def _order(scheme: Scheme) -> str:
    order = f"{scheme.order}" + f" ({scheme.solver_order} in a solver)" * bool(scheme.solver_order)
    return f"{order} ({scheme.above_one.order} above alpha = 1)" if scheme.above_one else order


def _options(scheme: Scheme) -> str:
    offered = {
        "grading": scheme.takes_any_mesh,
        "stages": scheme.has_stages,
        "corrected start": scheme.start_correction_order,
        "expansion": scheme.expansion,
        "corrections": scheme.predictor,
    }
    return ", ".join(name for name, present in offered.items() if present)


def _source(scheme: Scheme) -> str:
    return f"{scheme.source}; {scheme.above_one.source}" if scheme.above_one else scheme.source
