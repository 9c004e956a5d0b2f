import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from exitlab import InputError, Link, Waveform
from exitlab.model.cyclic import cyclic_operator
from exitlab.model.spectra import effective_sigma
from exitlab.verify import dense, strategies

seeds = st.integers(0, 2**32)


@given(strategies.links(4), st.integers(4, 24), st.booleans(), seeds)
def test_the_fft_operator_is_the_dense_matrix(link, half, precoder, seed):
    n, rng, link = 2 * half, np.random.default_rng(seed), link.replace(precoder=precoder)
    waveform = Waveform(link, n, seed)
    lag, k = np.subtract.outer(np.arange(n), np.arange(n))[..., None], np.arange(half + 1)
    mixing = np.cos(2 * np.pi * k * lag / n + waveform.precoder_phases) @ np.where(k % half, 2, 1) / n
    matrix, x, w = (
        dense.channel_matrix(link, n) @ mixing,
        rng.normal(size=2 * n).view(complex),
        rng.normal(size=4 * n).view(complex),
    )
    assert waveform.field(x) == pytest.approx(matrix @ x, abs=1e-6)
    assert waveform.field(x.real) == pytest.approx(matrix @ x.real, abs=1e-6)
    assert waveform.adjoint(w) == pytest.approx(matrix.conj().T @ w, abs=1e-6)
    assert waveform.adjoint(waveform.field(x)) == pytest.approx(2 * x)
    operator = cyclic_operator(link, n, seed)
    assert operator.match(operator.spectrum(w), False) == pytest.approx((matrix.conj().T @ w).real / 2, abs=1e-6)


@given(st.floats(0, 1), seeds)
def test_the_optical_noise_fills_its_band(rolloff, seed):
    link, n = Link(rolloff=rolloff), 8192
    y, field = cyclic_operator(link, n, 0).receive(np.zeros(n), np.random.default_rng(seed))
    density, frequency = np.abs(np.fft.fft(field)) ** 2 / (2 * n), np.abs(np.fft.fftfreq(2 * n, 0.5))
    assert y.mean() == pytest.approx((1 + rolloff) / 2, rel=0.05)
    assert [part.mean() for part in np.array_split(density[frequency < link.gamma - 1e-9], 4)] == pytest.approx(
        [1] * 4, rel=0.1
    )
    assert density[frequency > link.gamma + 1e-9].sum() < 1e-15


def test_the_electrical_noise_is_white():
    y = Waveform(Link(noise="electrical"), 2**15).transmit(np.zeros(2**15), seed=0)
    assert [y.var(), np.mean(y[1:] * y[:-1])] == pytest.approx([1, 0], abs=0.02)


@pytest.mark.parametrize("noise", ["optical", "electrical"])
def test_the_anti_aliasing_filter_cuts_what_the_detector_expects(noise):
    link, n, rng = Link("2-ASK-0", noise, rolloff=0.8, adc_filter="anti-aliasing"), 2**14, np.random.default_rng(0)
    power = 2.0 if noise == "optical" else 1e4
    y, field = cyclic_operator(link, n, 0).receive(np.sqrt(power) * rng.choice([-1, 1], n), rng)
    filtered = signal.resample(np.abs(signal.resample(field, 8 * n)) ** 2, 2 * n)
    # scipy passes the bin on the filter's edge whole, and the link half of it.
    edge = np.resize([1, -1], 2 * n)
    assert np.std(y - filtered + edge * np.mean(edge * filtered) / 2) == pytest.approx(link.sigma, rel=0.02, abs=1e-9)
    assert np.std(y - np.abs(field) ** 2) == pytest.approx(effective_sigma(link, power), rel=0.04)


@pytest.mark.parametrize("arguments", [(7,), (9,), (8, [0, 1]), (8, np.ones(5)), (8, -1)])
def test_bad_blocks_are_refused(arguments):
    with pytest.raises(InputError):
        Waveform(Link(), *arguments)
