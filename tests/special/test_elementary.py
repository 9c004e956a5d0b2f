import math

import numpy as np
import pytest

from exitlab.special import elementary


def test_the_exponential_is_the_c_librarys():
    for x in [0.0, *np.random.default_rng(0).uniform(-1, 1, 200), *np.linspace(elementary.LEAST_EXPONENT, 700, 999)]:
        assert elementary.exp(x) == pytest.approx(math.exp(x), rel=4e-16 * (1 + abs(x)), abs=0)


def test_the_logarithm_is_the_c_librarys():
    for x in [1.0, 0.5**0.5, 1 + 1e-12, *np.linspace(0.5, 2, 200), *np.geomspace(1e-300, 1e300, 999)]:
        assert elementary.log(x) == pytest.approx(math.log(x), rel=1e-15, abs=0)
