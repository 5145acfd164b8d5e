"""The benchmarks' diagrams in cellwire."""

from pathlib import Path

from rivals import model

import cellwire as cw
from cellwire.blocks import EKF, Battery, Pulse, Sensor

CELL = cw.Cell(
    capacity=model.CAPACITY,
    r0=model.R0,
    rc=[{"r": r, "c": c} for r, c in zip(model.R.tolist(), model.C.tolist(), strict=True)],
    ocv={"polynomial": list(model.OCV)},
)
LOAD = {"amplitude": 2 * model.AMPLITUDE, "offset": -model.AMPLITUDE, "period": model.PERIOD}


def textbook_ekf() -> EKF:
    return EKF(
        cell=CELL,
        initial_soc=model.GUESS,
        initial_covariance=model.INITIAL_COVARIANCE,
        process_noise=model.PROCESS_NOISE,
        measurement_noise=model.MEASUREMENT_NOISE,
    )


def ekf_diagram(ticks: int) -> cw.Diagram:
    diagram = cw.Diagram(dt=1, duration=ticks - 1)
    diagram.add("load", Pulse(**LOAD))
    diagram.add("battery", Battery(cell=CELL, initial_soc=model.TRUE_SOC))
    diagram.add("meter", Sensor(noise=model.NOISE))
    diagram.add("ekf", textbook_ekf())
    diagram.connect("load -> battery.current, ekf.current")
    diagram.connect("battery.voltage -> meter -> ekf.voltage")
    diagram.record = ["battery.soc", "ekf.soc"]
    return diagram


def all_signals(ticks: int) -> cw.Result:
    diagram = ekf_diagram(ticks)
    diagram.record = None
    return diagram.run()


def write_chain(file: Path, gains: int, ticks: int) -> Path:
    lines = ["cellwire: 1", f"duration: {ticks - 1}", f"record: [g{gains}.y]", "blocks:"]
    lines += [f"  g0: {LOAD | {'type': 'Pulse'}}"]
    lines += [f"  g{k + 1}: {{type: Gain, gain: {model.GAIN}}}" for k in range(gains)]
    lines += ["wires:", *(f"  - g{k} -> g{k + 1}" for k in range(gains))]
    file.write_text("\n".join(lines))
    return file
