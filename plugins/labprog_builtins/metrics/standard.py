"""Measures in common use that none of the papers has."""

import numpy as np
from numpy.typing import NDArray

from labprog.plugin import Array, Distribution, Hindsight, Metric, setting
from labprog_builtins.metrics.common import known, truth


class Coverage(Metric):
    """How often the 95 % interval held the true end."""

    name = "coverage"
    title = "Coverage"
    better = "higher"
    unit = "%"

    def over_time(self, run: Hindsight) -> Array:
        too_early = known(end.high for end in run.ends) < truth(run)  # an interval open at the top never is
        return np.where((known(end.low for end in run.ends) <= truth(run)) & ~too_early, 100.0, 0.0)


class Crps(Metric):
    """The continuous ranked probability score: an absolute error that rewards an honest spread."""

    name = "crps"
    title = "CRPS"
    better = "lower"
    unit = "time"

    def over_time(self, run: Hindsight) -> Array:
        return known(None if end.mean is None else _crps(end, truth(run)) for end in run.ends)


def _crps(end: Distribution, true_end: float) -> float:
    """E|X − y| − ½·E|X − X'|, in one pass over the sorted draws."""
    errors = end.draws[np.isfinite(end.draws)] - true_end
    count = len(errors)
    return float(np.abs(errors).mean() - errors @ (2 * np.arange(count) + 1 - count) / count**2)


class _WithinBounds(Metric):
    """A measure that asks whether enough of a forecast lies near the true end."""

    mass: float = setting(0.5, "The share of a forecast that must lie within the bounds", low=0, high=1)

    def within(self, run: Hindsight, margins: Array) -> NDArray[np.bool_]:
        pairs = zip(run.ends, margins, strict=True)
        return known(np.mean(np.abs(end.draws - truth(run)) <= margin) for end, margin in pairs) >= self.mass


class AlphaLambda(_WithinBounds):
    """How often a forecast lay within a cone around the true end that narrows as the end nears."""

    name = "alpha-lambda"
    title = "α-λ accuracy"
    better = "higher"
    unit = "%"

    alpha: float = setting(0.2, "The bounds, as a share of the true time left", low=0, high=1)

    def over_time(self, run: Hindsight) -> Array:
        return np.where(self.within(run, self.alpha * (truth(run) - run.times)), 100.0, 0.0)


class PrognosticHorizon(_WithinBounds):
    """How long before the end the forecasts came near it for good."""

    name = "prognostic-horizon"
    title = "Prognostic horizon"
    better = "higher"
    unit = "time"

    alpha: float = setting(0.05, "The bounds, as a share of the whole duration", low=0, high=1)

    def over_time(self, run: Hindsight) -> Array:
        near = self.within(run, np.full(len(run.times), self.alpha * (truth(run) - run.start)))
        return np.where(np.logical_and.accumulate(near[::-1])[::-1], truth(run) - run.times, 0.0)

    def overall(self, run: Hindsight) -> float:
        return float(self.over_time(run).max(initial=0.0))


PROVIDES = [Coverage(), Crps(), AlphaLambda(), PrognosticHorizon()]
