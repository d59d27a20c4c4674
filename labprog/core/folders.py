"""Where shipped data and the user's own files live."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped(name: str) -> Path:
    """A file or folder of `data/`, which a wheel carries inside the package and a checkout beside it."""
    inside = _PACKAGE / "data"
    return (inside if inside.is_dir() else _PACKAGE.parent / "data") / name


def user_folder(name: str = "") -> Path:
    """The user's settings folder or one below it; it may not exist yet. `LABPROG_HOME` moves it."""
    return Path(os.environ.get("LABPROG_HOME") or platformdirs.user_config_path("labprog", appauthor=False)) / name
