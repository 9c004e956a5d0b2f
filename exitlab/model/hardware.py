"""What a link's filters, ADC and signal-dependent noises do. Frequencies are in units of the symbol rate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from exitlab.base.arrays import TINY, Array, ComplexArray, FloatArray, abs2, floats
from exitlab.model.filters import Response, low_pass
from exitlab.model.link import Link
from exitlab.model.spectra import dispersion_phase, effective_sigma, raised_cosine, signed_frequencies

_FREQUENCIES = (np.arange(512) + 0.5) / 512
"""Midpoints across the band that two samples a symbol hold, for means of responses."""
_TYPICAL_BLOCKS = 8
_TYPICAL_SYMBOLS = 2048
"""The ADC's error is measured on so many fixed blocks of the simulator's length, since its range follows their
peaks."""


def _response(
    link: Link, bandwidth_ghz: float | None, measured: Response | None, frequency: FloatArray
) -> ComplexArray:
    ghz = np.abs(frequency) * link.baud_gbd
    if measured is not None:
        one_sided = measured.at(ghz)
    else:
        one_sided = (
            np.ones(ghz.shape, complex) if bandwidth_ghz is None else low_pass(link.filter_shape, ghz / bandwidth_ghz)
        )
    return np.where(frequency < 0, one_sided.conj(), one_sided)


def transmitter_response(link: Link, frequency: FloatArray) -> ComplexArray:
    """At frequencies of either sign. It is 1 at 0."""
    return _response(link, link.tx_bandwidth_ghz, link.tx_response, frequency)


def receiver_response(link: Link, frequency: FloatArray) -> ComplexArray:
    """The receiver's filter and the ADC's anti-aliasing filter together."""
    passes = np.abs(frequency) <= link.samples_per_symbol / 2 + 1e-12
    return np.asarray(_response(link, link.rx_bandwidth_ghz, link.rx_response, frequency) * passes)


@lru_cache(maxsize=256)
def transmitter_loss(link: Link) -> float:
    """The share of the power that leaves the transmitter's filter. The field is scaled up again by this."""
    if not link.filters_field:
        return 1.0
    passed = np.average(
        abs2(transmitter_response(link, _FREQUENCIES)), weights=raised_cosine(_FREQUENCIES, link.rolloff)
    )
    return float(1 - link.constellation.variance * (1 - passed))


def has_hardware_settings(link: Link) -> bool:
    """Whether the link has a limit of its hardware, or levels that a datasheet gives."""
    return link.has_hardware_limits or link.extinction_ratio_db is not None or link.level_spacing == "power"


def adc_samples(link: Link, symbols: int) -> int:
    """The number of samples that the ADC takes of a block."""
    return round(link.samples_per_symbol * symbols)


def resample(samples: FloatArray, count: int) -> FloatArray:
    """A cyclic signal at another rate, cut to the band that both rates can hold."""
    size = samples.shape[-1]
    if size == count:
        return samples
    return floats(np.fft.irfft(np.fft.rfft(samples)[..., : (min(size, count) + 1) // 2], count) * count / size)


def convert(link: Link, samples: FloatArray) -> FloatArray:
    """Clip and quantise each block along the last axis. The ADC's range follows the block, as after a gain control."""
    low = samples.min(axis=-1, keepdims=True)
    high = samples.max(axis=-1, keepdims=True)
    if link.adc_clipping is not None:
        mean = samples.mean(axis=-1, keepdims=True)
        reach = link.adc_clipping * samples.std(axis=-1, keepdims=True)
        low = np.maximum(low, mean - reach)
        high = np.minimum(high, mean + reach)
    if link.adc_bits is None:
        return floats(np.clip(samples, low, high))
    levels = 2**link.adc_bits
    step = np.where(high > low, (high - low) / levels, 1e-100)
    return floats(low + step * (np.floor((samples - low) / step).clip(0, levels - 1) + 0.5))


class _Typical(NamedTuple):
    """Variances of errors on a noiseless signal of unit power: their mean, and what they cost the symbols."""

    of_unit_rin: tuple[float, float]
    of_converter: tuple[float, float]


def _typical_symbols(link: Link) -> Array:
    constellation = link.constellation
    rng = np.random.default_rng(0)
    shape = (_TYPICAL_BLOCKS, _TYPICAL_SYMBOLS)
    if not link.precoder:
        return rng.choice(constellation.points, shape, p=constellation.probabilities)
    normal = rng.normal(size=(2, *shape))
    gaussian = (normal[0] + 1j * normal[1]) / np.sqrt(2) if constellation.is_complex else normal[0]
    return np.asarray(constellation.mean + np.sqrt(constellation.variance) * gaussian)


@lru_cache(maxsize=256)
def _typical(link: Link) -> _Typical:
    """Errors that come with strong samples cost less than their variance, since those samples tell the most.

    A detector that knew each sample's noise would feel the mean of error / intensity. One that assumes white noise
    feels about the geometric mean of that and the variance.
    """
    frequency = signed_frequencies(_TYPICAL_SYMBOLS)
    response = 2 * np.sqrt(raised_cosine(frequency, link.rolloff) / transmitter_loss(link))
    response = response * transmitter_response(link, frequency) * np.exp(-1j * dispersion_phase(link, frequency))
    intensity = abs2(np.fft.ifft(np.tile(np.fft.fft(_typical_symbols(link)), 2) * response))
    filtered = np.fft.ifft(np.asarray(np.fft.fft(intensity)) * receiver_response(link, frequency)).real
    sampled = resample(filtered, adc_samples(link, _TYPICAL_SYMBOLS))

    squared = float(np.mean(intensity**2))
    clipped = convert(link.replace(adc_bits=None), sampled)
    rounding = float(np.mean((convert(link, sampled) - clipped) ** 2))
    clipping = (clipped - sampled) ** 2
    clipping_cost = math.sqrt(clipping.mean() * np.mean(clipping / np.maximum(sampled, 1)))
    return _Typical((squared, math.sqrt(squared)), (rounding + float(clipping.mean()), rounding + clipping_cost))


class IntensityNoise(NamedTuple):
    """Variances of white noise on the intensity, at two samples a symbol.

    Attributes:
        cut: What the anti-aliasing filter cuts of the intensity. It counts as noise before the receiver's filter.
        fluctuation: The shot noise and the laser's intensity noise, which also lie before that filter.
        converter: The error of the ADC. Like the electrical noise, it lies behind the filter.
    """

    cut: FloatArray
    fluctuation: FloatArray
    converter: FloatArray


@lru_cache(maxsize=256)
def _cut_gains(link: Link) -> tuple[float, float, float]:
    """The transmitter's gain at the band's edge, and the receiver's on the cut intensity and on the whole band."""
    edge = abs2(transmitter_response(link, floats(0.5))) / transmitter_loss(link)
    mirrored = abs2(receiver_response(link, 1 - link.rolloff * _FREQUENCIES**2))
    return float(edge), float(mirrored.mean()), float(abs2(receiver_response(link, _FREQUENCIES)).mean())


def intensity_noise(link: Link, power: FloatArray | float, as_cost: bool = False) -> IntensityNoise:
    """The noises besides the thermal and the optical one. With `as_cost`, white ones that cost as much."""
    power = floats(power)
    if not link.has_hardware_limits:
        return IntensityNoise(effective_sigma(link, power) ** 2 - link.sigma**2, 0 * power, 0 * power)
    squared, error = (pair[as_cost] for pair in _typical(link))
    received = power + link.gamma * link.optical_noise
    fluctuation = link.shot_level * link.sigma * received + link.rin_level * squared * received**2
    converter = error * received**2 * 2 / link.samples_per_symbol

    # The cut intensity lies near the symbol rate. It counts as far as that band is heard over the noise behind.
    edge_gain, near_the_rate, overall = _cut_gains(link)
    cut = effective_sigma(link, power, edge_gain) ** 2 - link.sigma**2
    before = cut + fluctuation + link.optical_noise**2
    behind = link.sigma**2 + converter + TINY
    heard = near_the_rate / (near_the_rate * before + behind) * (overall * before + behind) / overall
    return IntensityNoise(cut * heard, fluctuation, converter)


def beat_gain(link: Link) -> float:
    """The receiver's gain in power for the beat of the field with an error that fills the optical band."""
    with_carrier = (link.gamma > _FREQUENCIES) / link.gamma
    with_signal = np.maximum(2 - _FREQUENCIES / link.gamma, 0) / (2 * link.gamma)
    carrier = (1 - link.constellation.variance) / transmitter_loss(link)
    spectrum = carrier * with_carrier + (1 - carrier) * with_signal
    return float(np.average(abs2(receiver_response(link, _FREQUENCIES)), weights=spectrum))
