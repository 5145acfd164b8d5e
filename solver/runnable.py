"""What blocks and diagrams can do on their own, outside any other diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias, get_args

from cellwire.solver.errors import suggest

if TYPE_CHECKING:
    from cellwire.solver.result import Result
    from cellwire.solver.standalone import Standalone

Engine: TypeAlias = Literal["compiled", "python"]
ENGINES = get_args(Engine)


class Outputs(dict[str, Any]):
    """One tick's outputs, read as ``outputs.soc`` or ``outputs["soc"]``."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no output '{name}'.{suggest(name, self)}") from None


class Snapshot(NamedTuple):
    """The state between two ticks, by name. It pickles, and restores in any process."""

    tick: int
    values: dict[str, Any]
    input_widths: dict[str, int]
    version: int = 1


class Runnable:
    _standalone: Standalone | None = None
    _engine: Engine = "compiled"

    def step(self, /, *values: Any, **inputs: Any) -> Outputs:
        """Take one sample of each input, and give that tick's outputs."""
        return (self._standalone or self._alone()).step(values, inputs)

    def run(self, /, *values: Any, **inputs: Any) -> Result:
        """Take an array for each input, and carry on from the present state.

        A single number stands for a constant input. A block with no inputs takes ``ticks=N``.
        """
        return self._alone().run(values, inputs)

    def reset(self) -> None:
        """Go back to the initial state, at time 0."""
        self._standalone = None

    def snapshot(self) -> Snapshot:
        return self._alone().snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self._alone().restore(snapshot)

    def use_engine(self, engine: Engine) -> Self:
        """Run on ``"python"`` from now on, so that pdb and print work, or on ``"compiled"``."""
        if engine != self._engine:
            self._engine = engine
            if self._standalone is not None:
                self._standalone.swap_engine(engine)
        return self

    def _alone(self) -> Standalone:
        if self._standalone is None:
            from cellwire.solver.standalone import Standalone

            self._standalone = Standalone(self)
        return self._standalone

    def __getstate__(self) -> dict[str, Any]:
        state = dict(self.__dict__)
        if (standalone := state.pop("_standalone", None)) is not None:
            state["_snapshot"] = standalone.snapshot()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if (snapshot := self.__dict__.pop("_snapshot", None)) is not None:
            Runnable.restore(self, snapshot)
