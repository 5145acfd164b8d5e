"""``cellwire reproduce``"""

import sys
from pathlib import Path
from typing import Annotated

import typer

GROUP = "Studies"


def command(
    paper: Annotated[
        str,
        typer.Argument(
            metavar="PAPER", help="anggraeni-2025, anshari-2025, septanto-2024 or zhang-2025."
        ),
    ],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder with the measured files. Default: simulate."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write the tables and figures here."),
    ] = None,
) -> None:
    """Make a paper's tables and figures again, with its numbers beside ours."""
    from cellwire.workflows.reproduce import reproduce

    found = reproduce(paper, data=data)
    print(found)
    if output is None:
        print("\nFor the figures, and the tables as files, add -o DIR.", file=sys.stderr)
    else:
        found.save(output)
        counts = f"{len(found.tables)} tables and {len(found.charts)} figures"
        print(f"\nWrote {output / 'report.md'}, with {counts} beside it.", file=sys.stderr)
