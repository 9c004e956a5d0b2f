import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from exitlab import ask
from exitlab.denoisers import Gaussian, input_denoiser, output_denoiser, real_moments, symbol_posteriors
from exitlab.denoisers.input_compiled import Alphabet
from exitlab.denoisers.output_compiled import Observation
from exitlab.verify import strategies
from exitlab.verify.strategies import decades


def normal(rng, size):
    return rng.normal(0, 0.5**0.5, 2 * size).view(complex)


@given(
    strategies.modulations(256) | strategies.constellations() | strategies.constellations(complex_points=True),
    decades(-6, 2),
)
def test_the_input_kernel_is_the_reference(constellation, variance):
    alphabet, rng = Alphabet(constellation, 1.0), np.random.default_rng(0)
    noise = normal(rng, 1000) if constellation.is_complex else rng.normal(size=1000)
    r = alphabet.points[alphabet.draw(1000, rng)] + 1.5 * variance**0.5 * noise
    fast, exact = alphabet.denoise(r, variance), input_denoiser(r, variance, constellation)
    exponents = -(np.abs(r[:, None] - alphabet.points) ** 2) / (variance * (1 if constellation.is_complex else 2))
    assert fast.mean == pytest.approx(exact.mean, abs=1e-4 * min(variance**0.5, 1))
    assert fast.variance == pytest.approx(exact.variance.mean(), abs=1e-5 * min(variance, 1))
    assert fast.log_evidence == pytest.approx(
        special.logsumexp(exponents, b=constellation.probabilities, axis=1).mean(), abs=1e-5
    )
    assert np.array_equal(alphabet.decide(r, variance), symbol_posteriors(r, variance, constellation).argmax(axis=1))


@given(st.sampled_from([2, 3, 16, 256]), st.sampled_from([0, 2, 30]), decades(-12, 6))
def test_the_sums_for_even_points_are_the_general_ones(order, shaping, variance):
    constellation = ask(order, 0.3, shaping)
    r = np.append(np.random.default_rng(0).normal(0, 2, 300), [-1e4, 1e4, *constellation.points])
    arguments = (r, variance, constellation.points, np.log(constellation.probabilities))
    even = real_moments.moments_of_even_points(*arguments)
    assert even == pytest.approx(real_moments.moments_of_any_points(*arguments), rel=1e-8, abs=1e-10)


@given(
    decades(-6, 3), st.just(0.0) | decades(-4, 3), st.sampled_from(["exact", "saddle-point"]), st.sampled_from([1, 3])
)
def test_the_output_kernel_is_the_reference(variance, sigma, method, mismatch):
    rng = np.random.default_rng(0)
    p = np.append(normal(rng, 299), 0)
    y = np.abs(p + mismatch * variance**0.5 * normal(rng, 300)) ** 2 + sigma * rng.normal(size=300)
    fast, exact = (
        Observation(y, sigma, method).denoise(Gaussian(p, variance)),
        output_denoiser(y, p, variance, sigma, method),
    )
    moved = np.sqrt(np.mean(np.abs(exact.mean - p) ** 2))
    assert fast.mean == pytest.approx(exact.mean, abs=1e-3 * moved)
    # What the extrinsic message needs is the fall in variance, however small.
    assert variance - fast.variance == pytest.approx(
        variance - exact.variance.mean(), rel=1e-4, abs=1e-3 * moved**2 + 1e-13 * variance
    )


@pytest.mark.parametrize("sigma", [0.0, 1.0])
def test_the_misfit_is_the_mean_that_the_paper_samples(sigma):
    rng = np.random.default_rng(0)
    y, z = rng.exponential(2, 50), normal(rng, 50)
    w = np.abs(z + 0.4**0.5 * normal(rng, 10**6).reshape(-1, 50))
    sampled = np.mean((y - w**2) ** 2 if sigma else (np.sqrt(y) - w) ** 2)
    assert Observation(y, sigma).misfit(Gaussian(z, 0.4)) == pytest.approx(sampled, rel=0.005)
