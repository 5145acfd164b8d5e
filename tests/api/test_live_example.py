import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cellwire as cw

EXAMPLE = Path(__file__).parents[2] / "examples" / "live.py"


def feed(state, samples):
    subprocess.run([sys.executable, EXAMPLE, state, str(samples)], check=True)
    return pickle.loads(state.read_bytes())


def test_a_new_process_carries_on_bit_for_bit(tmp_path):
    feed(tmp_path / "parts", 700)
    resumed, straight = feed(tmp_path / "parts", 800), feed(tmp_path / "whole", 1500)
    assert resumed.tick == straight.tick == 1500
    np.testing.assert_equal(resumed.values, straight.values)
    drawn = 2 * 750 / 3600 / cw.Cell.load("demo").capacity
    assert resumed.values["block.soc"] == pytest.approx(0.9 - drawn, abs=0.005)
