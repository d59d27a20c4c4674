"""A cell's capacity, cycle by cycle."""

from dataclasses import dataclass

from labprog.core.samples import Array


@dataclass(frozen=True, eq=False)
class CapacityTable:
    """A row a cycle. Cycle numbers rise, and both columns are finite."""

    cycle: Array
    capacity_ah: Array
    name: str
    warnings: tuple[str, ...] = ()
    """Every repair and inference made while reading."""
