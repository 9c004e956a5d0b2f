import math

import numpy as np
import pytest
from hypothesis import given
from scipy import integrate

import exitlab
from exitlab import SquareLaw
from exitlab.verify import strategies
from validation.gain_table import integrated_gain


@given(strategies.constellations() | strategies.modulations(64))
def test_information_is_the_integral_of_the_mmse(constellation):
    prior, snr = exitlab.constellation_prior(constellation), np.geomspace(0.1, 300, 801)
    area = integrate.simpson(snr * prior.mmse(1 / snr), x=np.log(snr)) / (2 * math.log(2))
    assert np.diff(prior.information(1 / snr[[0, -1]])).item() == pytest.approx(area, abs=2e-5)


@given(strategies.decades(-2, 2), strategies.decades(-3, 3))
def test_the_shipped_table_is_its_integral(a, s):
    assert SquareLaw(s).gain(np.array(a), np.array(1.0)) == pytest.approx(integrated_gain(a, s), rel=1e-6)
