"""Typical cells, as stand-ins for one that has not been learned."""

from collections.abc import Sequence

from labprog.core.cell import Cell
from labprog.core.errors import blame
from labprog.core.model import CellModel

FULL_OVER_MEAN = 1.17
"""No lithium-ion cell rests above this multiple of its mean discharge voltage."""
PLAUSIBLE_OVER_MEAN = (0.75, 1.25)


def scaled(cell: Cell, model: CellModel, capacity_ah: float) -> Cell:
    """A like cell of another capacity, with the one model's table."""
    factor = capacity_ah / cell.capacity_ah
    with blame("model", model.name):
        table = dict(model.scaled(cell, factor))
    sizes = {"capacity_ah": capacity_ah, "energy_wh": cell.energy_wh * factor}
    return cell.model_copy(update={**sizes, "preset": True, "models": {model.name: table}})


def likeliest(presets: Sequence[Cell], highest_v: float) -> Cell | None:
    """The chemistry of lowest voltage that can reach `highest_v`; None if the voltage suits no single cell."""
    low, high = PLAUSIBLE_OVER_MEAN
    plausible = sorted((cell for cell in presets if low <= highest_v / _mean_v(cell) <= high), key=_mean_v)
    reaching = [cell for cell in plausible if highest_v <= FULL_OVER_MEAN * _mean_v(cell)]
    return next(iter(reaching or plausible[::-1]), None)


def _mean_v(cell: Cell) -> float:
    return cell.energy_wh / cell.capacity_ah
