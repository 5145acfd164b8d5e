"""``cellwire health``: capacity, resistance and state of health by cycle."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cellwire.commands._log_options import with_log_options
from cellwire.commands._options import JsonOption, print_json

GROUP = "Lab data"


@with_log_options
def command(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="One cell's logs, or their folder.")
    ],
    capacity: Annotated[
        str | None,
        typer.Option(metavar="AH", help="The rated capacity. Default: the first full discharge."),
    ] = None,
    threshold: Annotated[
        str, typer.Option(metavar="SOH", help="The state of health at which life ends.")
    ] = "0.8",
    cutoff: Annotated[
        str | None,
        typer.Option(metavar="VOLTS", help="Where a full discharge ends. Default: where most do."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write a row for each cycle, as .csv or .parquet."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw it, as .png, .svg or .pdf.")] = None,
    as_json: JsonOption = False,
    *,
    log_options: dict[str, Any],
) -> None:
    """Follow a cell's capacity, resistance and state of health over its cycles."""
    from cellwire.viewer import health_report
    from cellwire.workflows.health import each_log, health

    files = list(each_log(logs))
    if output is not None:
        health_report.check_table_path(output, files)
    if plot is not None:
        from cellwire.viewer.style import check_picture_path

        check_picture_path(plot, files)
    found = health(files, capacity=capacity, threshold=threshold, cutoff=cutoff, **log_options)
    if as_json:
        print_json(health_report.summarise(found))
    else:
        print(health_report.describe(found, is_rated=capacity is not None))
    if output is not None:
        health_report.save_table(found, output)
        print(f"Wrote {output}", file=sys.stderr)
    if plot is not None:
        from cellwire.viewer.health_plot import health_figure

        health_figure(found, plot)
        print(f"Wrote {plot}", file=sys.stderr)
