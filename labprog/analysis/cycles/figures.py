"""The plots of a cycle table."""

import numpy as np

from labprog.analysis.cycles.curves import Curve
from labprog.analysis.cycles.table import CycleTable
from labprog.core.figure import Figure, Series
from labprog.core.samples import Array

CURVES = 6


def capacity_figure(table: CycleTable) -> Figure:
    partial_ah = np.where(table.column("complete"), np.nan, table.column("out_ah"))
    columns = {"Discharge": table.column("capacity_ah"), "Charge": table.column("in_ah"), "Partial": partial_ah}
    return Figure("Capacity", "Cycle", "Charge (Ah)", _by_cycle(table, columns))


def efficiency_figure(table: CycleTable) -> Figure:
    """For a log without its charges, the resistance takes the place of the efficiencies."""
    percent = np.where(table.column("complete"), 100.0, np.nan)
    columns = {kind: percent * table.column(f"{kind.lower()}_efficiency") for kind in ("Coulombic", "Energy")}
    resistance = _by_cycle(table, {"": table.column("resistance_ohm")})
    if (series := _by_cycle(table, columns)) or not resistance:
        return Figure("Efficiency", "Cycle", "Out over in (%)", series)
    return Figure("DC resistance", "Cycle", "Resistance (Ω)", resistance)


def curves_figure(table: CycleTable, count: int = CURVES) -> Figure:
    """The series are in order of age, to be coloured along a ramp."""
    series = (Series(label, curve.drawn_ah, curve.voltage_v) for label, curve in _spread(table, count))
    return Figure("Discharge curves, by cycle", "Charge drawn (Ah)", "Voltage (V)", tuple(series))


def dq_dv_figure(table: CycleTable, count: int = CURVES) -> Figure:
    """As `curves_figure`, for the discharges at constant current."""
    series = (Series(label, curve.level_v, curve.dq_dv) for label, curve in _spread(table, count) if len(curve.dq_dv))
    return Figure("dQ/dV, by cycle", "Voltage (V)", "dQ/dV (Ah/V)", tuple(series))


def _by_cycle(table: CycleTable, columns: dict[str, Array]) -> tuple[Series, ...]:
    cycle = table.column("cycle")
    return tuple(Series(label, cycle, y, "points") for label, y in columns.items() if np.isfinite(y).any())


def _spread(table: CycleTable, count: int) -> list[tuple[str, Curve]]:
    """Curves evenly spaced over the life, of which `CURVES` are labelled. Partial ones serve if there are no others."""
    cycles = [cycle for cycle in table.cycles if cycle.complete] or table.cycles
    curves = [(str(cycle.cycle), cycle.curve) for cycle in cycles if cycle.curve]
    picked = [curves[index] for index in _evenly(len(curves), count)]
    labelled = _evenly(len(picked), CURVES)
    return [(label if index in labelled else "", curve) for index, (label, curve) in enumerate(picked)]


def _evenly(length: int, count: int) -> list[int]:
    return [round(index) for index in np.linspace(0, length - 1, min(count, length))]
