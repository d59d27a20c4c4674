"""The built-in drivers are the TOML profiles in this folder, written as a user would write one."""

from pathlib import Path

from labprog.plugin import Driver

PROVIDES = [Driver.from_file(path) for path in sorted(Path(__file__).parent.glob("*.toml"))]
