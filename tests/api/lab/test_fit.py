from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cellwire as cw
from cellwire.blocks import Battery
from cellwire.cells.fitting.baseline import read_baseline
from cellwire.cells.tables import lookup

SOC = np.linspace(0.15, 0.95, 17)
POINTS = [(0, 3.0), (0.1, 3.44), (0.5, 3.73), (0.9, 4.08), (1, 4.19)]


def voltage_error(bench, fitted, true, temperature=25.0):
    """The RMS difference on a drive that no fit has seen."""
    current = bench.drive_current(true.capacity, 0.8, seed=9)
    a, b = (
        Battery(cell, initial_hysteresis=1).run(current=current, temperature=temperature)["voltage"]
        for cell in (fitted, true)
    )
    return np.sqrt(np.mean((a - b) ** 2))


def simulated_fit(bench, cell, current=None, **options):
    current = bench.drive_current(cell.capacity, 0.95, 1) if current is None else current
    return cw.fit(cell.ocv, bench.measure(cell, current)[0], capacity=cell.capacity, **options).cell


def test_the_fit_predicts_another_drive(bench, lab):
    cell = cw.Cell.load(lab.cell)
    assert cell == lab.fit.cell
    assert cell.capacity == pytest.approx(3, rel=1e-3)
    assert cell.ocv(SOC) == pytest.approx(bench.CELL.ocv(SOC), abs=0.01)
    assert lookup(cell.hysteresis.voltage, SOC) == pytest.approx(0.008, abs=0.003)
    assert lookup(cell.voltage_error, SOC) == pytest.approx(0.001, abs=0.0005)
    assert voltage_error(bench, cell, bench.CELL) < 0.002


def test_the_residual_is_that_of_the_battery_block(bench, lab):
    current = bench.drive_current(3, 0.95, seed=1)
    voltage = Battery(lab.cell, initial_hysteresis=1).run(current=current)["voltage"]
    assert lab.fit.traces[0].modelled == pytest.approx(voltage, abs=1e-6)


def test_a_given_order_recovers_the_pairs(bench):
    cell = simulated_fit(bench, cw.Cell.load("demo"), order=2)
    assert [pair.tau for pair in cell.rc] == pytest.approx([12, 180], rel=0.15)
    values = [lookup(r, SOC).mean() for r in (cell.r0, *(pair.r for pair in cell.rc))]
    assert values == pytest.approx([0.025, 0.01, 0.015], rel=0.1)
    assert cell.hysteresis is None


def test_two_pairs_on_the_data_of_one_are_not_identifiable(bench):
    true = cw.Cell.load("demo").replace(rc=[{"r": 0.02, "tau": 30}])
    with pytest.warns(cw.CellwireWarning, match="not identifiable"):
        (pair,) = simulated_fit(bench, true, order=2).rc
    assert (pair.tau, lookup(pair.r, 0.5)) == pytest.approx((30, 0.02), rel=0.05)


@pytest.mark.parametrize("order", [None, 0, 2])
def test_a_constant_current_identifies_only_the_total(bench, order):
    with pytest.warns(cw.CellwireWarning) as caught:
        cell = simulated_fit(bench, cw.Cell.load("demo"), np.full(3400, 3.0), order=order)
    assert any("not identifiable one by one" in str(each.message) for each in caught)
    assert [pair.tau for pair in cell.rc] == sorted(pair.tau for pair in cell.rc)
    total = sum(lookup(r, 0.5) for r in (cell.r0, *(pair.r for pair in cell.rc)))
    assert total == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize(("series", "size"), [(1, 1e-3), (12, 50)], ids=["coin", "module"])
def test_the_size_of_the_cell_does_not_matter(bench, series, size):
    demo, ohms = cw.Cell.load("demo"), series / size
    true = cw.Cell(
        capacity=3 * size,
        r0=0.025 * ohms,
        rc=[{"r": 0.02 * ohms, "tau": 40}],
        ocv={"soc": demo.ocv.soc, "voltage": series * np.array(demo.ocv.voltage)},
    )
    assert voltage_error(bench, simulated_fit(bench, true), true) < 0.003 * series


def test_a_pulse_test_is_enough(bench, lab):
    pulses = np.repeat([0, 6, 0, -3, 0, 3, 0], [60, 10, 60, 10, 60, 300, 1800])
    log = bench.measure(bench.CELL, np.tile(pulses, 11).astype(float))[0]
    assert voltage_error(bench, cw.fit(lab.slow, log).cell, bench.CELL) < 0.004


def test_a_coarse_table_short_of_both_ends_is_corrected(bench, lab):
    soc = np.arange(10, 100, 20)
    table = {"SoC (%)": soc, "OCV (V)": bench.CELL.ocv(soc / 100)}
    cell = cw.fit(table, lab.first, capacity="3000 mAh").cell
    assert voltage_error(bench, cell, bench.CELL) < 0.003


def test_logs_at_two_temperatures_give_tables_over_it(bench, lab):
    def log(temperature):
        current = bench.drive_current(3, 0.9, seed=1)
        battery = Battery(bench.CELL, initial_hysteresis=1)
        voltage = battery.run(current=current, temperature=temperature)["voltage"]
        columns = {"current": current, "voltage": voltage, "temperature": 0 * current + temperature}
        return {"time": np.arange(len(current)), **columns}

    cell = cw.fit(lab.slow, [log(25.0), log(0.0)]).cell
    assert lookup(cell.r0, 0.5, [0, 25]) == pytest.approx(lookup(bench.CELL.r0, 0.5, [0, 25]), 0.03)
    assert voltage_error(bench, cell, bench.CELL, temperature=0) < 0.004
    assert lookup(cell.voltage_error, 0.5, -25) > 10 * lookup(cell.voltage_error, 0.5, 0)


def test_a_log_that_begins_with_a_charge_is_full_at_its_top(bench, lab):
    current = np.r_[np.full(5040, -1.5), np.zeros(1200), bench.drive_current(3, 0.9, seed=1)]
    log = bench.measure(bench.CELL, current, initial_soc=0.3)[0]
    with pytest.warns(cw.CellwireWarning, match="gains 2.1.* did not start full"):
        cell = cw.fit(lab.slow, log).cell
    assert voltage_error(bench, cell, bench.CELL) < 0.003


def test_a_log_that_starts_part_charged_must_say_so(bench, lab):
    log = bench.measure(bench.CELL, bench.drive_current(3, 0.72, seed=1), initial_soc=0.8)[0]
    assert cw.fit(lab.slow, log, initial_soc="80 %").cell.ocv(0.5) == pytest.approx(3.73, abs=0.01)
    with pytest.warns(cw.CellwireWarning, match="taken as full unless given"):
        cw.fit(lab.slow, log)


def test_a_voltage_sampled_late_at_times_is_not_a_lasting_error(bench, lab):
    log = cw.read_log(lab.first)
    late = np.arange(len(log)) // 300 % 3 == 1
    fit = cw.fit(
        lab.slow, replace(log, voltage=np.where(late, np.roll(log.voltage, 1), log.voltage))
    )
    assert lookup(fit.cell.voltage_error, SOC).mean() < 0.6 * fit.traces[0].rms()
    assert voltage_error(bench, fit.cell, bench.CELL) < 0.5 * fit.traces[0].rms()


@pytest.mark.parametrize(
    ("rows", "volts", "message"),
    [
        (5, 0, "outside .* in 5 rows, first with 0 V at 2,000 s"),
        (1, 65.535, "in 1 row, first with 65.535 V"),
        (1, 4.6, "1 s of voltage lay far from the rest"),
        (100, 2.9, "100 s of voltage .* first 2.9 V at 2,000 s"),
    ],
)
def test_bad_voltages_are_left_out_and_reported(bench, lab, rows, volts, message):
    log = cw.read_log(lab.first)
    voltage = log.voltage.copy()
    voltage[2000 : 2000 + rows] = volts
    with pytest.warns(cw.CellwireWarning, match=message):
        cell = cw.fit(lab.slow, replace(log, voltage=voltage)).cell
    assert voltage_error(bench, cell, bench.CELL) < 0.002
    assert lookup(cell.voltage_error, SOC).max() < 0.0015


def test_a_dropout_in_the_slow_test_is_left_out(lab):
    log = cw.read_log(lab.slow)
    broken = replace(log, voltage=np.where(np.arange(len(log)) // 10 == 50, 0, log.voltage))
    with pytest.warns(cw.CellwireWarning, match="far from its usual .* in 10 rows"):
        curve = read_baseline([broken], None, {}).voltage
    assert curve == pytest.approx(read_baseline([log], None, {}).voltage, abs=0.002)


def test_a_drive_of_another_voltage_is_refused(lab):
    log = cw.read_log(lab.first)
    with pytest.raises(cw.InputError, match="is of the same cell"):
        cw.fit(lab.slow, replace(log, voltage=4 * log.voltage))


@pytest.mark.parametrize(
    ("first", "last", "message"), [(1, 0.15, "stops at"), (0.88, 0, "is full at")]
)
def test_a_slow_test_that_was_cut_short_is_warned_of(bench, lab, first, last, message):
    current = np.full(round(1200 * (first - last)), 0.15)
    slow = bench.measure(bench.CELL, current, dt=60, initial_soc=first)[0]
    drive = bench.measure(bench.CELL, np.r_[0, bench.drive_current(3, 0.995, seed=1)])[0]
    with pytest.warns(cw.CellwireWarning) as caught:
        cw.fit(slow, drive)
    assert any(f"the slow test {message}" in str(each.message) for each in caught)


def test_a_short_log_leaves_the_rest_doubtful(bench, lab):
    with pytest.warns(cw.CellwireWarning, match=r"cover SoC 0\.6\d to 1\.00 only"):
        cell = cw.fit(lab.slow, pl.read_csv(lab.first).head(1600)).cell
    assert lookup(cell.voltage_error, 0.2) > 10 * lookup(cell.voltage_error, 0.9)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("soc,ocv", "{z},{v}"),
        ("", "{z},{v}"),
        ("", "{v} {percent}"),
        ("Voltage [mV]\tState of Charge [%]", "{mv}\t{percent}"),
        ("SOC_pct;OCV_mV", "{percent} %;{mv}"),
        ("DoD,U (V),Temperature", "{depth},{v},25"),
        ("soc,OCV charge,OCV discharge", "{z},{above},{below}"),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_an_ocv_table_reads_however_it_is_laid_out(tmp_path, header, row, way):
    rows = [
        row.format(
            z=z, v=v, percent=100 * z, mv=1000 * v, depth=1 - z, above=v + 0.1, below=v - 0.1
        )
        for z, v in POINTS[::way]
    ]
    (tmp_path / "ocv.csv").write_text("\n".join([header, *rows]).strip())
    soc, voltage = np.transpose(POINTS)
    assert read_baseline([tmp_path / "ocv.csv"], 3, {})(soc) == pytest.approx(voltage)


@pytest.mark.parametrize(
    ("text", "capacity", "note"),
    [
        ("SOC,OCV_-25C,OCV_20C,OCV_45C\n0,2,3,4\n50,3,3.7,4\n100,4,4.2,5", 3, "'OCV_20C'"),
        ("SoC,at 0 °C,at 25 °C\n0,2,3\n50,3,3.7\n100,4,4.2", 3, "'at 25 °C'"),
        ("temperature,soc,ocv\n0,0,2\n0,1,4\n23,0,3\n23,.5,3.7\n23,1,4.2", 3, "rows at 23 °C"),
        ("Capacity (Ah),Voltage (V)\n0,4.2\n1.5,3.7\n3,3", None, "largest of .* 3 Ah"),
        ("Charge (mAh),OCV\n0,3\n1500,3.7\n3000,4.2", 3, None),
        ("SOC,0,25,50,100\nOCV,3,3.5,3.7,4.2", 3, None),
        ("OCV (mV);3000;3500;3700;4200\nSoC;0;0,25;0,5;1", 3, None),
        ("0,25,50,100\n3,3.5,3.7,4.2", 3, None),
    ],
)
def test_a_table_over_temperature_or_charge_or_in_rows_is_read(tmp_path, text, capacity, note):
    (tmp_path / "ocv.csv").write_text(text, encoding="utf-8")
    with pytest.warns(cw.CellwireWarning, match=note) if note else nullcontext():
        baseline = read_baseline([tmp_path / "ocv.csv"], capacity, {})
    assert baseline.capacity == 3 and baseline([0, 0.5, 1]) == pytest.approx([3, 3.7, 4.2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("soc,ocv\n0,3\n0.5,4.2\n1,3.7", "dips by 500 mV"),
        ("soc,ocv\n0,4.2\n1,3", "depth of discharge"),
        ("soc,ocv\n0,3\n50,3.6\n1000,4.2", r"ocv\.csv:4: 1000 in 'soc' is outside"),
        ("soc,ocv\n0,3\n0.5,3.6\n0.5,3.7\n1,4.2", "listed twice"),
        ("soc,ocv 1,ocv 2\n0,3,3\n1,4.2,4.2", "one named OCV.* keep just those two"),
        ("soc,ocv 0.05C,ocv 0.1C\n0,3,3\n1,4.2,4.2", "one named OCV"),
        ("temperature,soc\n25,0\n25,1", "one named OCV"),
        ("Wh,volts\n0,4.2\n1,3", "named SoC"),
        ("Ah,volts\n0,4.2\n5,3", "reaches 5 Ah, in a cell of 3 Ah"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    (tmp_path / "ocv.csv").write_text(text)
    with pytest.raises(cw.InputError, match=message):
        read_baseline([tmp_path / "ocv.csv"], 3, {})


@pytest.mark.filterwarnings("ignore::cellwire.CellwireWarning")
@given(st.lists(st.tuples(st.floats(-5, 120) | st.just(np.nan), st.floats()), max_size=6))
def test_any_table_gives_a_rising_curve_or_a_clear_error(rows):
    soc, voltage = np.array(rows).reshape(-1, 2).T
    try:
        baseline = read_baseline([{"soc": soc, "ocv": voltage}], 3, {})
    except cw.InputError as error:
        assert "the data" in str(error)
    else:
        assert np.all(np.diff(baseline.voltage) >= 0)


def test_the_command_takes_several_logs_after_one_flag(cli, lab, tmp_path):
    cell, plot = tmp_path / "cell.yaml", tmp_path / "fit.svg"
    ran = cli(
        "fit", "--ocv", lab.slow, "--drive", lab.first, lab.second, "-o", cell, "--plot", plot
    )
    assert ran.code == 0 and "warning" not in ran.err
    assert "Capacity 3 Ah" in ran.out and "second.csv: 1." in ran.out
    assert "second.csv" in cw.Cell.load(cell).description and plot.stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--initial-soc", "80"], "Write 0.8 or 80 %"),
        (["--order", "5"], "at most 4"),
        (["--capacity", "0.2"], "moves 2.85 Ah, which takes a cell of 0.2 Ah"),
        (["--sign", "discharge-positive"], "sign"),
        (["--plot", "fit.bmp"], "must end in"),
        (["--end", "5"], "too short"),
    ],
)
def test_the_command_refuses_with_the_remedy(cli, lab, tmp_path, options, message):
    ran = cli("fit", "--ocv", lab.slow, "--drive", lab.first, "-o", tmp_path / "c.yaml", *options)
    assert ran.code == 2 and message in ran.err
    assert not list(tmp_path.iterdir())


def test_a_table_needs_a_capacity_and_no_input_is_overwritten(cli, lab, tmp_path):
    table = tmp_path / "ocv.csv"
    table.write_text("soc,ocv\n0,3\n1,4.2\n")
    assert (
        "--capacity" in cli("fit", "--ocv", table, "--drive", lab.first, "-o", tmp_path / "c").err
    )
    assert "is an input" in cli("fit", "--ocv", table, "--drive", lab.first, "-o", table).err
