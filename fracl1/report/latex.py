"""Complete table environments. They need the package booktabs and no other."""

import re
from collections.abc import Iterable, Iterator

from fracl1.report.latex_text import escaped
from fracl1.report.sheet import MARK, Block, Cell, Group, Report, Sheet, split_to_fit
from fracl1.study.phrase import Phrase, plain

# The text width of the article class and the space around a column, in digits at \footnotesize.
_ROOM, _PADDING = 82, 2
_ROWS_PER_PAGE = 44
_LONGEST_TYPESET_FORMULA = 1500


def render(report: Report) -> str:
    tables = ("\n".join(lines) for sheet in report.sheets() for lines in _tables(sheet))
    return "% Needs \\usepackage{booktabs}.\n" + "\n\n".join(tables) + "\n"


def _phrase(phrase: Phrase) -> str:
    return "".join(
        f"${part.latex}$"
        if not isinstance(part, str) and len(part.latex) <= _LONGEST_TYPESET_FORMULA
        else escaped(plain((part,)))
        for part in phrase
    )


def _cell(cell: Cell) -> str:
    mark = f"^{{{MARK}}}" * cell.flagged
    if not cell.is_number or not cell.text:
        return escaped(cell.text)
    if cell.text == "-":
        return "--" + f"${mark}$" * cell.flagged
    number = re.sub(r"e([-+]\d+)", lambda power: rf"{{\times}}10^{{{int(power[1])}}}", cell.text)
    return f"${number}{'{}' * cell.flagged}{mark}$"


def _width(group: Group) -> float:
    columns = (
        max(len(plain((name,))), *(len(cell.text) + ("e" in cell.text) for cell in cells))
        + _PADDING
        for name, cells in zip(group.subheadings, group.columns, strict=True)
    )
    return max(sum(columns), len(plain((group.heading,))) + _PADDING)


def _line(texts: Iterable[str]) -> str:
    return f"    {' & '.join(texts)} \\\\"


def _tables(sheet: Sheet) -> Iterator[list[str]]:
    """A float cannot break across pages, so a long sheet continues in further ones."""
    pages: list[list[str]] = [[]]
    for whole in sheet.blocks:
        for block in split_to_fit(whole, _width, _ROOM):
            for tabular in _tabulars(block):
                if pages[-1] and len(pages[-1]) + len(tabular) > _ROWS_PER_PAGE + 8:
                    pages.append([])
                pages[-1] += [r"  \par\medskip"] * bool(pages[-1]) + tabular
    title = escaped(sheet.title) + "." * sheet.title[-1:].replace(")", "x").isalnum()
    caption = " ".join([title, *map(_phrase, sheet.facts)]).strip()
    for number, page in enumerate(pages, 1):
        notes = sheet.notes if number == len(pages) else ()
        yield [
            *[r"\clearpage"] * (number > 1),
            r"\begin{table}[htbp]",
            *[f"  \\caption{{{caption}}}"] * (number == 1),
            r"  \smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            *page,
            *(rf"  \par\smallskip {escaped(note)}" for note in notes),
            r"\end{table}",
        ]


def _tabulars(block: Block) -> Iterator[list[str]]:
    rows = block.rows()
    head = [f"  \\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"    \toprule"]
    if block.caption:
        head.append(_line([f"\\multicolumn{{{len(rows[0])}}}{{l}}{{{_phrase(block.caption)}}}"]))
    if block.has_headings:
        headings, rules, first = [], [], 1
        for group in block.all_groups:
            span = len(group.columns)
            headings.append(f"\\multicolumn{{{span}}}{{c}}{{{_phrase((group.heading,))}}}")
            rules += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] * bool(group.heading)
            first += span
        head += [_line(headings), f"    {' '.join(rules)}"]
    head.append(_line(_phrase((name,)) for one in block.all_groups for name in one.subheadings))
    lines = [_line(map(_cell, row)) for row in rows]
    if block.footers:
        lines.insert(-block.footers, r"    \midrule")
    for start in range(0, len(lines), _ROWS_PER_PAGE):
        body = lines[start : start + _ROWS_PER_PAGE]
        yield [*head, r"    \midrule", *body, r"    \bottomrule", r"  \end{tabular}"]
