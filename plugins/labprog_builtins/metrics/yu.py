"""The measures of Yu et al. (2019)."""

import numpy as np

from labprog.plugin import Array, Hindsight, Metric
from labprog_builtins.metrics.common import expected, ratio, truth


class PredictionError(Metric):
    """The error of the expected end, as a share of the whole duration (Yu et al., eq. 23)."""

    name = "prediction-error"
    title = "Prediction error"
    better = "lower"
    unit = "%"

    def over_time(self, run: Hindsight) -> Array:
        return 100 * ratio(np.abs(expected(run) - truth(run)), np.array(truth(run) - run.start))


class VoltageRmse(Metric):
    """The RMS distance of the forecast voltage from what was then measured (Yu et al., eq. 8)."""

    name = "voltage-rmse"
    title = "Voltage RMSE"
    better = "lower"
    unit = "V"
    subjects = ("discharge",)

    def over_time(self, run: Hindsight) -> Array:
        return np.full(len(run.times), np.nan) if run.output_errors is None else run.output_errors


PROVIDES = [PredictionError(), VoltageRmse()]
