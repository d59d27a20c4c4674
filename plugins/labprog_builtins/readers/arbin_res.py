"""Arbin's own files, which are Access databases."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from labprog.plugin import BinaryReader, LabprogError

_TABLE = "Channel_Normal_Table"


class ArbinRes(BinaryReader):
    """Arbin MITS Pro: .res files."""

    name = "arbin-res"
    positive = "charge"

    def recognises(self, path: Path, head: bytes) -> bool:
        return head[4:].startswith((b"Standard Jet DB", b"Standard ACE DB"))

    def load(self, path: Path) -> dict[str, ArrayLike]:
        from access_parser import AccessParser

        database = AccessParser(str(path))
        if _TABLE not in database.catalog:
            raise LabprogError(f"it is an Access database with no {_TABLE}, so not Arbin's. Export it as CSV.")
        table = database.parse_table(_TABLE)
        order = np.lexsort((table["Data_Point"], table["Test_ID"]))  # rows are stored wherever there was room
        return {name: np.array(column)[order] for name, column in table.items()}


PROVIDES = [ArbinRes()]
