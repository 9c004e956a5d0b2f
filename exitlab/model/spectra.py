"""Power spectra of the link. Frequencies are in units of the symbol rate."""

from functools import lru_cache

import numpy as np

from exitlab.model.arrays import FloatArray, floats
from exitlab.model.link import Link


def raised_cosine(frequency: FloatArray, rolloff: float) -> FloatArray:
    """The pulse's power spectrum.

    >>> raised_cosine(np.array([0.0, 0.5, 0.6]), rolloff=0.0).tolist()
    [1.0, 0.5, 0.0]
    """
    return floats((1 - np.sin(np.pi * np.clip((np.abs(frequency) - 0.5) / max(rolloff, 1e-30), -0.5, 0.5))) / 2)


@lru_cache(maxsize=256)
def _beats_above_the_symbol_rate(rolloff: float) -> FloatArray:
    """For unit signal power and unit noise level: the power of the three beat terms that the ADC filter cuts."""
    step = rolloff / 200
    frequency = (1 - rolloff) / 2 + step * (np.arange(200) + 0.5)
    signal, noise = raised_cosine(frequency, rolloff), np.full(200, 0.5)
    beyond = np.heaviside(np.add.outer(np.arange(200), np.arange(200)) - 199, 0.5)
    return floats([2 * step**2 * (a @ beyond @ b) for a, b in ((signal, signal), (2 * signal, noise), (noise, noise))])


def effective_sigma(link: Link, power: FloatArray | float) -> FloatArray:
    """The electrical noise's deviation, with the intensity that an anti-aliasing filter removes counted as noise.

    The detector's model has no such filter. The field is taken as circular Gaussian.
    """
    signal, noise = floats(power) * link.constellation.variance, link.optical_noise
    beats = _beats_above_the_symbol_rate(link.rolloff) * link.anti_aliasing
    return floats(np.sqrt(link.sigma**2 + beats[0] * signal**2 + beats[1] * signal * noise + beats[2] * noise**2))
