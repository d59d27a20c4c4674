import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labprog.plugin import Samples
from labprog_builtins.loads.markov import Markov


def future(current_a, time_s=None, **settings):
    time_s = np.arange(len(current_a)) if time_s is None else time_s
    history = Samples(np.array(time_s, dtype=float), np.array(current_a, dtype=float), np.full(len(current_a), 3.7))
    return Markov(**settings).future(history, np.random.default_rng(0))


def test_a_known_chain_is_recovered_from_its_noisy_history():
    rng, is_high = np.random.default_rng(1), [False]
    for draw in rng.random(15_000):
        is_high.append(is_high[-1] != (draw < (0.2 if is_high[-1] else 0.05)))
    load = future(np.where(is_high, 4.0, 1.0) + rng.normal(0, 0.2, len(is_high)), 2.0 * np.arange(len(is_high)))
    before, after = load.levels[:, :-1] > 2.5, load.levels[:, 1:] > 2.5
    assert np.unique(load.levels) == pytest.approx([1.0, 4.0], abs=0.02)
    assert (after[~before].mean(), 1 - after[before].mean()) == pytest.approx((0.05, 0.2), rel=0.1)
    assert load.dt_s.tolist() == [2.0] * 25
    assert len(np.unique(load.levels, axis=0)) == 25


@pytest.mark.parametrize(("history", "staying"), [([1, 1, 1, 1, 5, 5] * 20, 0.5), ([5, 5, 1, 1, 1, 1] * 20, 0.75)])
def test_the_courses_go_on_from_the_present_state(history, staying):
    first_a = future(history, courses=1000).levels[:, 0]
    assert np.mean(first_a == history[-1]) == pytest.approx(staying, abs=0.05)


def test_rows_count_by_the_time_that_they_last():
    time_s = np.concatenate([start + np.r_[0:10:0.1, 10:40:1.0] for start in range(0, 2000, 40)])
    assert future(np.where(time_s % 40 < 10, 5.0, 1.0), time_s).levels.mean() == pytest.approx(2.0, rel=0.03)


@pytest.mark.parametrize("history", [[2.0], [2.0, 2.001, 1.999]])
def test_a_steady_current_stays_as_it_is(history):
    assert future(history).description == "constant 2 A"


@given(st.lists(st.tuples(st.sampled_from([0.0, 0.1, 1.0, 30.0]), st.floats(-5, 20)), min_size=1, max_size=30))
def test_any_history_gives_levels_within_its_range(rows):
    steps_s, current_a = np.transpose(rows)
    load = future(current_a, np.cumsum(steps_s), courses=2)
    assert current_a.min() - 1e-9 <= load.levels.min() <= load.levels.max() <= current_a.max() + 1e-9
    assert (load.dt_s > 0).all()
