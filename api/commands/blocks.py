"""``cellwire blocks``"""

from __future__ import annotations

from typing import Annotated

import typer

from cellwire.commands._options import PluginOption

GROUP = "Diagrams"


def command(
    name: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="Such as EKF.")] = None,
    plugins: PluginOption = None,
) -> None:
    """List the block library, or show one block's equation, parameters and ports."""
    from cellwire.diagrams.reference import library_text, page_text
    from cellwire.diagrams.registry import block_type, register

    register(*plugins or ())
    print(page_text(block_type(name)) if name else library_text())
