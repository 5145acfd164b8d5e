"""A loop written by hand, with no framework."""

import numpy as np

from rivals import model


def ekf(noise):
    def run():
        cell, (x, P) = model.CELL_START, model.FILTER_START
        recorded = np.empty((len(noise), 2))
        for tick in range(len(noise)):
            current = model.pulse(tick)
            voltage = model.terminal_voltage(cell, current) + noise[tick]
            x, P = model.correct(x, P, current, voltage)
            recorded[tick] = cell[0], x[0]
            cell, (x, P) = model.advance(cell, current), model.predict(x, P, current)
        return recorded[:, 1]

    return run
