# PyInstaller's recipe, for an environment in which labprog is installed from its wheel. packaging/freeze.py runs it.

import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata
from PySide6.QtGui import QImage

from labprog import __version__
from labprog.core.folders import shipped

# Found by name at run time, where PyInstaller cannot see it.
BY_NAME = ["labprog", "labprog_builtins", "pyvisa_py", "serial", "wakepy"]
# A plugin can import only what is bundled.
FOR_PLUGINS = [f"scipy.{name}" for name in "integrate interpolate linalg optimize signal special stats".split()]


def is_product(module):
    return not {"testsuite", "plugins"} & {*module.split(".")[1:2]}


found = Analysis(
    ["start.py"],
    pathex=[SPECPATH],
    hiddenimports=["frozen_cache", *FOR_PLUGINS, *(m for name in BY_NAME for m in collect_submodules(name, is_product))],
    datas=[
        *collect_data_files("labprog"),
        *collect_data_files("labprog", include_py_files=True, subdir="plugins", includes=["**/*.py"]),
        *collect_data_files("labprog_builtins"),
        *copy_metadata("labprog", recursive=True),  # the entry points, and the libraries' versions and licences
    ],
    excludes=["tkinter", "PIL"],
)
archive = PYZ(found.pure)

icon = None
if sys.platform != "linux":
    icon = str(Path(workpath, "labprog.png"))
    QImage(str(shipped("window/icon.svg"))).save(icon)


def program(name, console):
    return EXE(archive, found.scripts, exclude_binaries=True, name=name, console=console, icon=icon, upx=False)


programs = [program("labprog", console=True)]
if sys.platform != "linux":  # there, a program is either for the console or for a double click
    programs.append(program("labprog-window", console=False))
folder = COLLECT(*programs, found.binaries, found.datas, name="labprog", upx=False)

if sys.platform == "darwin":
    plist = {"CFBundleExecutable": "labprog-window", "LSBackgroundOnly": False}
    BUNDLE(folder, name="labprog.app", icon=icon, version=__version__, bundle_identifier="labprog", info_plist=plist)
