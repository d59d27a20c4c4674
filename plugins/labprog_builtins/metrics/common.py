"""What several metrics take from a run of forecasts. A figure that a forecast cannot give is NaN."""

from collections.abc import Iterable

import numpy as np

from labprog.plugin import Array, Hindsight


def known(figures: Iterable[float | None]) -> Array:
    return np.array(list(figures), dtype=float)


def expected(run: Hindsight) -> Array:
    return known(end.mean for end in run.ends)


def quantiles(run: Hindsight, chance: float) -> Array:
    return known(end.quantile(chance) for end in run.ends)


def widths(run: Hindsight) -> Array:
    """Of the 95 % intervals."""
    return known(end.high for end in run.ends) - known(end.low for end in run.ends)


def truth(run: Hindsight) -> float:
    return np.nan if run.true_end is None else run.true_end


def ratio(top: Array, bottom: Array) -> Array:
    """NaN where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def running_std(values: Array, window: int) -> Array:
    """The standard deviation of the known values among the last `window`."""
    spans = (values[max(stop - window, 0) : stop] for stop in range(1, len(values) + 1))
    return known(float(np.nanstd(span)) if np.isfinite(span[-1]) else None for span in spans)


def last(values: Array) -> float:
    """The latest known value."""
    finite = values[np.isfinite(values)]
    return float(finite[-1]) if len(finite) else np.nan
