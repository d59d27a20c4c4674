"""Opens a table of capacity by cycle."""

from pathlib import Path

from labprog.core.capacity import CapacityTable
from labprog.core.errors import LabprogError
from labprog.core.layout import Layout


def read_capacity_table(path: Path, layout: Layout | None = None) -> CapacityTable | None:
    """The table in a CSV file with the columns `cycle` and `capacity_ah`, or None if it is another kind of file."""
    import polars as pl

    path = Path(path)
    try:
        frame = pl.read_csv(path.read_bytes(), columns=["cycle", "capacity_ah"], infer_schema=False).cast(pl.Float64)
    except OSError as error:
        raise LabprogError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except pl.exceptions.PolarsError:
        return None
    cycle, capacity_ah = (frame[name].to_numpy(writable=True) for name in ("cycle", "capacity_ah"))
    return CapacityTable(cycle, capacity_ah, path.name)
