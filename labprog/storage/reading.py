"""Opens a file of samples."""

from pathlib import Path

from labprog.core.errors import LabprogError
from labprog.core.layout import Layout
from labprog.core.progress import Progress, silent
from labprog.core.samples import Record, Samples

_COLUMNS = ("time_s", "current_a", "voltage_v", "temperature_c", "cycle")


def read(path: Path, layout: Layout | None = None, progress: Progress = silent) -> Record:
    """Read a CSV file whose columns are named as the fields of `Samples`, and whose positive current discharges."""
    import polars as pl

    path = Path(path)
    progress(0.0, f"Reading {path.name}")
    try:
        frame = pl.read_csv(path.read_bytes(), infer_schema=False)
        columns = {name: frame[name].cast(pl.Float64).to_numpy(writable=True) for name in _COLUMNS if name in frame}
        return Record(Samples(**columns), path.name, "csv")
    except (OSError, TypeError, pl.exceptions.PolarsError) as error:
        raise LabprogError(f"Cannot read {path} as time_s, current_a, voltage_v: {error}") from None
