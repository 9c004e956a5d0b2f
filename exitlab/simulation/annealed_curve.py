"""The EXIT function T2 while the detector anneals."""

import numpy as np

from exitlab.denoisers import lmmse
from exitlab.model.arrays import Array, FloatArray, floats
from exitlab.model.link import Link
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.stage import mean_square_distance
from exitlab.simulation.tuning import Tuning

_SAMPLES = 20_000


def annealed_t2(link: Link, snr_db: float, nu_w2: FloatArray, unknown: float, tuning: Tuning) -> FloatArray:
    """The true error of p1 when p2 has the error nu_w2, but the LMMSE denoiser overstates the optical noise.

    With p1 = p2 + G (A u - p2), the error is (1 - G) e2 + G (A (u - x) - noise). Stein's lemma gives the
    correlations between these parts from the input denoiser's mean slope. Its own error comes from a fixed sample.
    """
    alphabet, rng = Alphabet(link.constellation, float(link.power(snr_db))), np.random.default_rng(0)
    assumed, noise, planar = (
        tuning.annealed(link, alphabet.power, unknown == 1),
        link.optical_noise,
        alphabet.is_complex,
    )
    x, unit = alphabet.points[alphabet.draw(_SAMPLES, rng)], rng.standard_normal(2 * _SAMPLES)
    deviates: Array = unit.view(np.complex128) / np.sqrt(2) if planar else unit[:_SAMPLES]
    errors = []
    for nu in nu_w2.tolist():
        variance = lmmse.nu_u1(nu, assumed.to_symbols, planar)
        estimate = alphabet.denoise(x + np.sqrt(lmmse.nu_u1(nu, noise, planar)) * deviates, variance)
        beta2 = lmmse.beta2(estimate.variance, nu, assumed.to_field, 1.0, unknown)
        gain = nu / (nu + assumed.to_field) / (1 - beta2 / nu)
        echo = 2 * unknown * lmmse.nu_u1(1.0, 0.0, planar) * estimate.variance / variance
        own = unknown * mean_square_distance(estimate.mean, x) + (link.gamma - echo) * noise
        errors.append((1 - gain) ** 2 * nu + gain**2 * own + gain * (1 - gain) * echo * nu)
    return floats(errors)
