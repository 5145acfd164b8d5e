"""The pulse, the cell and the EKF in NumPy, which every interpreted tool calls from its blocks."""

import numpy as np

CAPACITY, R0 = 4.9, 0.024
R, C = np.array([0.015, 0.0015]), np.array([1000.0, 2500.0])
OCV = (1.6, -4.3, 5.2, -3.3, 1.65, 3.3)
"""A polynomial in the SoC, highest power first."""
AMPLITUDE, PERIOD = 4.0, 1000.0
TRUE_SOC, GUESS, NOISE = 0.8, 0.6, 0.001
INITIAL_COVARIANCE, PROCESS_NOISE = [0.04, 1e-4, 1e-4], [1e-10, 1e-8, 1e-8]
MEASUREMENT_NOISE = 1e-4
GAINS, GAIN = 100, 1.001

DECAY = np.exp(-1 / (R * C))
A = np.diag([1.0, *DECAY])
B = np.array([-1 / (3600 * CAPACITY), *(R * (1 - DECAY))])
Q, IDENTITY = np.diag(PROCESS_NOISE), np.eye(3)
CELL_START = np.array([TRUE_SOC, 0.0, 0.0])
FILTER_START = np.array([GUESS, 0.0, 0.0]), np.diag(INITIAL_COVARIANCE)


def pulse(time):
    """Discharge, then as much charge, so that a run may be of any length."""
    return AMPLITUDE if time % PERIOD < PERIOD / 2 else -AMPLITUDE


def ocv(soc):
    """The voltage and its slope by Horner's rule, which for one number beats np.polyval."""
    value = slope = 0.0
    for coefficient in OCV:
        slope = slope * soc + value
        value = value * soc + coefficient
    return value, slope


def terminal_voltage(x, current):
    return ocv(x[0])[0] - R0 * current - x[1] - x[2]


def advance(x, current):
    return A @ x + B * current


def correct(x, P, current, voltage, xp=np):
    open_circuit, slope = ocv(x[0])
    H = xp.array([slope, -1.0, -1.0])
    cross = P @ H
    K = cross / (H @ cross + MEASUREMENT_NOISE)
    innovation = voltage - (open_circuit - R0 * current - x[1] - x[2])
    M = IDENTITY - xp.outer(K, H)
    return x + K * innovation, M @ P @ M.T + MEASUREMENT_NOISE * xp.outer(K, K)


def predict(x, P, current):
    return advance(x, current), A @ P @ A.T + Q


def packed(x, P, xp=np):
    """For the tools whose state is one vector."""
    return xp.concatenate([x, P.ravel()])


def unpacked(state):
    return state[:3], state[3:12].reshape(3, 3)


def check_agreement(name, found, expected):
    found = np.ravel(found)
    if len(found) != len(expected):
        raise SystemExit(f"{name} gave {len(found)} samples, and cellwire {len(expected)}.")
    difference = float(np.abs(found - expected).max())
    if not difference < 1e-9:
        raise SystemExit(f"{name} differs from cellwire by {difference:g}, so it is not timed.")
    return difference
