"""bdsim's clock first ticks one period after the start, so its signals are read a tick later."""

import bdsim
import numpy as np
from bdsim.blocks.sampled import SampledBlock

from rivals import model


class Cell(SampledBlock):
    nin, nout = 1, 2

    def __init__(self, clock, **options):
        super().__init__(clock=clock, nin=1, nout=2, x0=model.CELL_START, **options)

    def output(self, t, inputs, x):
        return [x, x[0]]

    def next(self, t, inputs, x):
        return model.advance(x, inputs[0])


class Filter(SampledBlock):
    """A sampled block has no feedthrough, so the estimate is a state and shows a tick late."""

    nin, nout = 2, 1

    def __init__(self, clock, **options):
        start = np.append(model.packed(*model.FILTER_START), 0.0)
        super().__init__(clock=clock, nin=2, nout=1, x0=start, **options)

    def output(self, t, inputs, x):
        return [x[-1]]

    def next(self, t, inputs, x):
        estimate, P = model.correct(*model.unpacked(x), *inputs)
        return np.append(model.packed(*model.predict(estimate, P, inputs[0])), estimate[0])


def _start():
    simulator = bdsim.BDSim(
        banner=False, sysargs=False, toolboxes=False, graphics=False, progress=False, quiet=True
    )
    diagram = simulator.blockdiagram()
    clock = diagram.clock(1.0, "s")
    load = diagram.FUNCTION(lambda time: model.pulse(round(time) - 1), nin=1)
    time = diagram.TIME()
    diagram.connect(time, load)
    return simulator, diagram, clock, time, load


def _runner(simulator, diagram, watched, ticks):
    diagram.compile(verbose=False)

    def run():
        result = simulator.run(diagram, T=ticks + 1.0, watch=watched)
        return np.reshape(result.y, (len(result.t), -1))[-ticks:, 0]

    return run


def ekf(noise):
    def measure(time, x, current):
        return model.terminal_voltage(x, current) + noise[(round(time) - 1) % len(noise)]

    simulator, diagram, clock, time, load = _start()
    cell, kalman = Cell(clock, bd=diagram), Filter(clock, bd=diagram)
    meter = diagram.FUNCTION(measure, nin=3)
    diagram.connect(time, meter[0])
    diagram.connect(cell[0], meter[1])
    diagram.connect(load, cell, kalman[0], meter[2])
    diagram.connect(meter, kalman[1])
    return _runner(simulator, diagram, [kalman[0], cell[1]], len(noise))


def gains(ticks):
    simulator, diagram, clock, _, last = _start()
    for block in [*(diagram.GAIN(model.GAIN) for _ in range(model.GAINS)), diagram.ZOH(clock)]:
        diagram.connect(last, block)
        last = block
    return _runner(simulator, diagram, [last], ticks)
