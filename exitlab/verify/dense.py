"""The LMMSE denoiser with dense matrices, as in the paper's table: an oracle for the closed forms."""

from typing import NamedTuple

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import Array, ComplexArray, FloatArray
from exitlab.model.link import Link

MAX_BLOCK_LENGTH = 2048


class DenseLmmse(NamedTuple):
    """The result of `dense_lmmse`, with the names of the paper's Table II.

    Attributes:
        u2: The posterior means of the unknown symbols.
        w2: The posterior means of the field.
        alpha2: The mean posterior variance of a symbol.
        beta2: That of a sample of the field.

    Examples:
        >>> dense_lmmse(np.eye(1) + 0j, np.zeros((1, 1)), np.zeros(1), 1.0, np.zeros(1) + 0j, 2.0).alpha2
        0.5
    """

    u2: Array
    w2: ComplexArray
    alpha2: float
    beta2: float


def _frequencies(n: int) -> FloatArray:
    """The 2n frequencies of a block, in units of the baud rate."""
    return np.arange(-checks.integer("block_length", n, 2, MAX_BLOCK_LENGTH), n) / n


def channel_matrix(link: Link, block_length: int) -> ComplexArray:
    """The matrix A without the precoder (the paper's Section III-C).

    Column j is the periodic dispersed pulse at time j, sampled twice a symbol.

    Args:
        link: The link.
        block_length: The number of symbols n, up to 2048.

    Returns:
        A, of shape (2n, n).

    Raises:
        InputError: If the block is too long.

    Examples:
        >>> matrix = channel_matrix(Link(), 8)
        >>> bool(np.allclose(matrix.conj().T @ matrix, 2 * np.eye(8)))
        True
    """
    f = _frequencies(block_length)
    rolloff = link.rolloff
    excess = np.abs(f) - (1 - rolloff) / 2
    angle = np.clip(excess / rolloff, 0, 1) if rolloff else (1 + np.sign(excess)) / 2
    omega_per_ps = 2 * np.pi * f * link.baud_gbd / 1000
    spectrum = np.cos(np.pi / 2 * angle) * np.exp(-0.5j * omega_per_ps**2 * link.beta2_ps2_per_km * link.length_km)
    sample = np.arange(f.size)
    pulse = np.exp(1j * np.pi * np.outer(sample, f)) @ spectrum / block_length
    return np.asarray(pulse[(sample[:, None] - 2 * np.arange(block_length)) % f.size])


def noise_covariance(link: Link, block_length: int, toeplitz: bool = False) -> FloatArray:
    """The covariance of the filtered optical noise (the paper's Section III-C).

    Args:
        link: The link.
        block_length: The number of symbols n, up to 2048.
        toeplitz: Whether the block is cut from a stream. By default it is cyclic, and the matrix circulant.

    Returns:
        The matrix of shape (2n, 2n), in the link's units.

    Raises:
        InputError: If the block is too long.

    Examples:
        >>> noise_covariance(Link(rolloff=0), 8, toeplitz=True)[0, 0].item()
        0.5
    """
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
    """The exact Gaussian posterior for W = matrix U + CN(0, covariance), given two messages (the paper's Table II).

    For a later SIC stage, pass the unknown symbols' columns, and p2 less the known field.

    Args:
        matrix: A, of shape (samples, symbols).
        covariance: That of the optical noise, in the link's units.
        r2: The means of the message on U. U is complex if they are.
        nu_u2: Its variance, in the link's units.
        p2: The means of the message on W.
        nu_w2: Its variance, in the link's units.

    Returns:
        The posterior means and their mean variances.

    Examples:
        >>> link = Link(rolloff=1)
        >>> matrix, noise = channel_matrix(link, 8), noise_covariance(link, 8)
        >>> round(dense_lmmse(matrix, noise, np.zeros(8), 0.5, np.zeros(16, complex), 1.0).alpha2, 9)
        0.25
    """
    m, n = matrix.shape
    inverse = np.linalg.inv(covariance + nu_w2 * np.eye(m))
    whitened = matrix.conj().T @ inverse
    gram: Array = whitened @ matrix
    matched: Array = whitened @ p2
    if not np.iscomplexobj(r2):
        gram = 2 * gram.real
        matched = 2 * matched.real
    q = np.linalg.inv(gram + np.eye(n) / nu_u2)
    u2 = q @ (matched + r2 / nu_u2)
    w2 = nu_w2 * inverse @ (matrix @ u2 - p2) + p2
    trace = m * nu_w2 - nu_w2**2 * (np.trace(inverse) - np.sum((q @ whitened) * whitened.conj()).real)
    return DenseLmmse(u2, w2, float(np.trace(q).real / n), float(trace / m))
