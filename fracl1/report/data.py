"""CSV and JSON, at full precision."""

import csv
import io
import json
import platform
from collections.abc import Mapping
from decimal import Decimal
from importlib.metadata import version
from typing import Any

import fracl1
from fracl1.config.syntax import RESULT_FORMAT_VERSION
from fracl1.report.sheet import Report

_LIBRARIES = ("numpy", "scipy", "mpmath", "pymittagleffler")


def _inert(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"{value:g}" if isinstance(value, Decimal) else value


def render_csv(report: Report) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, report.header))
    writer.writerows(map(_inert, record) for record in report.records())
    return text.getvalue()


def render_json(report: Report) -> str:
    versions = {"fracl1": fracl1.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    if report.document:
        content = report.document()
    else:
        content = {"rows": [dict(zip(report.header, one, strict=True)) for one in report.records()]}
    return _json({"format_version": RESULT_FORMAT_VERSION, "versions": versions} | content) + "\n"


def _json(value: Any, indent: str = "") -> str:
    """Unlike json.dumps, this keeps every digit of a Decimal, and puts a record on one line."""
    if not isinstance(value, Mapping | list):
        return f"{value:g}" if isinstance(value, Decimal) else json.dumps(value, default=_as_text)
    is_table, deeper = isinstance(value, Mapping), indent + "  "
    pairs = value.items() if isinstance(value, Mapping) else [(None, item) for item in value]
    parts = [f"{json.dumps(key)}: " * is_table + _json(item, deeper) for key, item in pairs]
    inner = ", ".join(parts)
    if any(isinstance(item, Mapping | list) for _, item in pairs):
        inner = f"\n{deeper}" + f",\n{deeper}".join(parts) + f"\n{indent}"
    return f"{{{inner}}}" if is_table else f"[{inner}]"


def _as_text(value: Any) -> str:
    return f"<Python function {getattr(value, '__name__', '')}>" if callable(value) else str(value)
