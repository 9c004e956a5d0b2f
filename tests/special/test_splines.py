import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from exitlab.special.splines import Axis, interpolate


@pytest.mark.parametrize("ends", [("not-a-knot", "not-a-knot"), ("natural", "clamped"), ("clamped", "natural")])
def test_the_splines_are_scipys(ends):
    rng = np.random.default_rng(0)
    rows, columns = np.cumsum(rng.uniform(0.1, 1, 4)), np.cumsum(rng.uniform(0.1, 1, 9))
    values = rng.normal(size=(4, 9, 2))
    x, y = np.linspace(rows[0], rows[-1], 7), np.linspace(columns[0], columns[-1], 11)
    expected = CubicSpline(columns, CubicSpline(rows, values)(x), axis=1, bc_type=ends)(y)
    assert interpolate([Axis(rows), Axis(columns, ends)], values, x[:, None], y) == pytest.approx(expected, abs=1e-12)
