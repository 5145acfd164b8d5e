"""PathSim's own sampled blocks act on scheduled events, and each one in a chain would add a lag.

These use its cheapest exact form: outputs in ``update``, and the state moved on in ``sample``.
"""

import itertools

from pathsim import Connection, Simulation
from pathsim.blocks import Amplifier, Scope, Source
from pathsim.blocks._block import Block

from rivals import model


class Cell(Block):
    def reset(self):
        super().reset()
        self.x = model.CELL_START

    def update(self, t):
        self.outputs[0], self.outputs[1] = model.terminal_voltage(self.x, self.inputs[0]), self.x[0]

    def sample(self, t, dt):
        self.x = model.advance(self.x, self.inputs[0])


class Meter(Block):
    def __init__(self, noise):
        super().__init__()
        self.noise = noise

    def update(self, t):
        self.outputs[0] = self.inputs[0] + self.noise[min(round(t), len(self.noise) - 1)]


class Filter(Block):
    def reset(self):
        super().reset()
        self.predicted = model.FILTER_START

    def update(self, t):
        self.corrected = model.correct(*self.predicted, self.inputs[0], self.inputs[1])
        self.outputs[0] = self.corrected[0][0]

    def sample(self, t, dt):
        self.predicted = model.predict(*self.corrected, self.inputs[0])


def _runner(blocks, wires, scope, ticks):
    for block in blocks:
        block.reset()
    simulation = Simulation([*blocks, scope], wires, dt=1.0, log=False)

    def run():
        simulation.run(ticks - 1.0, reset=True, adaptive=False)
        return scope.read()[1][0][:ticks]

    return run


def ekf(noise):
    load, cell, meter, kalman, scope = Source(model.pulse), Cell(), Meter(noise), Filter(), Scope()
    wires = [
        Connection(load, cell[0], kalman[0]),
        Connection(cell[0], meter),
        Connection(meter, kalman[1]),
        Connection(kalman, scope[0]),
        Connection(cell[1], scope[1]),
    ]
    return _runner([load, cell, meter, kalman], wires, scope, len(noise))


def gains(ticks):
    blocks, scope = (
        [Source(model.pulse), *(Amplifier(model.GAIN) for _ in range(model.GAINS))],
        Scope(),
    )
    wires = [Connection(*pair) for pair in itertools.pairwise([*blocks, scope])]
    return _runner(blocks, wires, scope, ticks)
