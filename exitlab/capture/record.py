"""A record of samples as a function of time."""

import math

import numpy as np
from scipy import fft, signal

from exitlab.base.arrays import BoolArray, FloatArray, floats

_MARGIN_SYMBOLS = 200
"""A stretch is cut out with this many symbols to spare on either side, over which it is faded in and out."""


class Recording:
    """Bandlimited interpolation, one stretch at a time. Times are in samples of the record."""

    def __init__(self, samples: FloatArray, samples_per_symbol: float) -> None:
        self.samples_per_symbol = samples_per_symbol
        self.size = samples.size
        self._samples = samples
        self._mean = float(samples.mean())

    def at(self, start: float, step: float, count: int) -> FloatArray:
        """The values at evenly spaced times, without what lies above the symbol rate. Outside the record, its mean."""
        margin = math.ceil(_MARGIN_SYMBOLS * self.samples_per_symbol)
        first = math.floor(start) - margin
        length = fft.next_fast_len(math.ceil(step * count) + 2 * margin + 2, real=True)
        stretch = np.zeros(length)
        low, high = np.clip([first, first + length], 0, self.size)
        stretch[low - first : high - first] = self._samples[low:high] - self._mean
        fade = np.sin(np.pi / 2 * np.arange(margin) / margin) ** 2
        stretch[:margin] *= fade
        stretch[-margin:] *= fade[::-1]
        spectrum = fft.rfft(stretch)[: math.ceil(length * min(1 / self.samples_per_symbol, 0.5))]
        spectrum[0] /= 2
        turn = 2j * np.pi / length
        values = signal.czt(spectrum, count, w=np.exp(turn * step), a=np.exp(-turn * (start - first)))
        return floats(self._mean + 2 * values.real / length)

    def covers(self, start: float, step: float, count: int) -> BoolArray:
        """Which of those times lie within the record."""
        times = start + step * np.arange(count)
        return np.asarray((times >= 0) & (times <= self.size - 1))
