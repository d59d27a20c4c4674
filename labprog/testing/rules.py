"""What the checks of all kinds ask for."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from labprog.core.belief import Belief

T = TypeVar("T")


class BreachError(Exception):
    """A plugin broke its contract."""


def require(holds: object, rule: str) -> None:
    if not holds:
        raise BreachError(rule)


def require_shape(values: object, shape: tuple[int, ...], what: str) -> None:
    require(isinstance(values, np.ndarray), f"{what} must be a numpy array, not {type(values).__name__}")
    found = np.asarray(values).shape
    require(found == shape, f"{what} has the shape {found}, and must have {shape}")


def require_finite(values: Any, shape: tuple[int, ...], what: str) -> None:
    require_shape(values, shape, what)
    require(np.isfinite(values).all(), f"{what} holds NaN or infinity")


def require_belief(belief: Belief, states: int, what: str) -> None:
    require(hasattr(belief, "sample"), f"{what} must be a Gaussian or a Cloud, not {type(belief).__name__}")
    require_finite(belief.mean, (states,), f"the mean of {what}")
    require_finite(belief.covariance, (states, states), f"the covariance of {what}")
    require((np.diag(belief.covariance) >= 0).all(), f"{what} has a negative variance")
    require_finite(belief.sample(7, np.random.default_rng(0)), (states, 7), f"a sample of {what}")


def repeatable(
    what: str, work: Callable[[np.random.Generator], T], figures: Callable[[T], object] = lambda result: result
) -> tuple[T, float]:
    """Do the work twice with one seed. Gives the result and the second run's seconds, which leave compiling out."""
    first = figures(work(np.random.default_rng(0)))
    began_s = time.perf_counter()
    result = work(np.random.default_rng(0))
    took_s = time.perf_counter() - began_s
    advice = "draw only from the rng that you are given, and keep nothing from one call to the next"
    require(same(first, figures(result)), f"{what} gave two results for one seed: {advice}")
    return result, took_s


def same(first: Any, second: Any) -> bool:
    """Whether two nests of numbers are equal but for rounding."""
    if first is None or second is None:
        return first is second
    if isinstance(first, Mapping):
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, np.ndarray | float):
        return np.shape(first) == np.shape(second) and np.allclose(first, second, 1e-9, 1e-12, equal_nan=True)
    return bool(first == second)


def duration(seconds: float) -> str:
    unit, size = next((each for each in (("s", 1.0), ("ms", 1e-3)) if seconds >= each[1]), ("µs", 1e-6))
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"
