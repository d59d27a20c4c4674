"""A plot as data, so that a plugin can show one in the window and the report without importing either."""

from dataclasses import dataclass
from typing import Literal

from labprog.core.samples import Array


@dataclass(frozen=True, eq=False)
class Series:
    """A line or a set of points, perhaps with a band from `low` to `high`."""

    label: str
    x: Array
    y: Array
    style: Literal["line", "dashed", "points"] = "line"
    low: Array | None = None
    high: Array | None = None


@dataclass(frozen=True, eq=False)
class Surface:
    """Values on an even grid, drawn in colour: `z[i, j]` lies at `x[i]`, `y[j]`. NaN is left blank."""

    label: str
    x: Array
    y: Array
    z: Array


@dataclass(frozen=True, eq=False)
class Figure:
    """One plot. Labels carry their unit, as in "Voltage (V)"."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    surface: Surface | None = None
