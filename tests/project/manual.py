"""The code blocks and tables of the README and the docs."""

import re

from conftest import ROOT

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    """Pairs of a language and its code."""
    return _BLOCK.findall(text_of(page))


def prose(page):
    return _BLOCK.sub("", text_of(page))


def transcript(block):
    """Pairs of a command and what it prints."""
    return [entry.split("\n", 1) for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]]


def table(page, *headings):
    """The rows of the table whose headings start with these."""
    for lines in re.findall(r"(?:^\|.*\n)+", text_of(page), re.MULTILINE):
        head, _, *rows = (
            [cell.strip(" `") for cell in line[1:-1].split("|")] for line in lines.splitlines()
        )
        if head[: len(headings)] == list(headings):
            return [dict(zip(head, row, strict=True)) for row in rows]
    raise LookupError(headings)
