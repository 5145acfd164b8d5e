"""From lab files to a state of charge, on a simulated cell whose true SoC is known.

    python examples/lab_files.py FOLDER

It writes what a cycler would: a slow test and two drive cycles. It fits a cell to the slow test and
the first cycle, and estimates the SoC along the second, which starts at a SoC that the estimator is
not told, and whose current sensor is 40 mA off.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

import cellwire as cw
from cellwire.blocks import Battery, RandomDrive

CELL = cw.Cell.load("demo").replace(hysteresis={"voltage": "8 mV"})


def slow_current(capacity, dt):
    """C/20 from full to empty, an hour's rest, and C/20 back."""
    one_way = np.full(round(20 * 3600 / dt), capacity / 20)
    return np.concatenate([[0], one_way, np.zeros(round(3600 / dt)), -one_way])


def drive_current(capacity, share, seed):
    """A made-up drive cycle that takes this share of the capacity."""
    load = RandomDrive(low=-0.7 * capacity, high=2 * capacity, seed=seed).run(ticks=30_000)["y"]
    return load[np.cumsum(load) / 3600 < share * capacity]


def measure(cell, current, initial_soc=1.0, dt=1.0, offset=0.0):
    """What a cycler would log, with charge positive and 1 mV of noise, and the true SoC."""
    hysteresis = 1.0 if initial_soc == 1 else -1.0
    battery = Battery(cell=cell, initial_soc=initial_soc, initial_hysteresis=hysteresis, dt=dt)
    truth = battery.run(current=current)
    noise = np.random.default_rng(len(current)).normal(0, 0.001, len(current))
    log = {
        "Test Time / s": truth.time,
        "Current / A": -(current + offset),
        "Voltage / V": truth["voltage"] + noise,
    }
    return pl.DataFrame(log), truth["soc"]


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    slow, first, second = (folder / f"{name}.csv" for name in ("slow", "drive1", "drive2"))
    capacity = CELL.capacity
    measure(CELL, slow_current(capacity, dt=10), dt=10)[0].write_csv(slow, float_precision=5)
    measure(CELL, drive_current(capacity, 0.95, seed=1))[0].write_csv(first, float_precision=5)
    log, truth = measure(CELL, drive_current(capacity, 0.7, seed=2), initial_soc=0.8, offset=0.04)
    log.write_csv(second, float_precision=5)

    cell, fit_plot, soc_plot = folder / "cell.yaml", folder / "fit.png", folder / "soc.png"
    print(f"$ cellwire fit --ocv {slow} --drive {first} -o {cell} --plot {fit_plot}")
    print(cw.fit(slow, first, output=cell, plot=fit_plot))
    print(f"\n$ cellwire estimate {second} --cell {cell} --plot {soc_plot}")
    result = cw.estimate(second, cell, plot=soc_plot)
    error = result["soc"] - truth
    within = np.mean(np.abs(error) <= 2 * result["soc_std"])
    print("Against the simulated truth, with no starting guess and a sensor that is 40 mA off:")
    print(f"  SoC RMSE {100 * np.sqrt(np.mean(error**2)):.2f} points")
    print(f"  within two soc_std for {100 * within:.0f} % of the time")
    print(f"  offset found: {1000 * result['current_offset'][-1]:.0f} mA")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/lab"))
