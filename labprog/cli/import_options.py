"""The flag that says how to read a file. A command takes `mapping: Map = None` and passes `layout_of(mapping)` on."""

import re
from typing import TYPE_CHECKING, Annotated

from typer import Option

from labprog.core.errors import LabprogError

if TYPE_CHECKING:
    from labprog.core.layout import Layout

Map = Annotated[
    list[str] | None,
    Option(
        "--map",
        metavar="KEY=VALUE",
        help="How to read the file, where it cannot be worked out: time=2,current=Amps,current_unit=mA,"
        "positive=charge. Columns go by name or by number.",
    ),
]
# Only a comma that starts another pair separates: a column's name may hold one.
_BETWEEN_PAIRS = re.compile(r",(?=\s*[\w-]+\s*=)")


def layout_of(mapping: list[str] | None) -> "Layout | None":
    """What the `--map` flags say, or None if there are none."""
    if not mapping:
        return None
    from labprog.core.layout import Layout

    values = {}
    for pair in (pair for flag in mapping for pair in _BETWEEN_PAIRS.split(flag)):
        key, equals, value = pair.partition("=")
        if not equals or not value.strip():
            raise LabprogError(f"--map takes KEY=VALUE, not '{pair}'. The keys are: {', '.join(Layout.model_fields)}.")
        values[key.strip().lower().replace("-", "_")] = value.strip()
    return Layout.checked(values, "--map")
