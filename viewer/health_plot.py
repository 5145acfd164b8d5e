"""The figure of ``cellwire health``: capacity and resistance by cycle."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cellwire.cells.ageing import Health
from cellwire.cells.cycles import MEDIAN_CYCLES
from cellwire.cells.logs.notes import counted

_POINTS, _TREND, _LIMIT, _LEFT_OUT = "#7fb2d9", "#0b4f82", "#c0392b", "#8a8a8a"


def health_figure(health: Health) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    size = float(np.clip(60 / np.sqrt(len(health.cycle)), 3, 7))
    _draw_capacity(top, health, size)
    kept = health.complete
    bottom.plot(health.cycle[kept], 1000 * health.resistance[kept], "o", color=_POINTS, ms=size)
    bottom.set(xlabel="Cycle", ylabel=f"Resistance at {health.resistance_delay:g} s (mΩ)")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in (top, bottom):
        axes.grid(alpha=0.3)
        axes.ticklabel_format(useOffset=False)
    return figure


def _draw_capacity(axes: Axes, health: Health, size: float) -> None:
    kept, cycle, reference = health.complete, health.cycle, health.reference
    axes.plot(cycle[kept], health.capacity[kept], "o", color=_POINTS, ms=size, label="Complete")
    if kept.sum() >= MEDIAN_CYCLES:
        label = f"Median of {MEDIAN_CYCLES}"
        axes.plot(cycle[kept], health.trend[kept] * reference, color=_TREND, label=label)
    limit = f"{100 * health.threshold:g} % of {reference:.4g} Ah"
    axes.axhline(health.threshold * reference, color=_LIMIT, ls="--", lw=1, label=limit)
    if not kept.all():
        # A cycle with hardly any discharge sits on the lower edge, so as not to squash the rest.
        lowest, highest = axes.get_ylim()
        lowest -= 0.05 * (highest - lowest)
        short = health.capacity[~kept].clip(min=lowest)
        axes.plot(cycle[~kept], short, "x", c=_LEFT_OUT, ms=5, clip_on=False, label="Cut short")
        axes.set_ylim(bottom=lowest)
    title = f"End of life not reached in {counted(len(cycle), 'cycle')}"
    if health.end_of_life is not None:
        title = f"End of life at cycle {health.end_of_life:,}"
        axes.axvline(health.end_of_life, color=_LIMIT, lw=1)
    axes.set_title(title, loc="left")
    axes.set_ylabel("Discharge capacity (Ah)")
    percent = (lambda ah: 100 * ah / reference, lambda share: share * reference / 100)
    axes.secondary_yaxis("right", functions=percent).set_ylabel("State of health (%)")
    axes.legend(loc="best")
