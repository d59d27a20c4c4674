"""A comparison's table as a file."""

import csv
from math import isfinite
from pathlib import Path

from labprog.analysis.compare.comparison import Comparison
from labprog.core.documents import replacing


def write_comparison(path: Path, comparison: Comparison) -> None:
    """A CSV row for each scheme and measure, with every digit; a figure that cannot be given is empty."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8-sig") as file:
        table = csv.writer(file)
        table.writerow(("scheme", "measure", "label", "better", "mean", "std", "realizations"))
        for outcome in comparison.outcomes:
            scheme = outcome.scheme.lstrip("=+-@\t\r")  # or a spreadsheet would run it as a formula
            for measure in comparison.measures:
                figures = (figure if isfinite(figure) else "" for figure in outcome.overall(measure))
                table.writerow((scheme, *measure, *figures, comparison.realizations))
