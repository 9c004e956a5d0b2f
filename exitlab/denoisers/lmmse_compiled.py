"""The mean of the LMMSE denoiser's message to the field, at the simulator's speed. `lmmse.py` has the variances."""

import numpy as np

from exitlab.base.arrays import ComplexArray, FloatArray
from exitlab.base.jit import kernel


@kernel
def field_spectra(p2: ComplexArray, coded: ComplexArray, band: FloatArray, level: float, gain: float) -> ComplexArray:
    """The spectra of p1 (row 0) and of the estimated field (row 1), stacked so that one FFT call serves both.

    The posterior mean moves from p2 towards the field of the estimated symbols. It goes all the way in a bin without
    optical noise, and the share 1 / (1 + N / nu_w2) of it in a bin with noise.

    Args:
        p2: The spectrum of the message from the output denoiser.
        coded: The spectrum of A times the estimated symbols.
        band: The optical filter's power response in each bin.
        level: N / nu_w2.
        gain: The factor that turns the posterior's move into the extrinsic message's.
    """
    spectra = np.empty((2, p2.size), np.complex128)
    for k in range(p2.size):
        share = gain / (1 + level * band[k])
        step = coded[k] - p2[k]
        spectra[0, k] = p2[k] + complex(share * step.real, share * step.imag)
        spectra[1, k] = coded[k]
    return spectra
