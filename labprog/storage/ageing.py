"""Opens an ageing test, be it a capacity table or any cycling file."""

from pathlib import Path

from labprog.analysis.cycles.table import cycle_table
from labprog.analysis.health.results import Pace
from labprog.core.capacity import CapacityTable
from labprog.core.layout import Layout
from labprog.core.progress import Progress, silent
from labprog.core.samples import Record
from labprog.storage.reading import read_samples_or_table


def read_ageing(
    path: Path, cutoff_v: float | None = None, layout: Layout | None = None, progress: Progress = silent
) -> tuple[CapacityTable, Pace | None]:
    """The capacity of each complete cycle, and when the cycles ran if the file tells."""
    content = read_samples_or_table(Path(path), layout, progress)
    return (content, None) if isinstance(content, CapacityTable) else ageing_of(content, cutoff_v, progress)


def ageing_of(record: Record, cutoff_v: float | None, progress: Progress = silent) -> tuple[CapacityTable, Pace | None]:
    """The same, of a record that has been read."""
    cycles = cycle_table(record, cutoff_v, progress)
    return cycles.capacities, cycles.pace
