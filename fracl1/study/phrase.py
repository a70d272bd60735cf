"""Sentences with mathematics in them, for formats that can and cannot typeset it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Math:
    text: str
    latex: str


# Plain strings are text, which each format escapes.
Phrase = tuple[str | Math, ...]


def plain(phrase: Phrase) -> str:
    return "".join(part if isinstance(part, str) else part.text for part in phrase)


def joined(separator: str, parts: list[str | Math]) -> Phrase:
    return tuple(piece for part in parts for piece in (separator, part))[1:]
