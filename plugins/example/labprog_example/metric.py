"""A metric: the interval score (Gneiting and Raftery, 2007)."""

import numpy as np

from labprog.plugin import Array, Hindsight, Metric, setting


class IntervalScore(Metric):
    """The width of a forecast's interval, plus a penalty for how far the true end lay outside it."""

    name = "example-interval"
    title = "Interval score"
    better = "lower"
    unit = "time"

    level: float = setting(0.95, "The chance that the interval should hold", low=0.01, high=0.999)

    def over_time(self, run: Hindsight) -> Array:
        tail = (1 - self.level) / 2
        # A quantile that is out of reach is None, which becomes NaN here: no value for that forecast.
        low, high = (np.array([end.quantile(chance) for end in run.ends], dtype=float) for chance in (tail, 1 - tail))
        true_end = np.full(len(run.times), run.true_end)
        missed_by = np.abs(true_end - np.clip(true_end, low, high))
        return np.asarray(high - low + missed_by / tail)
