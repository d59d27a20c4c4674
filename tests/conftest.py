import os
from pathlib import Path

import pytest
from hypothesis import settings

from labprog import registry
from labprog.cli import main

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
