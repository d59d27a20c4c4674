from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from labprog.plugin import Cloud, End, FutureLoad, Gaussian
from labprog.storage.cells import load_cell
from labprog_builtins.models.empirical.model import Empirical
from labprog_builtins.predictors.monte_carlo import MonteCarlo
from labprog_builtins.predictors.regularised import Regularised, epanechnikov, optimal_bandwidth, regularise

TWO_LOADS = FutureLoad(np.array([[1.0] * 20 + [4.0] * 10, [3.0] * 20 + [2.0] * 10]), np.ones(2), "two courses")


@pytest.fixture(scope="module")
def system():
    return Empirical(soc_noise=3e-4, impedance_noise=1e-3).system(load_cell("tampier"))


def remaining(predictor, system, belief, load, end, seed=0):
    return predictor.predict(system, belief, load, end, 0.0, np.random.default_rng(seed)).remaining


@pytest.mark.parametrize(("states", "constant"), [(1, 2.345), (2, 2.402), (3, 2.491)])
def test_the_bandwidth_is_equation_15(states, constant):
    """The constants are (40√π)^(1/5), 192^(1/6) and (336√π)^(1/7)."""
    assert optimal_bandwidth(states, 500) == pytest.approx(constant * 500 ** (-1 / (states + 4)), rel=1e-3)


@pytest.mark.parametrize(("states", "cdf"), [(1, lambda r: 1.5 * r - 0.5 * r**3), (2, lambda r: 2 * r**2 - r**4)])
def test_the_radius_of_a_draw_has_the_law_of_the_kernel(states, cdf):
    draws = epanechnikov(states, 20_000, np.random.default_rng(0))
    assert stats.kstest(np.linalg.norm(draws, axis=0), cdf).pvalue > 0.01
    assert draws.mean(axis=1) == pytest.approx(0, abs=0.01)


def test_two_hundred_regularisations_part_the_copies_and_keep_each_populations_moments():
    rng = np.random.default_rng(0)
    distinct = np.vstack([rng.multivariate_normal([0.1, 0.5], [[1e-4, 2e-4], [2e-4, 9e-4]], 20).T, np.full(20, 7.0)])
    before = np.repeat(distinct, 10, axis=1)
    x = before.copy()
    for _ in range(200):
        regularise(x, np.array([0, 80, 200]), 1.0, rng)
    assert len(np.unique(x[1])) == 200
    for population in (slice(80), slice(80, 200)):
        assert x[:, population].mean(axis=1) == pytest.approx(before[:, population].mean(axis=1))
        assert np.cov(x[:, population]) == pytest.approx(np.cov(before[:, population]))


@pytest.mark.parametrize("load", [FutureLoad.constant(2.0), TWO_LOADS], ids=["constant", "pulsed"])
@pytest.mark.parametrize("end", [End(soc=(0.3, 0.3)), End(output=3.1)], ids=["soc", "voltage"])
def test_it_agrees_with_plain_monte_carlo(system, load, end):
    belief = Gaussian.independent([0.1, 0.8], [0.005, 0.02])
    plain = remaining(MonteCarlo(paths=3000), system, belief, load, end, seed=1)
    smoothed = remaining(Regularised(paths=3000), system, belief, load, end)
    assert stats.ks_2samp(plain, smoothed).statistic < 0.05
    assert smoothed.std() == pytest.approx(plain.std(), rel=0.06)


def test_regularising_at_every_step_does_not_widen_the_forecast(system):
    case = system, Gaussian.independent([0.1, 0.8], [0.005, 0.02]), FutureLoad.constant(2.0), End(soc=(0.3, 0.3))
    plain, smoothed = remaining(MonteCarlo(), *case), remaining(Regularised(every=1), *case)
    assert smoothed.mean() == pytest.approx(plain.mean(), rel=0.01)
    assert smoothed.std() == pytest.approx(plain.std(), rel=0.15)


def test_it_fills_the_gaps_between_the_ends_of_a_few_particles(system):
    still, end = replace(system, process_std=np.zeros(2)), End(soc=(0.3, 0.3))
    few = Cloud.even(np.array([[0.1] * 5, [0.76, 0.78, 0.8, 0.82, 0.84]]))
    plain, smoothed = (remaining(kind(), still, few, FutureLoad.constant(2), end) for kind in (MonteCarlo, Regularised))
    assert len(np.unique(plain.round())) == 5
    assert len(np.unique(smoothed.round())) > 200
    assert (smoothed.mean(), smoothed.std()) == pytest.approx((plain.mean(), plain.std()), rel=0.03)
