"""The LMMSE denoiser with dense matrices, as in the paper's table: an oracle for the closed forms."""

from typing import NamedTuple

import numpy as np

from exitlab.model import checks
from exitlab.model.arrays import Array, ComplexArray, FloatArray
from exitlab.model.link import Link

MAX_BLOCK_LENGTH = 2048


class DenseLmmse(NamedTuple):
    """Posterior means of the unknown symbols and of the field, and their average variances."""

    u2: Array
    w2: ComplexArray
    alpha2: float
    beta2: float


def _frequencies(n: int) -> FloatArray:
    """The 2n frequencies of a block, in units of the baud rate."""
    return np.arange(-checks.integer("block_length", n, 2, MAX_BLOCK_LENGTH), n) / n


def channel_matrix(link: Link, block_length: int) -> ComplexArray:
    """A, (2n, n), without precoder: column j is the periodic dispersed pulse at time j, sampled twice a symbol."""
    f, rolloff = _frequencies(block_length), link.rolloff
    excess = np.abs(f) - (1 - rolloff) / 2
    angle = np.clip(excess / rolloff, 0, 1) if rolloff else (1 + np.sign(excess)) / 2
    omega_per_ps = 2 * np.pi * f * link.baud_gbd / 1000
    spectrum = np.cos(np.pi / 2 * angle) * np.exp(-0.5j * omega_per_ps**2 * link.beta2_ps2_per_km * link.length_km)
    sample = np.arange(f.size)
    pulse = np.exp(1j * np.pi * np.outer(sample, f)) @ spectrum / block_length
    return np.asarray(pulse[(sample[:, None] - 2 * np.arange(block_length)) % f.size])


def noise_covariance(link: Link, block_length: int, toeplitz: bool = False) -> FloatArray:
    """The optical noise's covariance: circulant as in a cyclic block, or the Toeplitz matrix of a free one."""
    f = _frequencies(block_length)
    lag = np.arange(f.size)
    if toeplitz:
        column = link.gamma * np.sinc(link.gamma * lag)
    else:
        passed = (1 + np.sign(np.round(link.gamma - np.abs(f), 12))) / 2 * np.where(f == -1, 2, 1)
        column = np.cos(np.pi * np.outer(lag, f)) @ passed / f.size
    return np.asarray(link.optical_noise * column[np.abs(lag[:, None] - lag)])


def dense_lmmse(
    matrix: ComplexArray, covariance: FloatArray, r2: Array, nu_u2: float, p2: ComplexArray, nu_w2: float
) -> DenseLmmse:
    """The exact posterior for W = matrix U + CN(0, covariance), given the messages (r2, nu_u2) and (p2, nu_w2).

    U is complex if r2 is. For a later SIC stage, pass the unknown symbols' columns and p2 less the known field.
    """
    m, n = matrix.shape
    inverse = np.linalg.inv(covariance + nu_w2 * np.eye(m))
    whitened = matrix.conj().T @ inverse
    gram: Array = whitened @ matrix
    matched: Array = whitened @ p2
    if not np.iscomplexobj(r2):
        gram, matched = 2 * gram.real, 2 * matched.real
    q = np.linalg.inv(gram + np.eye(n) / nu_u2)
    u2 = q @ (matched + r2 / nu_u2)
    w2 = nu_w2 * inverse @ (matrix @ u2 - p2) + p2
    trace = m * nu_w2 - nu_w2**2 * (np.trace(inverse) - np.sum((q @ whitened) * whitened.conj()).real)
    return DenseLmmse(u2, w2, float(np.trace(q).real / n), float(trace / m))
