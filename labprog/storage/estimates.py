"""Writes what the tracker estimated, a row a sample."""

from pathlib import Path

import polars as pl

from labprog.analysis.results import Estimates
from labprog.core.documents import replacing


def write_estimates(path: Path, estimates: Estimates) -> None:
    """A CSV file with a column for each field; what is not known reads `NaN`."""
    with replacing(path) as draft, draft.open("wb") as file:
        pl.DataFrame(vars(estimates)).write_csv(file)
