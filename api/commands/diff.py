"""``cellwire diff``"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from cellwire.commands._options import JsonOption, print_json

GROUP = "Debugging"

ResultArgument = Annotated[Path, typer.Argument(help="A result that 'cellwire run -o' saved.")]


def command(
    first: ResultArgument,
    second: ResultArgument,
    atol: Annotated[float, typer.Option(help="The absolute tolerance.")] = 1e-9,
    rtol: Annotated[float, typer.Option(help="The relative tolerance.")] = 1e-9,
    signals: Annotated[
        list[str] | None,
        typer.Option("--signal", metavar="NAME", help="Compare only this. May be repeated."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Name the first signal and time at which two results part. Exit 0 if they agree, else 1."""
    from cellwire.workflows.diff import diff

    difference = diff(first, second, atol=atol, rtol=rtol, signals=signals or None)
    if as_json:
        partings = [parting._asdict() for parting in difference.partings]
        print_json(
            {"version": 1, "same": difference.same, **vars(difference), "partings": partings}
        )
    else:
        print(difference)
    raise typer.Exit(0 if difference.same else 1)
