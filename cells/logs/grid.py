"""Putting uneven rows on a regular grid. A tick stands for the interval that ends at it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cellwire.cells.logs.arrays import Floats, Indices

_SLACK = 1e-6
"""The share of a tick by which a time stamp may miss it."""
_STEADY = 0.01


def last_tick(duration: float, dt: float) -> int:
    return int(duration / dt + _SLACK)


class Grid:
    """Ticks every ``dt`` from the first of ``rows``, as far as these reach.

    The row after each of ``gaps`` speaks only for the ``usual`` interval before it.
    """

    def __init__(self, rows: Floats, dt: float, gaps: Indices, usual: float) -> None:
        self.dt, self.gaps = dt, gaps
        position = (rows - rows[0]) / dt
        nearest = np.round(position)
        self.rows = np.where(np.abs(position - nearest) < _SLACK, nearest, position)
        self.ticks = np.arange(last_tick(rows[-1] - rows[0], dt) + 1, dtype=np.float64)
        self.time = rows[0] + self.ticks * dt
        self.is_that_of_rows = np.array_equal(self.rows, self.ticks) and not len(gaps)
        self.gap_ends = np.maximum(self.rows[gaps + 1] - usual / dt, self.rows[gaps])
        self.edges = np.insert(self.rows, gaps + 1, self.gap_ends)

    @cached_property
    def covering(self) -> Indices:
        """For each tick, the row whose interval it falls in."""
        return np.searchsorted(self.rows, self.ticks)

    def held(self, values: Floats) -> Floats:
        return values[self.covering]

    def mean(self, values: Floats) -> Floats:
        """The mean over each tick of the values that are known, or NaN."""
        spaced = np.insert(values, self.gaps + 1, np.nan)[1:]
        weights = np.diff(self.edges) * np.isfinite(spaced)
        # Summing departures from one value keeps a constant exact, and a long sum precise.
        level = np.nan_to_num(values[np.isfinite(values).argmax()])
        total, weight = self._sums(np.nan_to_num(spaced - level) * weights), self._sums(weights)
        means = np.divide(total, weight, out=np.full(len(total), np.nan), where=weight > _SLACK)
        return np.concatenate([values[:1], means + level])

    def _sums(self, amounts: Floats) -> Floats:
        running: Floats = np.interp(self.ticks, self.edges, np.append(0, np.cumsum(amounts)))
        return np.diff(running)

    def flow(self, current: Floats, discharged: Floats, leading: bool) -> tuple[Floats, Floats]:
        """The mean current over each tick, and the charge so far.

        A profile is ``leading``: its rows, and so its ticks, speak for the interval after them.
        """
        last_part = current[self.gaps + 1] * (self.rows[self.gaps + 1] - self.gap_ends)
        at_gap_ends = discharged[self.gaps + 1] - last_part * self.dt / 3600
        charge = np.interp(
            self.ticks, self.edges, np.insert(discharged, self.gaps + 1, at_gap_ends)
        )
        means = np.diff(charge) * 3600 / self.dt
        if leading:
            rows = np.searchsorted(self.rows, self.ticks, side="right") - 1
            means, held = np.append(means, current[rows[-1]]), current[rows]
        else:
            means, held = np.append(current[0], means), self.held(current)
        # Differences of a running sum carry its rounding, which would make a rest of 0 A tremble.
        rounding = 8 * np.spacing(np.abs(charge).max()) * 3600 / self.dt + 1e-12 * np.abs(held)
        means[np.abs(means) <= rounding] = 0
        return np.where(np.abs(means - held) <= rounding, held, means), charge

    def response(self, values: Floats, current: Floats) -> Floats:
        """As ``mean``, but sloping between sparse rows while the current stays the same."""
        means = self.mean(values)
        after = self.covering
        before = np.maximum(after - 1, 0)
        steady = np.abs(current[after] - current[before]) <= _STEADY * np.abs(current[after])
        within = (self.rows[before] <= self.ticks - 1) & (
            self.rows[after] - self.rows[before] > 1.5
        )
        ticks = np.flatnonzero(steady & within & ~np.isin(before, self.gaps))
        sloped = np.interp(self.ticks[ticks], self.rows, values)
        means[ticks] = np.where(np.isnan(sloped), means[ticks], sloped)
        return means

    def signal(self, values: Floats, current: Floats) -> Floats:
        """A column of unknown meaning. Whole numbers are probably codes, which have no mean."""
        is_code = np.array_equal(values, np.round(values), equal_nan=True)
        return self.held(values) if is_code else self.response(values, current)
