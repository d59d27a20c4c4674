import numpy as np
import pytest
from scipy import stats

from labprog.core.belief import Cloud, Gaussian
from labprog.core.forecast import Distribution

NORMAL = Distribution.of(stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 100, 10))


def test_figures_and_density_match_a_normal_distribution():
    assert NORMAL.figures() == pytest.approx({"mean": 100, "median": 100, "low": 80.4, "high": 119.6}, abs=0.05)
    assert NORMAL.chance_by(110) == pytest.approx(stats.norm.cdf(1), abs=1e-3)
    time, density = NORMAL.density()
    assert np.allclose(density, stats.norm.pdf(time, 100, 10), atol=1e-3)


def test_a_bound_that_is_out_of_reach_is_no_number():
    figures = Distribution.of(np.r_[np.arange(90.0), np.full(10, np.inf)]).figures()
    assert figures == {"mean": None, "median": 49, "low": 2, "high": None}


def test_a_gaussian_is_sampled_truly_across_scales_and_when_singular():
    root = np.array([[1e-9, 0], [3e3, 4e3], [0, 0]])
    draws = Cloud.even(Gaussian(np.ones(3), root @ root.T).sample(40_000, np.random.default_rng(0)))
    assert np.allclose(draws.covariance, root @ root.T, rtol=0.03, atol=1e-22)


def test_a_cloud_is_sampled_by_its_weights():
    draws = Cloud(np.array([[0.0, 1, 2]]), np.array([0.5, 0.3, 0.2])).sample(100, np.random.default_rng(0))
    assert np.bincount(draws[0].astype(int)).tolist() == [50, 30, 20]
