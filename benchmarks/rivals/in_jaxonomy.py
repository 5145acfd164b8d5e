"""jaxonomy works an output out on demand unless it is sampled, and records only sampled ones."""

import jax.numpy as jnp
import jaxonomy
import numpy as np

from rivals import model


class Leaf(jaxonomy.LeafSystem):
    """Each output, and the update, is a function of the time, the state and the inputs."""

    def __init__(self, name, inputs, outputs, update=None, start=None):
        super().__init__(name=name)
        for _ in range(inputs):
            self.declare_input_port()
        for output in outputs:
            self.declare_output_port(
                _callback(output), period=1.0, offset=0.0, default_value=jnp.zeros(())
            )
        if update is not None:
            self.declare_discrete_state(default_value=jnp.array(start))
            self.declare_periodic_update(_callback(update), period=1.0, offset=0.0)


def _callback(function):
    return lambda time, state, *inputs, **_: function(time, state.discrete_state, *inputs)


def _pulse(time, _):
    return jnp.where(time % model.PERIOD < model.PERIOD / 2, model.AMPLITUDE, -model.AMPLITUDE)


def _estimate(time, state, current, voltage):
    return model.correct(*model.unpacked(state), current, voltage, jnp)[0][0]


def _filter_update(time, state, current, voltage):
    corrected = model.correct(*model.unpacked(state), current, voltage, jnp)
    return model.packed(*model.predict(*corrected, current), jnp)


def ekf(noise):
    ticks, errors = len(noise), jnp.array(noise)
    cell_outputs = [lambda t, x, i: model.terminal_voltage(x, i), lambda t, x, i: x[0]]
    builder = jaxonomy.DiagramBuilder()
    load, cell, meter, kalman = builder.add(
        Leaf("load", 0, [_pulse]),
        Leaf("cell", 1, cell_outputs, lambda t, x, i: model.advance(x, i), model.CELL_START),
        Leaf("meter", 1, [lambda t, _, voltage: voltage + errors[jnp.round(t).astype(int)]]),
        Leaf("ekf", 2, [_estimate], _filter_update, model.packed(*model.FILTER_START)),
    )
    wires = [(load, cell, 0), (load, kalman, 0), (cell, meter, 0), (meter, kalman, 1)]
    for source, target, port in wires:
        builder.connect(source.output_ports[0], target.input_ports[port])
    diagram = builder.build()
    context = diagram.create_context()
    recorded = {"estimate": kalman.output_ports[0], "soc": cell.output_ports[1]}
    options = jaxonomy.SimulatorOptions(max_major_steps=ticks + 10, buffer_length=ticks + 10)

    def run():
        span = (0.0, ticks - 1.0)
        results = jaxonomy.simulate(diagram, context, span, options, recorded_signals=recorded)
        return np.asarray(results.outputs["estimate"])

    return run
