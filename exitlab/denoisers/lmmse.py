"""Closed forms of the LMMSE denoiser for two samples a symbol.

These are plain arithmetic without checks, so they take numbers, arrays and sympy symbols alike.
"""

from typing import Any


def nu_u1(nu_w2: Any, noise: Any = 1.0, complex_input: bool = False) -> Any:
    """The variance of the message to the input denoiser (the paper's Section VI-A).

    It is (N + nu_w2) / 4 for real symbols, and twice that for complex ones.

    Args:
        nu_w2: The variance of the message from the output denoiser, in the link's units.
        noise: The optical noise level N, in the same units.
        complex_input: Whether the symbols are complex.

    Returns:
        The variance of the Gaussian noise in which the symbols are seen.

    Examples:
        >>> nu_u1(1.0, noise=1.0)
        0.5
    """
    return (noise + nu_w2) / (2 if complex_input else 4)


def alpha2(nu_u2: Any, nu_w2: Any, noise: Any = 1.0, complex_input: bool = False) -> Any:
    """The posterior variance of a symbol: 1/alpha2 = 1/nu_u2 + 1/nu_u1 (the paper's Section VI-A).

    Args:
        nu_u2: The variance of the message from the input denoiser, in the link's units.
        nu_w2: The variance of the message from the output denoiser, in the same units.
        noise: The optical noise level N, in the same units.
        complex_input: Whether the symbols are complex.

    Returns:
        alpha2.

    Examples:
        >>> alpha2(0.5, 1.0, noise=1.0)
        0.25
    """
    channel = nu_u1(nu_w2, noise, complex_input)
    return nu_u2 * channel / (nu_u2 + channel)


def beta2(alpha2: Any, nu_w2: Any, noise: Any = 1.0, gamma: Any = 0.505, unknown_fraction: Any = 1.0) -> Any:
    """The posterior variance of a sample of the field (the paper's Section VI-A).

    It is gamma N xi + f alpha2 xi^2, with xi = nu_w2 / (nu_w2 + N).

    Args:
        alpha2: The posterior variance of an unknown symbol, in the link's units.
        nu_w2: The variance of the message from the output denoiser, in the same units.
        noise: The optical noise level N, in the same units.
        gamma: The share of the sampled band that the optical filter passes, (1 + roll-off) / 2.
        unknown_fraction: The share f of the symbols that earlier SIC stages have not decided.

    Returns:
        beta2.

    Examples:
        >>> beta2(0.25, 1.0, noise=1.0, gamma=0.5)
        0.3125
    """
    xi = nu_w2 / (nu_w2 + noise)
    return xi * (gamma * noise + unknown_fraction * alpha2 * xi)
