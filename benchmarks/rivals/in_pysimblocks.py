import numpy as np
from pySimBlocks import Model, SimulationConfig, Simulator
from pySimBlocks.blocks.operators.gain import Gain
from pySimBlocks.core.block import Block

from rivals import model


class Function(Block):
    """A block with no state, from a function of time and its inputs."""

    def __init__(self, name, function, *inputs):
        super().__init__(name)
        self.function, self.is_source = function, not inputs
        self.inputs, self.outputs = dict.fromkeys(inputs), {"out": None}

    def initialize(self, t0):
        self.outputs["out"] = np.zeros((1, 1))

    def output_update(self, t, dt):
        values = [value[0, 0] for value in self.inputs.values()]
        self.outputs["out"] = np.array([[self.function(t, *values)]])

    def state_update(self, t, dt):
        pass


class Cell(Function):
    def initialize(self, t0):
        self.outputs = {"out": np.zeros((1, 1)), "soc": np.zeros((1, 1))}
        self.state, self.next_state = {"x": model.CELL_START}, {"x": model.CELL_START}

    def output_update(self, t, dt):
        x, current = self.state["x"], self.inputs["current"][0, 0]
        self.outputs["out"] = np.array([[model.terminal_voltage(x, current)]])
        self.outputs["soc"] = x[:1, None]

    def state_update(self, t, dt):
        self.next_state["x"] = model.advance(self.state["x"], self.inputs["current"][0, 0])


class Filter(Function):
    def initialize(self, t0):
        super().initialize(t0)
        self.state = dict(zip("xP", model.FILTER_START, strict=True))
        self.next_state = dict(self.state)

    def output_update(self, t, dt):
        current, voltage = self.inputs["current"][0, 0], self.inputs["voltage"][0, 0]
        self.corrected = model.correct(self.state["x"], self.state["P"], current, voltage)
        self.outputs["out"] = self.corrected[0][:1, None]

    def state_update(self, t, dt):
        x, P = model.predict(*self.corrected, self.inputs["current"][0, 0])
        self.next_state["x"], self.next_state["P"] = x, P


def _runner(blocks, wires, ticks, logged):
    diagram = Model("benchmark")
    for block in blocks:
        diagram.add_block(block)
    for source, target, port in wires:
        diagram.connect(source, "out", target, port)
    simulator = Simulator(diagram, SimulationConfig(dt=1.0, T=ticks - 1.0, logging=logged))
    return lambda: simulator.run()[logged[-1]]


def ekf(noise):
    blocks = [
        Function("load", model.pulse),
        Cell("cell", None, "current"),
        Function("meter", lambda time, voltage: voltage + noise[round(time)], "in"),
        Filter("ekf", None, "current", "voltage"),
    ]
    wires = [("load", "cell", "current"), ("load", "ekf", "current")]
    wires += [("cell", "meter", "in"), ("meter", "ekf", "voltage")]
    return _runner(blocks, wires, len(noise), ["cell.outputs.soc", "ekf.outputs.out"])


def gains(ticks):
    blocks = [Function("g0", model.pulse)]
    blocks += [Gain(f"g{k + 1}", model.GAIN) for k in range(model.GAINS)]
    wires = [(f"g{k}", f"g{k + 1}", "in") for k in range(model.GAINS)]
    return _runner(blocks, wires, ticks, [f"g{model.GAINS}.outputs.out"])
