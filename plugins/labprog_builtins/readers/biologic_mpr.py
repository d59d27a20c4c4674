"""BioLogic's own files. The library that reads them is under the GPL, so it is an optional extra."""

from pathlib import Path

from numpy.typing import ArrayLike

from labprog.plugin import BinaryReader, LabprogError
from labprog_builtins.readers.exports import Biologic


class BiologicMpr(BinaryReader):
    """BioLogic EC-Lab and BT-Lab: .mpr files, with the `mpr` extra."""

    name = "biologic-mpr"
    positive = "charge"
    headings = Biologic.headings

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"BIO-LOGIC MODULAR FILE")

    def load(self, path: Path) -> dict[str, ArrayLike]:
        try:
            from galvani.BioLogic import MPRfile
        except ImportError:
            raise LabprogError(
                "BioLogic .mpr files need the library galvani (GPL), which is not installed. Either "
                "run `pip install galvani` in labprog's environment, or export the file from EC-Lab as text (.mpt)."
            ) from None
        with path.open("rb") as file:
            rows = MPRfile(file).data
        return {name: rows[name] for name in rows.dtype.names}


PROVIDES = [BiologicMpr()]
