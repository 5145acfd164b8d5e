"""A cell's health over its life, from the logs of its cycles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cellwire.cells.cycles import (
    MEDIAN_CYCLES,
    Cycle,
    compare_resistance,
    find_complete,
    find_cycles,
    running_median,
)
from cellwire.cells.logs.arrays import Flags, Floats, Indices
from cellwire.cells.logs.clock import later
from cellwire.cells.logs.log import CyclerLog
from cellwire.cells.logs.notes import counted
from cellwire.cells.logs.options import spell
from cellwire.solver.display import render
from cellwire.solver.errors import InputError, listing, warn
from cellwire.solver.files import PathLike

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

_CLOCK_CHANGE = 3700.0
"""Files may seem to overlap by this many seconds, when the clocks go back."""


@dataclass(frozen=True, eq=False, repr=False)
class Health:
    """What ``health`` returns: arrays with a value for each cycle, in order of time."""

    capacity: Floats
    """The Ah of each discharge, whether complete or not."""
    resistance: Floats
    """Ohms: the fall in voltage over the rise in current, as each discharge starts."""
    resistance_delay: float
    """How many seconds into the discharge that is measured."""
    complete: Flags
    """False where a cycle was cut short, or did not start from a full charge."""
    source: tuple[str, ...]
    started: tuple[datetime | None, ...]
    reference: float
    """The Ah that count as a state of health of 1."""
    threshold: float
    """The state of health below which life ends."""
    duplicates: tuple[str, ...] = ()
    """The logs left out because another holds the same rows."""

    def __repr__(self) -> str:
        return f"<Health: {counted(len(self.cycle), 'cycle')}, end of life at {self.end_of_life}>"

    @property
    def cycle(self) -> Indices:
        return np.arange(1, len(self.capacity) + 1)

    @property
    def soh(self) -> Floats:
        """Capacity over the reference. It is NaN where the cycle was not complete."""
        return np.where(self.complete, self.capacity / self.reference, np.nan)

    @property
    def trend(self) -> Floats:
        """The median state of health of the complete cycles around each."""
        trend = self.soh
        trend[self.complete] = running_median(trend[self.complete])
        return trend

    @property
    def end_of_life(self) -> int | None:
        """The first cycle at which the trend is below the threshold, if there is one."""
        below = self.trend < self.threshold
        if self.complete.sum() >= MEDIAN_CYCLES:
            # The trend's first and last points are single cycles, which prove nothing.
            first, second, *_, last_but_one, last = np.flatnonzero(self.complete)
            below[first] &= below[second]
            below[last] &= self.trend[last_but_one] < 1.02 * self.threshold
        return int(self.cycle[below][0]) if below.any() else None

    def plot(self, path: PathLike | None = None) -> Figure:
        """Capacity and resistance by cycle. The figure is saved to ``path`` if that is given."""
        figure: Figure = render("health", self, path)
        return figure

    def to_polars(self) -> pl.DataFrame:
        import polars as pl

        names = ["cycle", "capacity", "soh", "trend", "resistance", "complete"]
        return pl.DataFrame({n: getattr(self, n) for n in names}, nan_to_null=True).with_columns(
            started=pl.Series(self.started, dtype=pl.Datetime), source=pl.Series(self.source)
        )

    def to_pandas(self) -> Any:
        import pandas

        return pandas.DataFrame(self.to_polars().to_dict(as_series=False))


def assess(
    logs: Sequence[CyclerLog], capacity: float | None, threshold: float, cutoff: float | None
) -> Health:
    """Join the logs of one cell, and judge each cycle against ``capacity`` or else the first."""
    distinct, duplicates = _without_duplicates(logs)
    found = _cycles_once(_in_order(distinct))
    cycles = [cycle for _, cycle in found]
    complete = find_complete(cycles, cutoff)
    if not complete.any():
        reach = f" that reaches {cutoff:g} V" if cutoff else ""
        raise InputError(
            f"there is no complete discharge{reach} in {listing(log.source for log in logs)}. "
            "Give logs that hold one; 'cellwire read' shows what a log holds."
        )
    capacities = np.array([cycle.capacity for cycle in cycles])
    largest = capacities[complete].max()
    if capacity is not None and not 0.4 < largest / capacity < 2:
        warn(
            f"the largest discharge is {largest:.4g} Ah, far from the rated {capacity:.4g} Ah. "
            f"Check the rating, and the current's unit, as in {spell('units', 'mA', 'current')}."
        )
    return Health(
        capacities,
        *compare_resistance(cycles),
        complete,
        tuple(log.source for log, _ in found),
        tuple(later(log.started, round(cycle.time)) for log, cycle in found),
        capacity or float(capacities[complete][0]),
        threshold,
        tuple(duplicates),
    )


def _without_duplicates(logs: Sequence[CyclerLog]) -> tuple[list[CyclerLog], list[str]]:
    """A log is a duplicate if another begins with all its rows, as a later export does."""
    kept: dict[int, CyclerLog] = {}
    duplicates = []
    for position, log in sorted(enumerate(logs), key=lambda each: -len(each[1])):
        original = next((other for other in kept.values() if _begins_with(other, log)), None)
        if original is None:
            kept[position] = log
        else:
            duplicates.append(log.source)
            warn(f"{log.source}: left out as a duplicate of {Path(original.source).name}.")
    return [kept[position] for position in sorted(kept)], duplicates


def _begins_with(whole: CyclerLog, part: CyclerLog) -> bool:
    if whole.started and part.started and abs(whole.started - part.started).total_seconds() > 60:
        return False
    return all(
        np.allclose(whole[name][: len(part)], part[name], rtol=0, atol=1e-6, equal_nan=True)
        for name in ("voltage", "current")
    )


def _in_order(logs: list[CyclerLog]) -> list[CyclerLog]:
    """By date or, failing that, by a clock or a cycle number that runs on from log to log."""
    if len(logs) == 1 or all(log.started for log in logs):
        return sorted(logs, key=lambda log: log.started or datetime.min)
    for name in ("time", "cycle"):
        if all(name in log.columns for log in logs):
            ordered = sorted(logs, key=lambda log: log[name][0])
            pairs = [(a[name], b[name]) for a, b in pairwise(ordered)]
            if all(a[-1] <= b[0] and a[0] < b[0] for a, b in pairs):
                return ordered
    undated = listing(log.source for log in logs if not log.started)
    warn(f"no date is certain in {undated}, so the logs were taken in the order given.")
    return logs


def _cycles_once(logs: list[CyclerLog]) -> list[tuple[CyclerLog, Cycle]]:
    """Each log's cycles, less those that an earlier log has already shown."""
    found: list[tuple[CyclerLog, Cycle]] = []
    for previous, log in zip([None, *logs], logs, strict=False):
        cycles = find_cycles(log)
        if previous and previous.started and log.started:
            offset = (log.started - previous.started).total_seconds()
            earlier = [(k, c) for k, (each, c) in enumerate(found) if each is previous]
            shared = 0
            for cycle in [c for c in cycles if offset + c.time < previous.duration]:
                for k, twin in earlier:
                    if abs(offset + cycle.time - twin.time) < 60 and cycle.capacity > 0:
                        found[k] = max(found[k], (log, cycle), key=lambda each: each[1].capacity)
                        cycles.remove(cycle)
                        shared += 1
                        break
            if shared:
                both = f"{previous.source} and {log.source}"
                warn(f"{both} share {counted(shared, 'cycle')}, each counted once.")
            elif 0 <= offset < previous.duration - _CLOCK_CHANGE:
                warn(f"{log.source} starts before {previous.source} ends. Are they of one cell?")
        found += [(log, cycle) for cycle in cycles]
    return found
