"""FilterPy's EKF alone, on samples made beforehand."""

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from rivals import model


def _jacobian(x):
    return np.array([[model.ocv(x[0])[1], -1.0, -1.0]])


def ekf(noise):
    cell, samples = model.CELL_START, []
    for tick, error in enumerate(noise):
        current = model.pulse(tick)
        samples.append((current, float(model.terminal_voltage(cell, current) + error)))
        cell = model.advance(cell, current)

    def run():
        kalman = ExtendedKalmanFilter(dim_x=3, dim_z=1, dim_u=1)
        kalman.x, kalman.P = model.FILTER_START
        kalman.F, kalman.B, kalman.Q = model.A, model.B, model.Q
        kalman.R = np.array([[model.MEASUREMENT_NOISE]])
        estimates = []
        for current, voltage in samples:
            kalman.update(voltage, _jacobian, model.terminal_voltage, hx_args=(current,))
            estimates.append(kalman.x[0])
            kalman.predict(current)
        return estimates

    return run
