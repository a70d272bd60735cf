"""fracl1 init"""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from textwrap import wrap
from typing import Annotated

import typer

from fracl1.cli import console, files, options
from fracl1.config.shipped import locate, shipped_configs
from fracl1.errors import InputError, located


def init(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A template, or another shipped config.")
    ] = "relaxation",
    output: Annotated[
        str | None,
        typer.Option("-o", "--output", metavar="PATH", help="Instead of NAME.toml; - prints it."),
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the names on offer.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    precision: options.Precision = None,
    alpha: options.Alpha = None,
    scheme: options.Schemes = None,
    settings: options.Settings = None,
) -> None:
    """Write a config to start from.

    \b
    Examples:
      fracl1 init --list
      fracl1 init subdiffusion -o heat.toml
      fracl1 init ode --alpha 0.8 --set "equation.rhs=-y^2"
    """
    if listing:
        console.emit("".join(f"{line}\n" for line in _offers()))
        return
    from fracl1.config.write import purpose_of, starting_config

    with located(name):
        source = locate(name, shipped_first=True)
    overrides = options.overrides_from(alpha, scheme, precision, settings)
    text, warnings = starting_config(source, overrides)
    for warning in warnings:
        console.remark(f"warning: {warning}")
    if output == "-":
        console.emit(text)
        return
    path = Path(output or ".")
    if files.as_folder(output or "."):
        path /= f"{source.stem}.toml"
    with files.writing(path):
        if path.is_file() and not force:
            raise InputError(f"{path}: this file exists; give another with -o, or add --force")
    files.require_writable(path)
    files.write_atomically(path, text)
    console.remark(f"wrote {path}; run it with `fracl1 {purpose_of(source, overrides)} {path}`")


def _offers() -> Iterator[str]:
    headings = {
        "templates": "Templates",
        "examples": "Examples",
        "literature": "From the literature",
    }
    for folder, paths in groupby(shipped_configs().values(), lambda path: path.parent.name):
        yield f"{headings.get(folder, 'From the paper')}:"
        names = "  ".join(path.stem for path in paths)
        yield from wrap(
            names, 80, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
        )
