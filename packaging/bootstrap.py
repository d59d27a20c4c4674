"""Install labprog into `.venv` in this checkout, then open the demo or run the tests. Needs only Python 3.11+."""

import argparse
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
COMMANDS = {"demo": ["-m", "labprog", "demo"], "test": ["-m", "pytest", "-n", "auto"], "install": []}


def install(extras: str) -> None:
    """Install the checkout, unless these very requirements are installed already."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes() + extras.encode())
    stamp = ENVIRONMENT / f"installed-{digest.hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing labprog into {ENVIRONMENT}; the first time takes a few minutes.", flush=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True)
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("This Python cannot make an environment. On Debian or Ubuntu: sudo apt install python3-venv")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", str(CONSTRAINTS), "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The install failed; pip's message is above. Check the network connection and run this again.")
    stamp.touch()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=COMMANDS)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the demo or to pytest")
    options = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python meets first
        sys.exit(f"labprog needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    install("[dev]" if options.command == "test" else "")
    command = COMMANDS[options.command]
    return subprocess.call([str(PYTHON), *command, *options.arguments], cwd=ROOT) if command else 0


if __name__ == "__main__":
    sys.exit(main())
