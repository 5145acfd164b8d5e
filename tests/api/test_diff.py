import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cellwire as cw


def result(time=None, units=None, **signals):
    arrays = {name: np.array(values, float) for name, values in signals.items()}
    length = len(next(iter(arrays.values())))
    return cw.Result(
        np.arange(length) * 1.0 if time is None else np.array(time), arrays, units=units
    )


@given(st.integers(0, 49), st.integers(0, 2))
def test_it_names_the_first_signal_and_time(tick, element):
    early = np.random.default_rng(0).normal(size=(60, 3))
    changed = early.copy()
    changed[tick:, element] += 1e-6
    late = np.arange(60) > 55
    found = cw.diff(result(late=late * 0, early=early), result(late=late, early=changed))
    assert [parting[:2] for parting in found.partings] == [
        (f"early[{element}]", tick),
        ("late", 56),
    ]
    assert found.partings[0].largest == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("a", "b", "tolerances", "same"),
    [
        (1, 1 + 1e-10, {}, True),
        (1, 1 + 1e-10, {"atol": 0, "rtol": 0}, False),
        (1000, 1001, {"rtol": 1e-3}, True),
        (1000, 1001, {"atol": 0.5}, False),
        (np.nan, np.nan, {}, True),
        (np.nan, 1, {"atol": 1e9}, False),
        (np.inf, np.inf, {}, True),
        (np.inf, 1, {}, False),
    ],
)
def test_tolerances_work_both_ways_round(a, b, tolerances, same):
    assert cw.diff(result(x=[a]), result(x=[b]), **tolerances).same is same
    assert bool(cw.diff(result(x=[b]), result(x=[a]), **tolerances)) is not same


def test_other_signals_times_or_units_are_differences():
    base = result(x=[1, 2, 3], units={"x": "V"})
    assert "Only in the second: y." in str(cw.diff(base, result(x=[1, 2, 3], y=[0, 0, 0])))
    assert "The unit of x is V" in str(cw.diff(base, result(x=[1, 2, 3], units={"x": "A"})))
    thinned = cw.diff(base, result(time=[0.0, 2.0], x=[1, 3]))
    assert (thinned.same, thinned.partings, thinned.samples) == (False, [], 2)
    assert cw.diff(base, result(x=[1, 2, 3], y=[0, 0, 0]), signals="x").same
    assert not cw.diff(base, result(x=[])).same


def test_times_match_through_rounding():
    fine, coarse = np.arange(7) * 0.1, np.arange(3) * 0.3
    assert cw.diff(result(fine, x=fine), result(coarse, x=coarse)).samples == 3


@pytest.mark.parametrize("ending", ["csv", "parquet", "npz", "mat"])
def test_every_format_holds_the_same_bits(cli, tmp_path, ending):
    saved = result(**{"s/a.y": [0.1, np.nan, 1 / 3], "r.theta": [[1, 2], [3, 4], [5, 6]]})
    for name in ("a.npz", f"b.{ending}"):
        saved.save(tmp_path / name)
    outcome = cli("diff", tmp_path / "a.npz", tmp_path / f"b.{ending}", "--atol", 0, "--rtol", 0)
    assert (outcome.code, outcome.out) == (0, "The results agree: 3 signals at 3 times.\n")


def test_the_command_exits_1_on_a_difference_and_2_on_a_fault(cli, tmp_path):
    a, b = tmp_path / "a.csv", tmp_path / "b.csv"
    result(soc=[1, 2, 3]).save(a)
    result(soc=[1, 2.5, np.nan]).save(b)
    outcome = cli("diff", a, b)
    assert outcome.code == 1
    assert outcome.out.startswith("The results part at t = 1 s, in soc: 2.0 against 2.5.")
    [parting] = json.loads(cli("diff", a, b, "--atol", 1, "--json").out)["partings"]
    assert parting == {"signal": "soc", "time": 2, "first": 3, "second": None, "largest": None}
    assert "Did you mean 'soc'?" in cli("diff", a, b, "--signal", "socc").err
    (tmp_path / "c.csv").write_text("a,b\n1,2\n")
    for arguments in [(tmp_path / "c.csv",), (tmp_path / "none.csv",), (b, "--atol", "nan")]:
        assert cli("diff", a, *arguments).code == 2
