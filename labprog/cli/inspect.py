"""`labprog inspect`: what was read from a file."""

from typing import TYPE_CHECKING, Any

from labprog.cli.import_options import Map, layout_of
from labprog.cli.options import File, Json
from labprog.cli.output import print_json, progress_bar, warn

if TYPE_CHECKING:
    from labprog.core.samples import Record


def inspect(file: File, mapping: Map = None, json: Json = False) -> None:
    """Show what is read from a file, and every repair made on the way."""
    from labprog.storage.reading import read

    with progress_bar() as progress:
        figures = _figures(read(file, layout_of(mapping), progress))
    warn(figures["warnings"])
    if json:
        print_json(figures)
    else:
        print("\n".join(f"{name:<12}{value}" for name, value in _lines(figures).items() if value))


def _figures(record: "Record") -> dict[str, Any]:
    from labprog.analysis.discharges import split_discharges
    from labprog.storage.importing.counter import discharged_ah

    samples = record.samples
    return {
        "format": record.format,
        "rows": len(samples),
        "duration_s": float(samples.time_s[-1] - samples.time_s[0]),
        "voltage_min_v": float(samples.voltage_v.min()),
        "voltage_max_v": float(samples.voltage_v.max()),
        "max_discharge_a": max(0.0, float(samples.current_a.max())),
        "max_charge_a": max(0.0, -float(samples.current_a.min())),
        "discharged_ah": discharged_ah(samples),
        "discharges": len(split_discharges(samples)),
        "started": record.started.isoformat(timespec="seconds") if record.started else None,
        "columns": record.metadata.get("columns", {}),
        "sign": record.metadata.get("sign"),
        "warnings": list(record.warnings),
    }


def _lines(figures: dict[str, Any]) -> dict[str, str | None]:
    minutes, seconds = divmod(round(figures["duration_s"]), 60)
    return {
        "Format": figures["format"],
        "Columns": ", ".join(f"{quantity} from {name!r}" for quantity, name in figures["columns"].items()),
        "Sign": figures["sign"],
        "Started": figures["started"] and figures["started"].replace("T", " "),
        "Rows": f"{figures['rows']:,}",
        "Duration": f"{minutes // 60}:{minutes % 60:02}:{seconds:02} (h:mm:ss)",
        "Voltage": "{voltage_min_v:.4g} to {voltage_max_v:.4g} V".format(**figures),
        "Current": "up to {max_discharge_a:.4g} A discharging, {max_charge_a:.4g} A charging".format(**figures),
        "Discharged": f"{figures['discharged_ah']:.4g} Ah",
        "Discharges": str(figures["discharges"]),
    }
