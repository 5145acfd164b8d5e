"""How long a fit takes, and how that grows with the log. The cell is simulated.

Run: python benchmarks/fitting.py
"""

import time

import numpy as np

import cellwire as cw
from cellwire.blocks import Battery

CELL = cw.Cell.load("demo")


def drive_log(rows, dt):
    """A load that changes every ten seconds, and takes nine tenths of the capacity."""
    random = np.random.default_rng(0)
    held = round(10 / dt)
    current = np.repeat(random.normal(0, 2, rows // held), held)
    current -= np.convolve(current, np.full(30 * held, 1 / (30 * held)), "same")
    current += 0.9 * CELL.capacity * 3600 / (rows * dt) - current.mean()
    truth = Battery(CELL, initial_soc=0.96, dt=dt).run(current=current)
    voltage = truth["voltage"] + random.normal(0, 0.001, rows)
    return cw.read_log({"time": truth.time, "current": current, "voltage": voltage})


def timed_fit(log, order):
    start = time.perf_counter()
    fit = cw.fit(CELL.ocv, log, capacity=CELL.capacity, initial_soc=0.96, order=order)
    return time.perf_counter() - start, fit.traces[0].rms()


def main():
    timed_fit(drive_log(10_000, 1), None)
    print("      rows  row (s)    order  fit (s)  us a row  residual (mV)")
    for rows, dt, order in [
        (100_000, 0.1, None),
        (100_000, 0.1, 2),
        (100_000, 1, None),
        (100_000, 1, 2),
        (1_000_000, 1, None),
    ]:
        seconds, rms = timed_fit(drive_log(rows, dt), order)
        print(
            f"{rows:>10,}{dt:>9g}{order or 'default':>9}{seconds:>9.2f}"
            f"{1e6 * seconds / rows:>10.1f}{1000 * rms:>15.2f}"
        )


if __name__ == "__main__":
    main()
