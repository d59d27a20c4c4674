from math import log, sqrt

import numpy as np
import pytest

from labprog.simulator import loads
from labprog.simulator.cell import CellSpec, SimulatedCell, open_circuit_v, simulate, simulate_cycling

QUIET = CellSpec(noise_v=0, noise_c_rate=0)


def capacities(samples):
    loaded = samples.current_a > 0.1
    return [samples.current_a[loaded & (samples.cycle == n)].sum() * 10 / 3600 for n in np.unique(samples.cycle)]


def test_a_discharge_opens_at_rest_and_ends_at_the_cut_off():
    samples = simulate(2.0)
    assert samples.current_a[0] == 0
    assert samples.voltage_v[-1] <= 3.0 < samples.voltage_v[:-1].min()
    assert 1.85 < samples.drawn_ah()[-1] < 2.0
    assert samples.temperature_c[-1] > 28


def test_a_power_load_holds_its_power():
    samples = simulate(7.0, QUIET, is_power=True)[30:]
    assert samples.current_a * samples.voltage_v == pytest.approx(7.0, rel=0.005)


@pytest.mark.parametrize("current_a", [0.1, 5.0])
def test_the_transfer_resistance_is_butler_volmer(current_a):
    spec = QUIET.changed({"capacity_ah": 1.0, "diffusion_ohm_ah": 0, "fade_per_cycle": 0})
    with_it, without = SimulatedCell(spec), SimulatedCell(spec.changed({"transfer_ohm_ah": 0}))
    for cell in with_it, without:
        cell.step(current_a, 200.0)
        cell.temperature_c = 25.0
    k_i = spec.transfer_per_c * current_a
    expected_ohm = spec.transfer_ohm_ah * log(k_i + sqrt(k_i**2 + 1)) / k_i
    assert (without.voltage_v(0) - with_it.voltage_v(0)) / current_a == pytest.approx(expected_ohm, rel=0.01)


def test_a_rested_cell_shows_its_open_circuit_voltage():
    cell = SimulatedCell(QUIET)
    samples = simulate(lambda time_s: 2.0 * (time_s < 1800), cell, duration_s=6000)
    assert cell.soc == pytest.approx(0.5, abs=0.001)
    assert samples.voltage_v[-1] == pytest.approx(open_circuit_v(cell.soc), abs=1e-6)


def test_the_cold_costs_capacity():
    assert len(simulate(2.0, QUIET.changed({"ambient_c": -10}))) < 0.97 * len(simulate(2.0, QUIET))


def test_capacity_fades_and_a_long_rest_brings_some_back():
    spec = QUIET.changed({"fade_per_cycle": 0.02})
    samples = simulate_cycling(8, spec, rest_s=lambda cycle: 86400 if cycle == 6 else 600)
    assert list(np.sign(np.diff(capacities(samples)))) == [-1, -1, -1, -1, -1, 1, -1]
    assert samples.voltage_v.max() < 4.21


@pytest.mark.parametrize("name", loads.LOADS)
def test_each_load_has_the_mean_asked_for(name):
    load = loads.LOADS[name](1.5)
    assert np.mean([load(time_s) for time_s in range(60_000)]) == pytest.approx(1.5, rel=0.03)
