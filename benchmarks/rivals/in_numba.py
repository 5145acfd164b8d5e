"""The limit: the whole diagram fused by hand into one compiled loop, its constants built in."""

import numba
import numpy as np

from rivals import model

_ocv, _pulse = numba.njit(model.ocv), numba.njit(model.pulse)
_DECAY, _B, _Q = np.diag(model.A).copy(), model.B, np.array(model.PROCESS_NOISE)
_CELL, (_X, _P) = model.CELL_START, model.FILTER_START
_R0, _R, _NOISE = model.R0, model.MEASUREMENT_NOISE, model.NOISE


@numba.njit
def fused(ticks, noise):
    """Draws its own noise, as cellwire does, unless it is given some to be checked with."""
    cell, x, P = _CELL.copy(), _X.copy(), _P.copy()
    cross, K, recorded = np.empty(3), np.empty(3), np.empty((ticks, 2))
    for tick in range(ticks):
        current = _pulse(tick)
        voltage = _ocv(cell[0])[0] - _R0 * current - cell[1] - cell[2]
        voltage += noise[tick] if len(noise) else _NOISE * np.random.standard_normal()
        open_circuit, slope = _ocv(x[0])
        innovation = voltage - (open_circuit - _R0 * current - x[1] - x[2])
        for i in range(3):
            cross[i] = slope * P[i, 0] - P[i, 1] - P[i, 2]
        inverse = 1 / (slope * cross[0] - cross[1] - cross[2] + _R)
        for i in range(3):
            K[i] = cross[i] * inverse
            x[i] += K[i] * innovation
        recorded[tick, 0], recorded[tick, 1] = cell[0], x[0]
        for i in range(3):
            for j in range(3):
                P[i, j] -= K[i] * cross[j]
            excess = slope * P[i, 0] - P[i, 1] - P[i, 2] - K[i] * _R
            for j in range(3):
                P[i, j] = (P[i, j] - excess * K[j]) * _DECAY[i] * _DECAY[j]
            P[i, i] += _Q[i]
            x[i] = _DECAY[i] * x[i] + _B[i] * current
            cell[i] = _DECAY[i] * cell[i] + _B[i] * current
    return recorded[:, 1]
