"""``cellwire debug``"""

from __future__ import annotations

from typing import Annotated

import typer

from cellwire.commands._options import (
    DiagramArgument,
    EngineName,
    EngineOption,
    PluginOption,
    SetOption,
    load_diagram,
)

GROUP = "Debugging"


def command(
    source: DiagramArgument,
    assignments: SetOption = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start here, such as 600 or '10 min'.")
    ] = None,
    engine: EngineOption = EngineName.compiled,
    plugins: PluginOption = None,
) -> None:
    """Step through a diagram, forwards and backwards, at a prompt or from a script on stdin."""
    from cellwire.solver.simulation import Simulation
    from cellwire.viewer.terminal import Debugger

    simulation = Simulation(load_diagram(source, assignments, plugins), engine.value)
    if at is not None:
        simulation.goto(at)
    raise typer.Exit(Debugger(simulation).run())
