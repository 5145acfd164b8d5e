from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="session")
def truth():
    """Rest, discharge, charge and discharge, a row every 25 s. Discharge is positive."""
    time = np.arange(60) * 25.0
    current = np.array([0, 1.5, -0.75, 2.25])[np.arange(60) // 5 % 4]
    discharged = np.cumsum(current) * 25 / 3600
    voltage = np.round(3.9 - 0.03 * current - 0.2 * discharged, 4)
    step = np.arange(60) // 5 + 1
    return SimpleNamespace(
        time=time, current=current, voltage=voltage, discharged=discharged, step=step
    )


@pytest.fixture
def plain(truth):
    rows = zip(truth.time, truth.current, truth.voltage, strict=True)
    return "time,current,voltage\n" + "".join(f"{t},{i},{v}\n" for t, i, v in rows)


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes under a name that gives nothing away."""

    def save(content, encoding="utf-8"):
        path = tmp_path / "log [1].dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def matches(truth):
    def check(log):
        np.testing.assert_allclose(log.time - log.time[0], truth.time, atol=1e-3)
        np.testing.assert_allclose(log.current, truth.current, atol=1e-9)
        np.testing.assert_allclose(log.voltage, truth.voltage, atol=1e-9)
        np.testing.assert_allclose(log.discharged, truth.discharged, atol=1e-5)
        return True

    return check
