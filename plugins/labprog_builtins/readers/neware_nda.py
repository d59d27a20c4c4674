"""Neware's own files."""

import shutil
import tempfile
import zipfile
from pathlib import Path

from numpy.typing import ArrayLike

from labprog.plugin import BinaryReader

_NDA = b"NEWARE"


class NewareNda(BinaryReader):
    """Neware BTS: .nda and .ndax files."""

    name = "neware-nda"
    positive = "charge"

    def recognises(self, path: Path, head: bytes) -> bool:
        if not head.startswith(b"PK\x03\x04"):
            return head.startswith(_NDA) and b"\x00" in head  # a text export may start with the same word
        with zipfile.ZipFile(path) as archive:
            return "data.ndc" in archive.namelist()

    def load(self, path: Path) -> dict[str, ArrayLike]:
        import fastnda

        with path.open("rb") as file:
            suffix = ".nda" if file.read(len(_NDA)) == _NDA else ".ndax"
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            if path.suffix.lower() != suffix:  # fastnda goes by the extension
                path = Path(shutil.copyfile(path, Path(folder, f"copy{suffix}")))
            return dict(fastnda.read(path).to_dict())


PROVIDES = [NewareNda()]
