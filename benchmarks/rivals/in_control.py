import control
import numpy as np

from rivals import model


def _system(name, update, output, inputs, outputs, states=None):
    return control.nlsys(
        update, output, inputs=inputs, outputs=outputs, states=states, dt=1, name=name
    )


def _runner(systems, outputs, start, ticks):
    whole = control.interconnect(systems, inplist=[], outlist=outputs, check_unused=False)
    times = np.arange(float(ticks))
    return lambda: control.input_output_response(whole, times, 0, start, squeeze=False).outputs[0]


def _filter_update(t, x, u, _):
    return model.packed(*model.predict(*model.correct(*model.unpacked(x), *u), u[0]))


def ekf(noise):
    systems = [
        _system("load", None, lambda t, x, u, _: [model.pulse(t)], 0, ["current"]),
        _system(
            "cell",
            lambda t, x, u, _: model.advance(x, u[0]),
            lambda t, x, u, _: [model.terminal_voltage(x, u[0]), x[0]],
            ["current"],
            ["voltage", "soc"],
            states=3,
        ),
        _system("meter", None, lambda t, x, u, _: u + noise[round(t)], ["voltage"], ["measured"]),
        _system(
            "ekf",
            _filter_update,
            lambda t, x, u, _: model.correct(*model.unpacked(x), *u)[0][:1],
            ["current", "measured"],
            ["estimate"],
            states=12,
        ),
    ]
    start = np.append(model.CELL_START, model.packed(*model.FILTER_START))
    return _runner(systems, ["ekf.estimate", "cell.soc"], start, len(noise))
