"""`abm inspect`."""

from typing import Annotated, Any, cast

import typer

import abm
from abm.cli import options
from abm.cli.output import perform


def inspect(
    file: str,
    kind: Annotated[str, typer.Option("--as", help="exposure, temperature or food.")] = "exposure",
    column: Annotated[str | None, typer.Option(help="Its name or number.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Of a workbook.")] = None,
    substance: Annotated[str | None, typer.Option(help="Of a TOXSWA file; by default the parent.")] = None,
    segment: Annotated[int | None, typer.Option(help="Of a TOXSWA file; by default the last.")] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read."""
    perform(
        lambda progress: abm.inspect(file, cast(Any, kind), column, sheet=sheet, substance=substance, segment=segment),
        as_json,
        out,
        overwrite,
    )
