"""Choosing the circuit: its time constants, and which of its parts the logs support."""

from __future__ import annotations

import numpy as np

from cellwire.cells.fitting.baseline import Baseline
from cellwire.cells.fitting.climate import Climates
from cellwire.cells.fitting.regression import Regression, Solution
from cellwire.cells.logs.arrays import Floats
from cellwire.cells.logs.notes import counted
from cellwire.solver.errors import warn

_ROWS = 40_000
_ROWS_IN_SEARCH = 3_000
_FASTEST, _SLOWEST = 3.0, 400.0
_LONGEST_SEARCHED = 1000.0
_WORTHWHILE = 0.98
"""A part stays in the circuit if it brings the misfit down to this share."""


def fit_circuit(baseline: Baseline, climates: Climates, order: int | None) -> Solution:
    """Fit ``order`` pairs with the best time constants, or by default four that span the range."""
    regression = Regression(baseline, climates, _ROWS)
    if order is None:
        taus = _spread(climates, 4)
    else:
        taus = _supported(Regression(baseline, climates, _ROWS_IN_SEARCH), order)
    solution = regression.solve(taus, hysteresis=True)
    if solution.hysteresis.mean() < 1e-3 * baseline.cells_in_series:
        solution = regression.solve(taus, hysteresis=False)
    sizes = solution.resistances.max(axis=(1, 2))
    used = [tau for tau, size in zip(taus, sizes[1:], strict=True) if size > 1e-3 * sizes.max()]
    if len(used) < len(taus):
        solution = regression.solve(used, hysteresis=bool(solution.hysteresis.max() > 1e-4))
    if order is not None and len(used) < order:
        warn(
            f"{counted(order, 'RC pair')} cannot be told from {len(used)} in these logs: the rest "
            "is not identifiable, and was left out. Pulses with long rests show more."
        )
    return solution


def _step(climates: Climates) -> float:
    return min(drive.interval for drive in climates.drives)


def _spread(climates: Climates, count: int) -> list[float]:
    """Time constants evenly spaced in ratio, and none faster than the logs can show."""
    fastest = max(_FASTEST, _step(climates))
    slowest = max(_SLOWEST, 3 * fastest)
    count = min(count, 1 + int(np.log(slowest / fastest) / np.log(3)))
    return [float(f"{tau:.2g}") for tau in np.geomspace(fastest, slowest, count)]


def _supported(regression: Regression, order: int) -> list[float]:
    """The best time constants, adding one pair at a time while that is worthwhile."""
    best = regression.solve([], hysteresis=True)
    for count in range(1, order + 1):
        richer = _searched(regression, count)
        if richer.misfit > _WORTHWHILE * best.misfit:
            break
        best = richer
    return list(best.taus)


def _searched(regression: Regression, count: int) -> Solution:
    from scipy.optimize import minimize

    def solve(logarithms: Floats) -> Solution:
        taus = [float(f"{tau:.3g}") for tau in np.exp(np.sort(logarithms))]
        return regression.solve(taus, hysteresis=True)

    step = _step(regression.climates)
    low, high = np.log([step / 2, max(_LONGEST_SEARCHED, 10 * step)])
    start = np.linspace(low, high, count + 2)[1:-1]
    found = minimize(
        lambda logarithms: np.log(solve(logarithms).misfit),
        start,
        method="Nelder-Mead",
        bounds=[(low, high)] * count,
        options={
            "initial_simplex": np.vstack([start, start + 0.7 * np.eye(count)]),
            "xatol": 0.02,
            "fatol": 0.002,
            "maxfev": 25 * count,
        },
    )
    return solve(found.x)
