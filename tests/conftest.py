import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from labprog import registry
from labprog.cli import main
from labprog.core.samples import Samples

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """An empty user folder, so that no test sees or changes real settings."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("LABPROG_HOME", str(folder))
    registry.plugins.cache_clear()
    return folder


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the measured data in ../shared")
    return folder


@pytest.fixture
def labprog(capsys):
    """Runs the command line in this process, and gives its exit status, stdout and stderr."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def cycled():
    """A made-up test of 80 rows, each 30 s: rest, discharge at 1.25 A, rest, charge at 0.75 A."""
    time_s = np.arange(0.0, 2400.0, 30.0)
    current_a = np.select([time_s < 120, time_s < 1500, time_s < 1710], [0.0, 1.25, 0.0], -0.75)
    return Samples(time_s, current_a, np.round(4.1 - 0.012 * np.cumsum(current_a) - 0.05 * current_a, 4))


@pytest.fixture
def write(tmp_path):
    """Saves text, as UTF-8, or bytes, and gives the path."""

    def save(content, name="export.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
