"""Plug in an output channel of your own: a photodiode that saturates, y = min(|W|^2, level)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

import exitlab

Array = NDArray[np.float64]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class Clipping:
    """An `exitlab.OutputChannel`. `level` is in the link's units of power."""

    level: float

    def gain(self, magnitude: Array, variance: Array) -> Array:
        """E|E[W | Y] - p|^2 / variance: the square law's, less the scatter that clipping hides."""
        a, edge = np.broadcast_arrays(magnitude / np.sqrt(variance), np.sqrt(self.level / variance))
        low = np.clip(edge, a - 6, a + 6)[..., None]
        half = (a[..., None] + 6 - low) / 2
        r = low + half * (NODES + 1)  # the clipped amplitudes |W|, at unit variance
        x = 2 * r * a[..., None]
        mass = half * WEIGHTS * 2 * r * np.exp(-((r - a[..., None]) ** 2)) * special.i0e(x)
        shift = r * special.i1e(x) / special.i0e(x) - a[..., None]
        mean = np.sum(mass * shift, axis=-1) / (np.sum(mass, axis=-1) + 1e-300)
        hidden = np.sum(mass * (shift - mean[..., None]) ** 2, axis=-1)
        return np.asarray(np.maximum(exitlab.SquareLaw().gain(magnitude, variance) - hidden, 0))


link = exitlab.Link("16-ASK-0.2")
snr_db = 22.0
print(f"no clipping: {exitlab.predict(link, snr_db).rate[0]:.3f} bpcu")
for headroom_db in (12, 9, 6, 3):
    receiver = Clipping(float(link.power(snr_db + headroom_db)))
    rate = exitlab.predict(link, snr_db, channel=receiver).rate[0]
    print(f"clipping {headroom_db:2} dB above the mean power: {rate:.3f} bpcu")
