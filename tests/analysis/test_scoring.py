from dataclasses import replace

import numpy as np
import pytest

from labprog.analysis.results import Discharge
from labprog.analysis.scoring import hindsight, score
from labprog.core.forecast import Forecast
from labprog.plugin import Distribution, Fan, Hindsight, Metric, Samples

END = Distribution(np.linspace(90, 110, 41))
RUN = Hindsight(0.0, np.array([10.0, 50.0, 100.0, 120.0]), [END] * 4, true_end=100.0)


class TimeLeft(Metric):
    name, title, better, unit = "time-left", "Time left", "lower", "time"

    def over_time(self, run):
        return run.true_end - run.times


class Raising(TimeLeft):
    name = "raising"

    def over_time(self, run):
        return 1 / 0


class Short(TimeLeft):
    name = "short"

    def over_time(self, run):
        return [1.0]


def test_the_metrics_that_need_the_true_end_wait_for_it():
    running, ended = (score(run, "discharge").by_name.keys() for run in (replace(RUN, true_end=None), RUN))
    assert running >= {"i1", "i3", "precision-index", "jitp"}
    assert ended - running >= {"i2", "prediction-error", "coverage", "crps", "alpha-lambda", "critical-alpha"}


def test_only_the_forecasts_before_the_end_count_and_time_takes_its_subjects_unit():
    discharge, life = (score(RUN, subject, [TimeLeft()]).by_name["time-left"] for subject in ("discharge", "life"))
    assert (discharge.over_time.tolist(), discharge.overall) == ([90, 50], 70)
    assert (discharge.label, life.label) == ("Time left (s)", "Time left (cycles)")
    assert "voltage-rmse" not in score(RUN, "life").by_name


def test_a_faulty_metric_is_named_and_the_others_go_on():
    scores = score(RUN, "discharge", [Raising(), Short(), TimeLeft()])
    assert list(scores.by_name) == ["time-left"]
    assert "'raising' failed: ZeroDivisionError" in scores.failures[0]
    assert "'short' failed: ValueError: over_time gave 1 values for 2 forecasts" in scores.failures[1]


def test_the_voltage_error_runs_from_each_forecast_to_the_true_end():
    samples = Samples(np.arange(0.0, 60, 10), np.ones(6), np.array([9.0, 9.0, 3.83, 3.7, 3.56, 9.0]))
    fan = Fan(np.array([10.0, 50.0]), np.array([[0, 0], [3.9, 3.5], [5, 5]]))
    forecasts = (Forecast(0.0, None), Forecast(10.0, END, fan=fan), Forecast(20.0, END))
    run = hindsight(Discharge(1, 0.0, 40.0, True, 1.0, forecasts), samples)
    assert run.times.tolist() == [10, 20]
    assert run.output_errors == pytest.approx([np.sqrt((0.03**2 + 0.04**2) / 3), np.nan], nan_ok=True)
