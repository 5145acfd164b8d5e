import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import cellwire as cw


@pytest.fixture(scope="session")
def bench():
    """The simulated lab of the demo: CELL, measure, slow_current, drive_current and main."""
    script = Path(__file__).parents[3] / "examples" / "lab_files.py"
    return SimpleNamespace(**runpy.run_path(str(script)))


@pytest.fixture(scope="session")
def lab(bench, tmp_path_factory):
    """A slow test, two drive cycles from full, and the cell fitted to the first two files."""
    folder, cell = tmp_path_factory.mktemp("lab"), bench.CELL
    slow, first, second = (folder / f"{name}.csv" for name in ("slow", "first", "second"))
    bench.measure(cell, bench.slow_current(3, 60), dt=60)[0].write_csv(slow)
    bench.measure(cell, bench.drive_current(3, 0.95, seed=1))[0].write_csv(first)
    log, truth = bench.measure(cell, bench.drive_current(3, 0.9, seed=2))
    log.write_csv(second)
    fit = cw.fit(slow, first, output=folder / "cell.yaml")
    return SimpleNamespace(
        slow=slow, first=first, second=second, truth=truth, fit=fit, cell=folder / "cell.yaml"
    )
