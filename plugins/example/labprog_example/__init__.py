"""What this plugin offers to labprog."""

from labprog.plugin import Choice, Estimator, Metric, Model, Scheme, hookimpl

from .estimator import EnsembleKalman
from .metric import IntervalScore
from .model import Rint


@hookimpl
def labprog_models() -> list[Model]:
    return [Rint()]


@hookimpl
def labprog_estimators() -> list[Estimator]:
    return [EnsembleKalman()]


@hookimpl
def labprog_metrics() -> list[Metric]:
    return [IntervalScore()]


@hookimpl
def labprog_schemes() -> list[Scheme]:
    return [
        Scheme(
            name="example",
            summary="One resistance, followed by an ensemble Kalman filter",
            model=Choice(name=Rint.name),
            estimator=Choice(name=EnsembleKalman.name),
        )
    ]
