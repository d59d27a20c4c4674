"""Build labprog as a folder that needs no Python, for the system that this runs on."""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from environments import ROOT, create, install, program


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "build", help="where to work; by default build")
    folder = parser.parse_args().folder.resolve()
    environment, product = folder / "environment", folder / "labprog"
    print(f"Building in {folder}; this takes several minutes.", flush=True)
    create(environment)  # of its own, so that no developer's tool and no GPL extra is bundled
    install(environment, ".", "pyinstaller", *["pillow"] * (sys.platform != "linux"))  # Pillow converts the icon
    places = ["--distpath", str(folder), "--workpath", str(folder / "work")]
    spec = ROOT / "packaging" / "frozen" / "labprog.spec"
    command = [program(environment, "pyinstaller"), "--noconfirm", "--clean", "--log-level=WARN", *places, str(spec)]
    if subprocess.call(command, cwd=folder):
        sys.exit("The build failed; PyInstaller's message is above.")
    shutil.copy(ROOT / "LICENSE", product)
    if sys.platform == "linux":
        shutil.copy(ROOT / "packaging" / "labprog.desktop", product)
        shutil.copy(ROOT / "data" / "window" / "icon.svg", product / "labprog.svg")
    print(f"Built {product}. Check it: python packaging/check_install.py --frozen {product / 'labprog'}")


if __name__ == "__main__":
    main()
