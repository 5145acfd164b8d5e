import csv
import json
import warnings
from importlib.resources import files

import numpy as np
import pytest

import cellwire as cw
from cellwire.workflows.reproduce import PAPERS

GAINS = ["kappa 0.01", "kappa 0.1", "kappa 1"]


def reproduce(paper, data=None):
    """The measured files need repairs, of which the reader warns."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(Charge|CS2_35).*xlsx", cw.CellwireWarning)
        return cw.reproduce(paper, data=data)


def row(table, name, columns=GAINS):
    return [table[name, column] for column in columns]


def column(table, name):
    return [table[entries[0], name] for entries in table.rows]


@pytest.fixture(scope="module")
def simulated():
    return {paper: cw.reproduce(paper) for paper in PAPERS}


@pytest.mark.parametrize("paper", PAPERS)
def test_a_copy_of_each_diagram_runs_in_another_folder(paper, cli, tmp_path):
    assert cli("new", paper, "-o", tmp_path / "mine.yaml").code == 0
    run = cli("run", tmp_path / "mine.yaml", "--set", "duration=600", "--json")
    assert run.code == 0, run.err
    assert np.isfinite(np.hstack(list(json.loads(run.out)["final"].values()))).all()


@pytest.mark.parametrize(
    ("paper", "change", "signal"),
    [
        ("anshari-2025", {"ekf.type": "AEKF"}, "ekf.soc"),
        ("anggraeni-2025", {"ekf.type": "Luenberger"}, "ekf_error.rmse"),
        ("septanto-2024", {"method": "SMO"}, "noisy.errors"),
        ("zhang-2025", {"asmo.type": "SMO"}, "asmo_error.rmse"),
    ],
)
def test_one_word_swaps_an_estimator(paper, change, signal):
    before, after = (cw.load(paper, each, duration=900).run()[signal] for each in ({}, change))
    assert np.isfinite(after).all()
    assert not np.array_equal(before, after)


@pytest.mark.parametrize("paper", PAPERS)
def test_without_data_the_results_say_that_they_are_simulated(paper, simulated, tmp_path):
    found = simulated[paper]
    found.save(tmp_path / "new" / "folder")
    assert "Simulated" in str(found)
    assert {file.name for file in (tmp_path / "new" / "folder").iterdir()} == {
        "report.md",
        *(f"{name}.csv" for name in found.tables),
        *(f"{name}.png" for name in found.charts),
    }


def test_the_command_prints_what_it_writes(cli, tmp_path):
    run = cli("reproduce", "papers/anshari-2025", "-o", tmp_path)
    assert run.code == 0
    assert (tmp_path / "report.md").read_text(encoding="utf-8").startswith(run.out.strip())
    ekf = next(csv.DictReader((tmp_path / "soc.csv").read_text().splitlines()))
    assert ekf["SoC, paper"] == "0.04622"
    assert float(ekf["SoC, ours"]) == cw.load("anshari-2025").run().final["ekf_error.rmse"]


def test_mistakes_are_refused(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    cases = {
        "Did you mean 'zhang-2025'": ["zhang-2024"],
        "not a folder": ["zhang-2025", "--data", tmp_path / "absent"],
        "Panasonic": ["zhang-2025", "--data", tmp_path],
        "A123": ["anshari-2025", "--data", tmp_path],
        "CS2_35": ["anggraeni-2025", "--data", tmp_path],
        "it is a file": ["anshari-2025", "-o", tmp_path / "file"],
    }
    for message, arguments in cases.items():
        run = cli("reproduce", *arguments)
        assert (run.code, message in run.err) == (2, True), run.err
    assert (tmp_path / "file").read_text() == "mine"


def test_the_bundled_log_is_what_its_diagram_makes():
    log = cw.read_log(str(files("cellwire.cells") / "bundled" / "simulated-dst.bdf.csv"))
    made = cw.load("examples/dst").run()
    np.testing.assert_allclose(log.current, made["load.y"], atol=1e-9)
    np.testing.assert_allclose(log.voltage, made["voltmeter.y"], atol=1e-9)


def test_anshari_takes_any_log(cli, tmp_path):
    made = cw.load("examples/dst", {"load.gain": 3, "dt": 0.5}).run()
    columns = np.column_stack([made.time, -made["load.y"], made["voltmeter.y"]])
    header = "Test Time / s,Current / A,Voltage / V"
    np.savetxt(tmp_path / "mine.csv", columns, delimiter=",", header=header, comments="")
    run = cli("run", "papers/anshari-2025", "--set", f"log={tmp_path / 'mine.csv'}", "--json")
    final = json.loads(run.out)["final"]
    assert final["reference.soc"] == pytest.approx(1 - 0.75 / 1.1, abs=1e-3)
    assert all(0 < final[f"{name}_error.rmse"] < 0.15 for name in ("ekf", "hif", "ahif"))


def test_septanto_matches_an_independent_implementation(simulated):
    table = simulated["septanto-2024"].tables["errors"]
    assert max(row(table, "1: off the closed form")) < 1e-9
    assert row(table, "1: seconds to within 0.1") == pytest.approx([429.0, 42.8, 4.1])
    assert row(table, "2: seconds to within 1") == pytest.approx([519, 51.6, 5.0], rel=0.05)
    assert row(table, "2: std, 1500-2500 s")[1:] == pytest.approx([0.0024, 0.0077], rel=0.35)
    assert np.abs(row(table, "2: peak, 2500-3500 s")).max() < 0.72
    assert row(table, "3: peak, 2500-3500 s") == pytest.approx([-0.19, -0.69, -0.76], abs=0.02)
    assert row(table, "4: largest after 1500 s") == pytest.approx([0.53, 1.52, 1.66], abs=0.02)
    assert "2767 s" in table.note


def test_septantos_jump_comes_from_the_ocv_table(simulated):
    table = simulated["septanto-2024"].tables["jump"]
    assert min(row(table, "2, printed OCV")) > 0.5
    assert max(row(table, "2, continuous OCV") + row(table, "3, continuous OCV")) < 0.12


def test_zhangs_observer_tracks_a_step_and_a_ramp(simulated):
    tables = simulated["zhang-2025"].tables
    assert tables["design"]["gamma_min", "ours"] == pytest.approx(1.2454, abs=1e-4)
    assert tables["fault"]["step, regular", "fault (mA)"] < 70
    assert tables["fault"]["ramp, regular", "fault (mA)"] < 20
    assert tables["fault"]["step, regular, no start-up", "SoC (points)"] == pytest.approx(
        2, rel=0.2
    )
    assert tables["soc"]["SMO, untuned", "regular"] == pytest.approx(5.1, rel=0.15)
    assert tables["soc"]["H-infinity", "regular"] < tables["soc"]["SMO, tuned", "regular"] < 0.3
    assert min(column(tables["soc"], "regular, wrong R")) > 2.5


def assert_within_target(tables, key):
    for name in ("ekf", "aekf"):
        scores = np.array(
            [column(tables[f"{key}-{name}"], f"ours {g}") for g in (1, 0.9, 0.8, 0.7)]
        )
        assert scores.shape == (4, 6)
        assert scores.max() < 2.5


def test_anggraenis_simulated_pack(simulated):
    tables = simulated["anggraeni-2025"].tables
    assert_within_target(tables, "simulated")
    soh = tables["simulated-soh"]
    assert column(soh, "ours") == pytest.approx(column(soh, "paper"), rel=0.01)


def test_anshari_on_the_measured_cell(data):
    tables = reproduce("anshari-2025", data).tables
    assert column(tables["soc"], "SoC, ours") == pytest.approx(
        [0.04622, 0.02242, 0.01069], rel=0.15
    )
    medians = column(tables["circuit"], "ours")[:5]
    assert medians == pytest.approx([0.156, 0.031, 940, 0.0025, 530], rel=0.05)
    one_step = row(tables["order"], "3-RC, one step ahead", ["ours", "from 20 s"])
    assert one_step == pytest.approx([0.0450, 0.0085], rel=0.02)
    assert column(tables["same-tuning"], "HIF") == pytest.approx(
        column(tables["same-tuning"], "EKF"), rel=0.1
    )
    assert np.max([entries[1:] for entries in tables["profiles"].rows]) < 0.1


def test_anggraeni_on_the_measured_cell(data):
    tables = reproduce("anggraeni-2025", data / "calce_cs2_35").tables
    assert_within_target(tables, "measured")
    capacities = [1.1385, 1.0280, 1.0009, 0.9733, 0.9840, 0.9337, 0.8701, 0.7828, 0.6065]
    assert column(tables["measured-soh"], "CapacityCounter (Ah)") == pytest.approx(
        capacities, rel=0.005
    )


def test_zhang_on_the_measured_cell(data):
    table = reproduce("zhang-2025", data).tables["measured"]
    assert table["H-infinity", "points, 0.3 A fault"] < 1.2
    assert table["SMO, untuned", "points, 0.3 A fault"] > table["H-infinity", "points, 0.3 A fault"]
