import json
import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import cellwire as cw
from cellwire.cells.scores import Score, trials

METHODS = ["--method", "CoulombCounter", "--method", "FilterBank"]


def test_the_scenarios():
    found = [tuple(trial) for trial in trials(np.array([1, 0.8, 0.65, 0.75, 0.6, 0.3]), 5.0)]
    assert found == [
        ("start", 0, 0.8, 0),
        *[("join", 2, 0.9, 0), ("join", 2, 0.5, 0), ("join", 5, 0.6, 0), ("join", 5, 0.2, 0)],
        *[("offset", 0, 0.8, 0.1), ("offset", 0, 0.8, -0.1)],
    ]
    assert {trial.scenario for trial in trials(np.array([1, 0.9]), 5.0)} == {"start", "offset"}


def test_a_score():
    score = Score.of(np.array([0.04, 0, -0.03, 0]), np.full(4, 0.016), dt=10, seconds=2)
    assert score == Score(pytest.approx(0.025), 30, 0.75, 0.016, 0.5)
    assert Score.of(np.array([0, 0.03]), None, dt=1, seconds=1).converge_time == math.inf


def test_a_counter_keeps_its_wrong_start_and_drifts_with_the_offset(lab):
    found = cw.compare(lab.second, lab.cell, methods=["CoulombCounter"])
    drift = np.arange(len(lab.truth)) / 3600 / 50
    expected = [np.sqrt(np.mean((0.2 + sign * drift) ** 2)) for sign in (1, -1)]
    offset = found.scores("CoulombCounter", "offset")
    assert [score.rmse for score in offset] == pytest.approx(expected, abs=1e-3)
    assert found.score("CoulombCounter", "join").rmse == pytest.approx(0.2, abs=1e-3)


def test_the_command_gives_a_table_a_file_and_a_plot(cli, lab, tmp_path):
    log, runs, plot = tmp_path / "=$x$.csv", tmp_path / "runs.csv", tmp_path / "runs.svg"
    log.write_bytes(lab.second.read_bytes())
    ran = cli("compare", log, "--cell", lab.cell, *METHODS, "-o", runs, "--plot", plot)
    lines = ran.out.splitlines()
    assert lines[2].startswith("FilterBank") and "never" in lines[3]
    assert pl.read_csv(runs)["log"].to_list() == ["'=$x$.csv"] * 14
    assert plot.stat().st_size > 10_000


def test_every_estimator_runs_and_the_default_is_best(cli, lab):
    scores = json.loads(cli("compare", lab.second, "--cell", lab.cell, "--json").out)
    assert len(scores) == 12 and scores["CoulombCounter"]["start"]["coverage"] is None
    for scenario in ("join", "offset"):
        assert min(scores, key=lambda method: scores[method][scenario]["rmse"]) == "FilterBank"


def test_a_method_that_refuses_the_cell_is_left_out(lab):
    flat = cw.Cell.load(lab.cell).replace(ocv={"soc": [0, 1], "voltage": [3.7, 3.7]})
    with pytest.warns(cw.CellwireWarning, match="Luenberger was left out"):
        found = cw.compare(lab.second, flat, methods=["Luenberger", "CoulombCounter"])
    assert found.methods == ["CoulombCounter"]


def test_scoring_on_the_fitted_log_is_warned_of(lab):
    with pytest.warns(cw.CellwireWarning, match="first.csv: the cell was fitted to this file"):
        cw.compare(lab.first, lab.cell, methods=["CoulombCounter"])


def test_a_log_that_does_not_start_full_is_warned_of(cli, lab):
    command = ["compare", lab.second, "--cell", lab.cell, "--method", "CoulombCounter"]
    ran = cli(*command, "--start", "1500")
    assert "does not look full" in ran.err and "--initial-soc" in ran.err
    assert "warning" not in cli(*command, "--start", "1500", "--initial-soc", lab.truth[1500]).err


def test_what_every_run_would_warn_of_is_said_once(lab):
    log = cw.read_log(lab.second)
    log = replace(log, voltage=np.where(log.time // 100 == 25, 0, log.voltage))
    with pytest.warns(cw.CellwireWarning, match="second.csv: the voltage was outside") as caught:
        cw.compare(log, lab.cell, methods=["FilterBank", "EKF"])
    assert len(caught) == 1
