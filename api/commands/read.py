"""``cellwire read``: what a cycler's file holds, and its conversion to BDF."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cellwire.commands._log_options import with_log_options
from cellwire.commands._options import (
    JsonOption,
    LogArgument,
    mention_written,
    print_json,
)

GROUP = "Lab data"


@with_log_options
def command(
    log: LogArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Convert to .bdf.csv, .bdf.gz or .bdf.parquet."),
    ] = None,
    as_json: JsonOption = False,
    *,
    log_options: dict[str, Any],
) -> None:
    """Show what was understood, repaired and doubted in a cycler's file, and convert it."""
    from cellwire.cells.logs.bdf import check_bdf_output
    from cellwire.cells.logs.options import LogOptions
    from cellwire.cells.logs.reader import load_log, warn_about
    from cellwire.cells.logs.summary import describe, summarise

    if output is not None:
        check_bdf_output(output, log)
    found = load_log(log, LogOptions(**log_options))
    # On a terminal the report already shows them.
    if as_json or not sys.stdout.isatty():
        warn_about(found)
    if as_json:
        print_json(summarise(found))
    else:
        print(describe(found))
    if output is not None:
        found.save(output)
        mention_written(output)
