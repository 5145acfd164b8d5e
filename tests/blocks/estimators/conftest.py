from types import SimpleNamespace

import numpy as np
import pytest

from cellwire.blocks import Battery
from cellwire.cells.cell import Cell


@pytest.fixture(scope="session")
def cell():
    """Constant values and a curved OCV."""
    return Cell.load("demo").replace(capacity=2, r0=0.03)


@pytest.fixture(scope="session")
def lfp(cell):
    ocv = {"soc": [0, 2, 10, 50, 90, 98, 100], "voltage": [2.5, 3, 3.2, 3.29, 3.33, 3.35, 3.6]}
    return cell.replace(ocv=ocv, voltage_error=None)


@pytest.fixture(scope="session")
def simulate():
    """A cell's response to a current, or to a random drive of so many samples."""

    def run(cell, current, initial_soc=0.98, noise=1e-3, **settings):
        random = np.random.default_rng(0)
        if isinstance(current, int):
            c_rates = np.repeat(random.normal(0.3, 0.6, current // 10), 10)
            current = c_rates * cell.capacity * settings.get("parallel", 1)
        truth = Battery(cell, initial_soc, **settings).run(current=current)
        voltage = truth["voltage"] + random.normal(0, noise, len(current))
        return SimpleNamespace(current=current, voltage=voltage, soc=truth["soc"])

    return run
