from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from labprog.plugin import DT, LOAD, MEAN_LOAD, End, FutureLoad, Gaussian, System
from labprog_builtins.predictors.monte_carlo import MonteCarlo

CAPACITY_AS, RESISTANCE = 3600.0, 0.05


def drain(x, u, p):
    x[0] -= u[MEAN_LOAD] * u[DT] / CAPACITY_AS


def voltage(x, u, p, y):
    y[:] = 3 + x[0] - RESISTANCE * u[LOAD]


CELL = System(
    states=("soc",),
    step=drain,
    output=voltage,
    parameters=np.empty(0),
    process_std=np.zeros(1),
    output_std=0.01,
    long_steps=True,
)
PULSES = np.array([[0.5] * 50 + [6.0] * 7 + [-1.0] * 13])


def predict(load, end, system=CELL, soc_std=0.0, paths=20):
    belief = Gaussian.independent([0.9], [soc_std])
    return MonteCarlo(paths=paths).predict(system, belief, load, end, 0.0, np.random.default_rng(0))


@pytest.mark.parametrize("long_steps", [True, False])
def test_constant_current_ends_when_the_closed_form_does(long_steps):
    remaining, fan = predict(FutureLoad.constant(2), End(3.1, horizon=9000), replace(CELL, long_steps=long_steps))
    assert np.allclose(remaining, 0.7 * CAPACITY_AS / 2)
    assert np.allclose(fan.output, 3.8 - 2 * fan.time / CAPACITY_AS)
    assert np.allclose(fan.soc[:, :-1], 0.9 - 2 * fan.time[:-1] / CAPACITY_AS)


def test_a_noisy_soc_passes_its_threshold_at_an_inverse_gaussian_time():
    noisy = replace(CELL, process_std=np.array([5e-4]))
    remaining, _ = predict(FutureLoad.constant(2), End(soc=(0.2, 0.2)), noisy, paths=4000)
    mean, shape = 0.7 * CAPACITY_AS / 2, (0.7 / 5e-4) ** 2
    chances = [0.025, 0.5, 0.975]
    assert np.allclose(np.quantile(remaining, chances), stats.invgauss.ppf(chances, mean / shape, scale=shape), atol=6)


def test_a_hazard_zone_spreads_the_end_evenly():
    remaining, _ = predict(FutureLoad.constant(1), End(soc=(0.045, 0.055)), paths=1000)
    assert stats.kstest(remaining, stats.uniform(0.845 * CAPACITY_AS, 0.01 * CAPACITY_AS).cdf).pvalue > 0.01


def test_strides_miss_no_pulse():
    load = FutureLoad(PULSES, np.ones(1), "pulses")
    strided, _ = predict(load, End(3.0), soc_std=0.03, paths=200)
    stepped, _ = predict(load, End(3.0), replace(CELL, long_steps=False), soc_std=0.03, paths=200)
    assert np.allclose(strided, stepped, atol=1)
    assert set(np.floor(strided % 70)) <= set(range(50, 57))


def test_pulsed_power_matches_an_exact_simulation():
    soc, time_s = 0.9, 0
    while soc > 0.2:
        power, open_circuit = 3.5 * PULSES[0, time_s % 70], 3 + soc
        soc -= (open_circuit - np.sqrt(open_circuit**2 - 4 * RESISTANCE * power)) / (2 * RESISTANCE * CAPACITY_AS)
        time_s += 1
    remaining, _ = predict(FutureLoad(3.5 * PULSES, np.ones(1), "pulses", is_power=True), End(soc=(0.2, 0.2)))
    assert np.allclose(remaining, time_s, rtol=0.01)


def test_a_path_that_outlasts_the_horizon_never_ends():
    assert np.isinf(predict(FutureLoad.constant(1e-6), End(3.0)).remaining).all()
