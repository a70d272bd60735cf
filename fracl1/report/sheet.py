"""What the output formats are given: sheets for readers, and records for programs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from fracl1.study.phrase import Math, Phrase

MARK = "*"


@dataclass(frozen=True)
class Cell:
    """A number as it is printed, or else text."""

    text: str = ""
    flagged: bool = False
    is_number: bool = True


@dataclass(frozen=True)
class Group:
    """Columns that stay together. Each has a subheading, and a cell for every row and footer."""

    heading: str | Math
    subheadings: tuple[str | Math, ...]
    columns: tuple[Sequence[Cell], ...]


@dataclass(frozen=True)
class Block:
    """A grid whose rows `stub` labels. The last `footers` rows sum up the others."""

    stub: Group
    groups: tuple[Group, ...]
    footers: int = 0
    caption: Phrase = ()

    @property
    def all_groups(self) -> tuple[Group, ...]:
        return self.stub, *self.groups

    @property
    def has_headings(self) -> bool:
        return any(group.heading for group in self.groups)

    def rows(self) -> list[tuple[Cell, ...]]:
        columns = (column for group in self.all_groups for column in group.columns)
        return list(zip(*columns, strict=True))


@dataclass(frozen=True)
class Sheet:
    title: str
    facts: tuple[Phrase, ...]
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report:
    """Each part is built only if a format asks for it.

    `document` is the JSON, where the records alone do not say enough; `lines` replaces the sheets
    on a terminal.
    """

    sheets: Callable[[], Sequence[Sheet]]
    header: Sequence[str]
    records: Callable[[], Iterable[Sequence[Any]]]
    document: Callable[[], dict[str, Any]] | None = None
    lines: Callable[[], Iterable[str]] | None = None


def single(name: str | Math, cells: Sequence[Cell]) -> Group:
    return Group("", (name,), (cells,))


def text_block(header: Sequence[str], records: Sequence[Sequence[str]]) -> Block:
    stub, *groups = (
        single(name, [Cell(record[i], is_number=False) for record in records])
        for i, name in enumerate(header)
    )
    return Block(stub, tuple(groups))


def split_to_fit(block: Block, width: Callable[[Group], float], room: float) -> list[Block]:
    """Blocks side by side in `room`, as evenly filled as they can be. No group is cut."""
    room -= width(block.stub)
    widths = [width(group) for group in block.groups]
    for count in range(1, len(widths) + 1):
        size = -(-len(widths) // count)
        starts = range(0, len(widths), size)
        if size == 1 or all(sum(widths[start : start + size]) <= room for start in starts):
            break
    return [
        Block(block.stub, block.groups[start : start + size], block.footers, block.caption)
        for start in starts
    ]
