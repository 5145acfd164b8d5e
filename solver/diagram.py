"""A diagram: named blocks, the wires between them, and how to run them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, TypeVar

import pydantic

from cellwire.solver.block import Block
from cellwire.solver.display import render
from cellwire.solver.errors import InputError, Place, brief
from cellwire.solver.files import PathLike
from cellwire.solver.result import Plot, Result
from cellwire.solver.runnable import Engine, Runnable
from cellwire.solver.validation import Quantity, Settings

if TYPE_CHECKING:
    import networkx as nx

NAME = re.compile(r"[^\W\d](?:[\w-]{0,98}\w)?")

_Part = TypeVar("_Part", bound="Block | Diagram")


class Header(Settings):
    """The settings of a diagram as a whole."""

    description: str = ""
    dt: Annotated[float, pydantic.Field(ge=1e-12), Quantity("s")] | None = None
    """The time between ticks. Without it: 1 s, or that of the diagram that this one is in."""
    duration: Annotated[float, pydantic.Field(ge=0), Quantity("s")] | None = None
    """The time of the last tick. It may be left out when a Log block sets the length."""
    seed: Annotated[int, pydantic.Field(ge=0)] = 0
    """The origin of every block's random numbers."""


class Wire(NamedTuple):
    """Two ends as written: ``block.port``, ``block``, or ``.name`` for the diagram's own port."""

    source: str
    target: str
    place: Place | None = None


@dataclass(frozen=True)
class Unfinished:
    """Stands in for a block whose settings were refused, so that its wires are still checked."""

    block_type: type[Block] | None = None


class Diagram(Runnable):
    """Blocks and wires. Given inputs and outputs, it is itself a block."""

    description: str
    dt: float | None
    duration: float | None
    seed: int

    def __init__(
        self,
        dt: float | str | None = None,
        duration: float | str | None = None,
        seed: int = 0,
        description: str = "",
    ) -> None:
        header = Header.parse(
            {"dt": dt, "duration": duration, "seed": seed, "description": description}
        )
        self.__dict__.update(vars(header))
        self.name = "diagram"
        self.blocks: dict[str, Block | Diagram | Unfinished] = {}
        self.wires: list[Wire] = []
        self.inputs: list[str] = []
        self.outputs: list[str] = []
        self.record: list[str] | None = None
        self.plots: list[Plot] = []
        self._places: dict[tuple[str, ...], Place | None] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        if name in Header.model_fields:
            value = getattr(Header(**{name: value}), name)
        if not name.startswith("_"):
            self._standalone = None
        super().__setattr__(name, value)

    def add(self, name: str, block: _Part) -> _Part:
        """Add a block, or another diagram as a subsystem. Runs work on a copy of it."""
        check_name(name)
        if name in self.blocks:
            raise InputError(f"there is already a block '{name}'. Choose another name.")
        if not isinstance(block, Block | Diagram):
            raise InputError(f"'{name}' must be a block, such as Gain(2), not {brief(block)}.")
        self.blocks[name] = block
        self._standalone = None
        return block

    def connect(self, source: str, *targets: str) -> None:
        """Wire an output to inputs: ``connect("a.y", "b.u", "c")`` or ``connect("a -> b")``."""
        text = f"{source} -> {', '.join(map(str, targets))}" if targets else str(source)
        self.wires += parse_wires(text)
        self._standalone = None

    def add_input(self, name: str, *targets: str) -> None:
        """Give the diagram an input, which feeds ``targets``."""
        self._add_port(self.inputs, name)
        if targets:
            self.connect(f".{name}", *targets)

    def add_output(self, name: str, source: str | None = None) -> None:
        """Give the diagram an output, which shows ``source``."""
        self._add_port(self.outputs, name)
        if source is not None:
            self.connect(source, f".{name}")

    def _add_port(self, ports: list[str], name: str) -> None:
        check_name(name)
        if name in ports or (ports is self.inputs and name in ("enable", "reset")):
            raise InputError(f"the diagram already has a port '{name}'. Choose another name.")
        ports.append(name)
        self._standalone = None

    def add_plot(self, *signals: str, title: str = "", band: str | None = None) -> None:
        """Add a panel to the result's figure. ``band`` is the first signal's standard deviation."""
        self.plots.append(Plot(title=title, signals=signals, band=band))

    def replace(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """A copy with other settings. The file format, whose names they are, supplies this."""
        raise NotImplementedError

    def check(self) -> list[str]:
        """Raise InputError with every fault, or give the blocks in their order of execution."""
        from cellwire.solver.network import Network

        return Network(self, timed=not self.inputs).order

    @property
    def graph(self) -> nx.MultiDiGraph:
        """A node for each block, subsystems flattened, and an edge for each wire."""
        from cellwire.solver.flatten import wiring_graph

        return wiring_graph(self)

    @property
    def source_files(self) -> list[Path]:
        """Every file that the diagram reads, which no output may overwrite."""
        parts = [part for part in self.blocks.values() if not isinstance(part, Unfinished)]
        return list(dict.fromkeys(file for part in parts for file in part.source_files))

    def run(
        self,
        *,
        engine: Engine | None = None,
        every: int = 1,
        progress: Callable[[int, int], None] | None = None,
        stream: PathLike | None = None,
        **inputs: Any,
    ) -> Result:
        """Run from time 0 to ``duration``, keeping every nth tick.

        ``progress`` is told now and then how many ticks are done, and of how many. With
        ``stream``, the run goes to that Parquet file in constant memory, and the result holds only
        its last sample. Given arrays for its inputs, the diagram runs as a block does: it carries
        on from its state.
        """
        from cellwire.solver.runner import run_diagram

        if stream is not None:
            from cellwire.solver.streaming import stream_to_parquet

            if inputs:
                raise InputError("a run that is given its inputs cannot stream.")
            return stream_to_parquet(self, stream, engine or self._engine, every, progress)
        if not inputs:
            return run_diagram(self, engine or self._engine, every, progress)
        if engine is not None:
            self.use_engine(engine)
        return self._alone().run((), inputs, every, progress)

    def __repr__(self) -> str:
        return f"<Diagram '{self.name}': {len(self.blocks)} blocks, {len(self.wires)} wires>"

    def _repr_svg_(self) -> str:
        return str(render("diagram", self))


def check_name(name: object) -> None:
    if not (isinstance(name, str) and NAME.fullmatch(name)):
        raise InputError(
            f"{brief(name)} cannot be a name. Use up to 100 letters, digits, '_' and '-', "
            "starting with a letter."
        )


def parse_wires(text: str, place: Place | None = None) -> list[Wire]:
    """The wires in ``a -> b -> c, d``."""
    stages = [[end.strip() for end in stage.split(",")] for stage in re.split("->|→", text)]
    if len(stages) < 2 or not all(end for stage in stages for end in stage):
        raise InputError(f"{brief(text)} is not a wire. Write 'a.port -> b.port', one to a line.")
    if any(len(stage) > 1 for stage in stages[:-1]):
        raise InputError(
            f"{brief(text)} has two sources for one input. Only the last step of a wire may be a "
            "list; to add signals, use a Sum."
        )
    pairs = itertools.pairwise(stages)
    return [Wire(sources[0], target, place) for sources, targets in pairs for target in targets]
