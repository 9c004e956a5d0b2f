"""Closed forms of the LMMSE denoiser for two samples a symbol.

`noise` is the optical noise level N, which fills the share `gamma` of the sampled band. These are plain arithmetic,
so they take numbers, arrays and sympy symbols alike.
"""

from typing import Any


def nu_u1(nu_w2: Any, noise: Any = 1.0, complex_input: bool = False) -> Any:
    """The variance of the message to the input denoiser: (N + nu_w2) / 4, or twice that for complex symbols.

    >>> nu_u1(1.0, noise=1.0)
    0.5
    """
    return (noise + nu_w2) / (2 if complex_input else 4)


def alpha2(nu_u2: Any, nu_w2: Any, noise: Any = 1.0, complex_input: bool = False) -> Any:
    """The posterior variance of a symbol: 1/alpha2 = 1/nu_u2 + 1/nu_u1.

    >>> alpha2(0.5, 1.0, noise=1.0)
    0.25
    """
    channel = nu_u1(nu_w2, noise, complex_input)
    return nu_u2 * channel / (nu_u2 + channel)


def beta2(alpha2: Any, nu_w2: Any, noise: Any = 1.0, gamma: Any = 0.505, unknown_fraction: Any = 1.0) -> Any:
    """The posterior variance of a field sample: gamma N xi + f alpha2 xi^2, with xi = nu_w2 / (nu_w2 + N).

    >>> beta2(0.25, 1.0, noise=1.0, gamma=0.5)
    0.3125
    """
    xi = nu_w2 / (nu_w2 + noise)
    return xi * (gamma * noise + unknown_fraction * alpha2 * xi)
