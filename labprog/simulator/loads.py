"""Loads for simulated cells: each gives the current at a time."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from labprog.simulator.cell import Load

# Seconds, and current as a multiple of the mean: pull away, cruise, brake, wait.
_DRIVE = (
    *((18, 0.1), (14, 2.2), (36, 1.0), (10, 0.2), (22, 0.1), (12, 2.8), (48, 1.4), (8, 0.3)),
    *((30, 0.8), (10, 3.0), (42, 1.6), (14, 0.2), (26, 0.1), (10, 1.2)),
)


def constant(mean_a: float) -> Load:
    return lambda time_s: mean_a


def pulsed(mean_a: float, period_s: float = 120.0) -> Load:
    """2.5 times the mean for a quarter of each period, and half of it for the rest."""
    return lambda time_s: mean_a * (2.5 if time_s % period_s < period_s / 4 else 0.5)


def drive_cycle(mean_a: float) -> Load:
    """An invented town drive that repeats every five minutes."""
    ends_s = list(accumulate(seconds for seconds, _ in _DRIVE))
    scale = mean_a * ends_s[-1] / sum(seconds * level for seconds, level in _DRIVE)
    return lambda time_s: scale * _DRIVE[bisect_right(ends_s, time_s % ends_s[-1])][1]


def random(mean_a: float, seed: int = 0, hold_s: float = 40.0) -> Load:
    """A new level, uniform from 0.2 to 1.8 times the mean, every `hold_s`."""
    levels = np.random.default_rng(seed).uniform(0.2 * mean_a, 1.8 * mean_a, 10_007).tolist()
    return lambda time_s: float(levels[int(time_s / hold_s) % len(levels)])


LOADS: dict[str, Callable[[float], Load]] = {
    "constant": constant,
    "pulsed": pulsed,
    "drive": drive_cycle,
    "random": random,
}
