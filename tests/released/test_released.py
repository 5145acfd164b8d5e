"""Programs and files made with a released version keep working. The stored data is simulated."""

import pickle
import runpy
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import cellwire as cw

STORED = Path(__file__).with_name("format-1")
surface = runpy.run_path(str(Path(__file__).with_name("surface.py")))


@pytest.fixture
def unpacked(tmp_path):
    with zipfile.ZipFile(STORED / "binary.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.fixture
def diagram():
    return cw.load(STORED / "diagram.yaml")


def test_no_released_name_argument_port_or_flag_has_gone():
    assert list(surface["breaks"](surface["recorded"](), dict(surface["surface"]()))) == []


def test_nothing_has_become_public_by_accident():
    assert dict(surface["surface"]()) == surface["recorded"](), "run tests/released/surface.py"


@pytest.mark.parametrize(
    ("present", "is_break"),
    [
        ({"f()": ["a@0", "b", "c"]}, False),
        ({"f()": ["new@0", "a@1!", "b"]}, True),
        ({"f()": ["a@0!", "b!"]}, True),
        ({"f()": ["a@0!"]}, True),
        ({}, True),
    ],
)
def test_the_check_tells_an_addition_from_a_break(present, is_break):
    assert any(surface["breaks"]({"f()": ["a@0!", "b"]}, present)) == is_break


@pytest.mark.parametrize("ending", ["csv", "parquet", "npz", "mat"])
def test_the_stored_diagram_and_cell_still_give_the_stored_result(diagram, unpacked, ending):
    stored = cw.Result.load((STORED if ending == "csv" else unpacked) / f"result.{ending}")
    result = diagram.run()
    assert list(stored) == list(result)
    for name in ["time", *stored]:
        np.testing.assert_allclose(result[name], stored[name], rtol=1e-9)
    if ending != "csv":
        assert (stored.units, stored.plots, stored.about["seed"]) == (result.units, result.plots, 7)


def test_a_stored_debugger_snapshot_opens_with_its_edits(diagram):
    sim = cw.Simulation(diagram)
    sim.restore(STORED / "snapshot.json")
    assert (sim.time, sim["cold"], sim["stack/meter.noise"]) == (12, 0, 0.005)
    assert sim["stack.soc"] == pytest.approx(0.6219269091643509)


def test_a_stored_snapshot_of_a_block_carries_on(unpacked):
    tuning = {"initial_covariance": 0.01, "process_noise": 1e-8, "measurement_noise": 1e-4}
    ekf = cw.blocks.EKF(STORED / "cell.yaml", 0.6, **tuning)
    ekf.restore(pickle.loads((unpacked / "ekf.pickle").read_bytes()))
    assert ekf.step(current=1, voltage=3.8).soc == pytest.approx(0.6345937060926349)


def test_a_sweep_keeps_the_columns_of_the_stored_table(diagram, unpacked):
    stored = pl.read_parquet(unpacked / "sweep.parquet")
    swept = cw.sweep(diagram, {"guess": [0.5, 0.7]}, workers=1)
    assert set(stored.columns) <= set(swept.table.columns)
    assert swept["stack.soc"] == pytest.approx(stored["stack.soc"].to_list())
