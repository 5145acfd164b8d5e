"""Feeds an estimator one sample at a time, and carries on after a restart.

    python examples/live.py STATE [SAMPLES]

Each start resumes from the file STATE, takes SAMPLES more samples and saves it again. A simulated
cell stands in for the hardware: put your own instrument in ``read_sensors``.
"""

import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

import cellwire as cw
from cellwire.blocks import EKF, Battery, Pulse, Sensor

SAMPLES_BETWEEN_SAVES = 600


def read_sensors(first: int, count: int) -> Iterator[tuple[float, float]]:
    """Amperes, discharge positive, and volts, once a second. Give NaN for a lost reading."""
    bench = cw.Diagram(dt=1, duration=first + count - 1)
    bench.add("load", Pulse(amplitude="2 A", period="5 min"))
    bench.add("battery", Battery(cell="demo", initial_soc=0.9))
    bench.add("meter", Sensor(noise="2 mV", dropout=0.01))
    bench.connect("load -> battery.current")
    bench.connect("battery.voltage -> meter")
    signals = bench.run()
    yield from zip(signals["load.y"][first:], signals["meter.y"][first:], strict=True)


def save(estimator: EKF, state: Path) -> None:
    """By way of a second file, so that a kill while writing leaves the earlier state whole."""
    partial = state.with_name(f"{state.name}.partial")
    partial.write_bytes(pickle.dumps(estimator.snapshot()))
    partial.replace(state)


def main(state: Path, samples: int) -> None:
    estimator = EKF(cell="demo", initial_soc=0.6, dt=1.0)
    if state.exists():
        # Loading a pickle can run code, so load only one that you wrote.
        estimator.restore(pickle.loads(state.read_bytes()))
    first = estimator.snapshot().tick
    for tick, (current, voltage) in enumerate(read_sensors(first, samples), first + 1):
        estimate = estimator.step(current=current, voltage=voltage)
        if tick % SAMPLES_BETWEEN_SAVES == 0 or tick == first + samples:
            save(estimator, state)
            print(f"{tick:6} samples: SoC {estimate.soc:.6f} +/- {estimate.soc_std:.6f}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or not all(
        text.isdecimal() and int(text) for text in sys.argv[2:]
    ):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1800)
