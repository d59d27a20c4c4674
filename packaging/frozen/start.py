"""What the frozen build runs."""

import os
import sys
from pathlib import Path

os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = "frozen_cache.Locator"
for name in ("stdout", "stderr"):
    if getattr(sys, name) is None:  # as in a Windows program with no console
        setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115 - open until the end

from labprog.cli import main  # noqa: E402

main()
