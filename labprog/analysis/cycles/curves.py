"""A discharge's voltage curve and its dQ/dV, in a few hundred points each."""

from typing import NamedTuple

import numpy as np

from labprog.core.samples import Array, Samples

POINTS = 200
STEADY = 0.05
"""A current is constant if nine rows in ten lie within this share of its median."""
SMOOTHING_POINTS = 2.0
"""The standard deviation of the bell that smooths dQ/dV: 1 % of the voltage swing."""


class Curve(NamedTuple):
    drawn_ah: Array
    voltage_v: Array
    level_v: Array
    dq_dv: Array
    """In Ah/V, at each of `level_v`. Both are empty unless the current is constant."""


def curve_of(discharge: Samples) -> Curve:
    """`discharge` runs from its first loaded row to its last."""
    drawn_ah = discharge.drawn_ah()
    # Rows are spread evenly in number, and the knee at the end gets more.
    rows = np.unique(np.round((len(discharge) - 1) * np.sin(np.linspace(0, np.pi / 2, POINTS))).astype(int))
    return Curve(drawn_ah[rows], discharge.voltage_v[rows], *_differential(discharge, drawn_ah))


def _differential(discharge: Samples, drawn_ah: Array) -> tuple[Array, Array]:
    """The charge that passed at each voltage. Sorting the voltages, not differencing them, keeps noise harmless."""
    current_a = float(np.median(discharge.current_a))
    steady = np.abs(discharge.current_a - current_a) <= STEADY * current_a
    if steady.mean() < 0.9 or np.ptp(discharge.voltage_v[steady]) == 0:
        return np.empty(0), np.empty(0)
    voltage_v, passed_ah = discharge.voltage_v[steady], np.gradient(drawn_ah)[steady]
    order = np.argsort(voltage_v)
    edges_v = np.linspace(voltage_v.min(), voltage_v.max(), POINTS + 1)
    below_ah = np.interp(edges_v, voltage_v[order], np.cumsum(passed_ah[order]) - passed_ah[order] / 2)
    reach = int(3 * SMOOTHING_POINTS)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / SMOOTHING_POINTS) ** 2)
    slope = np.pad(np.diff(below_ah) / np.diff(edges_v), reach, mode="symmetric")
    return (edges_v[1:] + edges_v[:-1]) / 2, np.convolve(slope, bell / bell.sum(), mode="valid")
