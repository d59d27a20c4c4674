"""Opens an ageing test, be it a capacity table or any cycling file."""

from pathlib import Path

from labprog.analysis.cycles import cycle_table
from labprog.analysis.health_results import Pace
from labprog.core.capacity import CapacityTable
from labprog.core.layout import Layout
from labprog.core.progress import Progress, silent
from labprog.storage.capacity_tables import read_capacity_table
from labprog.storage.reading import read


def read_ageing(
    path: Path, cutoff_v: float | None = None, layout: Layout | None = None, progress: Progress = silent
) -> tuple[CapacityTable, Pace | None]:
    """The capacity of each complete cycle, and when the cycles ran if the file tells."""
    if table := read_capacity_table(path, layout):
        return table, None
    cycles = cycle_table(read(path, layout, progress), cutoff_v, progress)
    return cycles.capacities, cycles.pace
