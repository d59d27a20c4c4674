"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

File = Annotated[Path, Argument(metavar="FILE", help="A cycler export, a CSV file or a run.", show_default=False)]
Files = Annotated[list[Path], Argument(metavar="FILE...", help="Cycler exports, CSV files or runs.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Cell = Annotated[str | None, Option("--cell", metavar="CELL", help="A cell file, or a preset such as nmc, nca or lfp.")]
Cutoff = Annotated[float | None, Option("--cutoff", metavar="V", help="Cut-off voltage; by default the cell file's.")]
EndSoc = Annotated[float | None, Option("--end-soc", metavar="X", help="End at this SOC (0..1) instead.")]
Capacity = Annotated[float | None, Option("--capacity", metavar="AH", help="Rated capacity; scales a preset.")]
Scheme = Annotated[str, Option("--scheme", metavar="NAME", help="A scheme from `labprog plugins`, or a scheme file.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="PART[.SETTING]=VALUE", help="Change the scheme: estimator=pf, estimator.particles=200."),
]
InitialSoc = Annotated[float | None, Option("--initial-soc", metavar="X", help="A guess (0..1); it may be far off.")]
Load = Annotated[
    str | None, Option("--load", metavar="LOAD", help="Forecast under this load: 3A, 10W, or a profile's file.")
]
Every = Annotated[float | None, Option("--every", metavar="S", help="Seconds of discharge between forecasts.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="Seed of all random draws.")]
