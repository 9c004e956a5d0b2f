import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import exitlab
from exitlab import ConvergenceError, InputError, blahut_arimoto, bounds


def entropy(p):
    return stats.entropy([p, 1 - p], base=2)


@given(st.integers(0, 99).map(lambda percent: percent / 100))
def test_textbook_channels(p):
    assert blahut_arimoto([[1 - p, p], [p, 1 - p]]).rate == pytest.approx(1 - entropy(p), abs=1e-9)
    assert blahut_arimoto([[1 - p, p, 0, 0], [0, p, 1 - p, 0]]).rate == pytest.approx(1 - p, abs=1e-9)
    assert blahut_arimoto([[1, 0], [p, 1 - p]]).rate == pytest.approx(
        math.log2(1 + (1 - p) * p ** (p / (1 - p))), abs=1e-9
    )


@pytest.mark.parametrize("budget", [0, 0.1, 0.5, 0.9])
def test_a_cost_limits_the_share_of_ones(budget):
    result = blahut_arimoto(np.eye(2), cost=[0, 1], budget=budget)
    assert result.rate == pytest.approx(entropy(min(budget, 0.5)), abs=1e-9)
    assert result.distribution[1] <= budget + 1e-12


@given(st.integers(0, 10**6), st.integers(2, 30), st.integers(2, 30), st.booleans())
def test_the_certificate_holds(seed, inputs, outputs, limited):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.dirichlet(np.full(outputs, 0.2), inputs), np.append(0, rng.random(inputs - 1))
    result = blahut_arimoto(matrix, *((cost, 0.2) if limited else ()))

    def information(p):
        return stats.entropy(p @ matrix, base=2) - p @ stats.entropy(matrix, base=2, axis=1)

    assert information(result.distribution) == pytest.approx(result.rate, abs=1e-12)
    assert 0 <= result.gap <= 1e-10
    rivals = 0.99 * result.distribution + 0.01 * np.eye(inputs)
    assert all(information(p) <= result.upper_bound + 1e-12 for p in rivals if not limited or p @ cost <= 0.2)


def test_it_fails_loudly():
    with pytest.raises(ConvergenceError, match="lies between"):
        blahut_arimoto([[1, 0], [0.5, 0.5]], max_iterations=2)
    with pytest.raises(InputError, match="row 1 sums to 0.9"):
        blahut_arimoto([[1, 0], [0.5, 0.4]])


def test_the_reference_capacities(reference_rows):
    for row in reference_rows("capacity.csv"):
        found = bounds(float(row["snr_db"]), row["noise"])["blahut_arimoto"]
        assert found.rate == pytest.approx([float(row["rate"])], abs=0.003)


def test_the_bounds_are_ordered_and_certified():
    optical, electrical = bounds([-5, 10, 30, 45]), bounds([-5, 5, 20], "electrical")
    assert optical["blahut_arimoto"].gap.max() < 1e-3 and electrical["blahut_arimoto"].gap.max() < 1e-3
    assert np.all(optical["blahut_arimoto"].rate < optical["coherent_capacity"].rate)
    assert optical["blahut_arimoto"].rate[-1] == pytest.approx(optical["imdd_asymptote"].rate[-1], abs=0.02)
    assert np.all(electrical["blahut_arimoto"].rate > electrical["imdd_lower_bound"].rate)
    shaping_loss = optical["coherent_capacity"].rate[-1] - optical["coherent_ask"].rate[-1]
    assert shaping_loss == pytest.approx(math.log2(math.pi * math.e / 6) / 2, abs=0.006)


def test_a_transposed_matrix_is_recognised():
    with pytest.raises(exitlab.InputError, match="looks transposed"):
        exitlab.blahut_arimoto([[0.9, 0.3], [0.1, 0.7]])
