from datetime import datetime, timedelta

import numpy as np
import pytest

STARTED = datetime(2024, 3, 25, 11, 50)


def clock(seconds):
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"


@pytest.fixture(scope="session")
def fields(cycled):
    """For each row of the made-up test, all that a cycler might write of it. `amps` charges when positive."""
    step = np.cumsum(np.diff(cycled.current_a, prepend=np.nan) != 0)
    step_s = cycled.time_s - cycled.time_s[np.maximum(np.searchsorted(step, step) - 1, 0)]
    gained_ah = -cycled.current_a * 30 / 3600 + 0.0
    columns = {
        "n": np.arange(1, len(cycled) + 1),
        "step": step,
        "s": cycled.time_s,
        "ms": cycled.time_s * 1000,
        "min": cycled.time_s / 60,
        "h": cycled.time_s / 3600,
        "clock": [clock(seconds) for seconds in cycled.time_s],
        "step_s": step_s,
        "step_clock": [clock(seconds) for seconds in step_s],
        "date": [STARTED + timedelta(seconds=seconds) for seconds in cycled.time_s],
        "unix": 1711367400 + cycled.time_s,
        "amps": 0.0 - cycled.current_a,
        "ma": 0.0 - 1000 * cycled.current_a,
        "size": np.abs(cycled.current_a),
        "v": cycled.voltage_v,
        "mv": np.round(1000 * cycled.voltage_v, 1),
        "anode": np.full(len(cycled), 0.125),
        "cathode": np.round(cycled.voltage_v + 0.125, 4),
        "dq_mah": 1000 * gained_ah,
        "net_ah": np.cumsum(gained_ah),
        "out_ah": np.cumsum((-gained_ah).clip(0)),
        "in_ah": np.cumsum(gained_ah.clip(0)),
        "direction": np.sign(cycled.current_a).astype(int),
    }
    columns = {name: np.asarray(column).tolist() for name, column in columns.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@pytest.fixture
def check(cycled):
    """Asserts that a record holds the made-up test, in a format, with a warning for each phrase and no other."""

    def assert_read(record, name, *phrases):
        for column in ("time_s", "current_a", "voltage_v"):
            np.testing.assert_allclose(getattr(record.samples, column), getattr(cycled, column), atol=1e-6)
        assert record.format == name
        assert len(record.warnings) == len(phrases), record.warnings
        assert all(phrase in warning for phrase, warning in zip(phrases, record.warnings, strict=True)), record.warnings

    return assert_read
