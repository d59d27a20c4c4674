"""What the tracker gives."""

from dataclasses import dataclass, field
from typing import Any, Literal

from labprog.core.cell import Cell
from labprog.core.forecast import FIGURES, Forecast
from labprog.core.samples import Array, Columns, Samples


@dataclass(frozen=True, eq=False)
class Estimates(Columns):
    """A row a sample; NaN while there is no model. `soc_low` and `soc_high` bound 95 %."""

    time_s: Array
    soc: Array
    soc_low: Array
    soc_high: Array
    model_voltage_v: Array
    impedance_ohm: Array
    loop_acted: Array


@dataclass(frozen=True)
class Notice:
    """Something that the user should know. `lost` and `found` tell whether the model explains the voltage."""

    time_s: float
    kind: Literal["info", "warning", "lost", "found"]
    message: str


@dataclass(frozen=True, eq=False)
class Particles:
    """A few draws of the filter's state, for display."""

    time_s: float
    soc: Array
    impedance_ohm: Array


@dataclass(frozen=True, eq=False)
class Discharge:
    """One discharge, with any rests and regeneration pulses inside it."""

    cycle: int
    start_s: float
    end_s: float
    """When it met its end; for one that has not, its last row under load."""
    complete: bool
    """Whether it met the cut-off (or the SOC threshold), so that `end_s` is the true end."""
    delivered_ah: float
    forecasts: tuple[Forecast, ...] = ()
    particles: tuple[Particles, ...] = ()

    def figures(self) -> dict[str, Any]:
        """As every command's JSON gives a discharge."""
        return {name: getattr(self, name) for name in ("cycle", "start_s", "end_s", "complete", "delivered_ah")}


@dataclass(frozen=True, eq=False)
class Update:
    """What one block of samples brought."""

    estimates: Estimates
    forecasts: list[Forecast] = field(default_factory=list)
    finished: list[Discharge] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A whole record, tracked and forecast."""

    scheme: str
    soc_basis: str
    cutoff_v: float | None
    every_s: float
    samples: Samples
    estimates: Estimates
    discharges: tuple[Discharge, ...]
    notices: tuple[Notice, ...]
    warnings: tuple[str, ...]
    """The reader's warnings, then the tracker's, each once."""
    cell: Cell | None
    """The cell as it was known at the end."""

    def to_json(self) -> dict[str, Any]:
        """What `labprog analyze --json` prints."""
        return {
            "scheme": self.scheme,
            "soc_basis": self.soc_basis,
            "cutoff_v": self.cutoff_v,
            "every_s": self.every_s,
            "warnings": list(self.warnings),
            "discharges": [_discharge_json(discharge) for discharge in self.discharges],
        }


def _discharge_json(discharge: Discharge) -> dict[str, Any]:
    return {**discharge.figures(), "forecasts": [_forecast_json(forecast) for forecast in discharge.forecasts]}


def _forecast_json(forecast: Forecast) -> dict[str, Any]:
    eod_s = forecast.eod_s.figures() if forecast.eod_s else dict.fromkeys(FIGURES)
    return {"time_s": forecast.time_s, "eod_s": eod_s, "load": forecast.load, "note": forecast.note}
