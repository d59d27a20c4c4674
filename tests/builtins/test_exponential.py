import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labprog_builtins.exponential import exp


@given(st.floats(-700, 700))
def test_it_is_the_exponential(x):
    assert exp(x) == pytest.approx(math.exp(x), rel=1e-15, abs=0)


def test_its_edges():
    assert exp(0.0) == 1
    assert 0 < exp(-math.inf) < 1e-300
    assert math.isnan(exp(math.nan))
