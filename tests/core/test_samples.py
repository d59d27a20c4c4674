import numpy as np

from labprog.core.samples import Samples


def ramp():
    time_s = np.array([0.0, 900, 3600])
    return Samples(time_s, time_s / 1800, np.full(3, 4.0))


def test_integrals_match_the_closed_form_on_uneven_steps():
    assert np.allclose(ramp().drawn_ah(), [0, 1 / 16, 1])
    assert np.allclose(ramp().drawn_wh(), [0, 1 / 4, 4])


def test_joining_fills_a_column_that_only_some_blocks_have():
    warm = Samples(np.array([4000.0]), np.ones(1), np.ones(1), temperature_c=np.array([25.0]))
    joined = Samples.join([ramp()[1:], warm])
    assert joined.time_s.tolist() == [900, 3600, 4000]
    assert np.array_equal(joined.temperature_c, [np.nan, np.nan, 25], equal_nan=True)
    assert joined.cycle is None
