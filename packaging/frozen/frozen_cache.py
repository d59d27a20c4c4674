"""Where the frozen build keeps compiled code: in the user's cache folder, since its own may be read-only."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path

from numba.core.caching import UserWideCacheLocator


class Locator(UserWideCacheLocator):
    """Left alone, numba would compile anew in each working folder, and would miss an edit to a user's plugin."""

    def __init__(self, function: Callable[..., object], source: str) -> None:
        self._source = Path(sys._MEIPASS, source)  # a bundled module's path is relative
        super().__init__(function, str(self._source))

    def get_source_stamp(self) -> object:
        text = self._source.read_bytes() if self._source.is_file() else b""
        return super().get_source_stamp(), hashlib.sha256(text).digest()
