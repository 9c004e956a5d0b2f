"""Gaussian messages and the extrinsic rule."""

from typing import Any, NamedTuple

import numpy as np

from exitlab.base import checks
from exitlab.base.errors import InputError


class Gaussian(NamedTuple):
    """A Gaussian belief: what a denoiser returns, and what GVAMP's modules send each other (the paper's Section V-A).

    Attributes:
        mean: A number or an array, real or complex.
        variance: A number or an array. For a complex X it is E|X - mean|^2.

    Examples:
        >>> mean, variance = Gaussian(1j, 0.5)
        >>> variance
        0.5
    """

    mean: Any
    variance: Any


def divide(posterior: Gaussian, prior: Gaussian) -> Gaussian:
    """`extrinsic` without its checks, for loops that keep the variances in order themselves."""
    gain = prior.variance / (prior.variance - posterior.variance)
    return Gaussian(prior.mean + gain * (posterior.mean - prior.mean), gain * posterior.variance)


def extrinsic(posterior: Gaussian, prior: Gaussian) -> Gaussian:
    """What a denoiser learnt beyond its input: the posterior density over the prior one (the paper's Section V-A).

        1/variance = 1/posterior variance - 1/prior variance,

    and likewise for mean/variance.

    Args:
        posterior: The denoiser's output.
        prior: The message that went into the denoiser.

    Returns:
        The message for the next module.

    Raises:
        InputError: If the posterior variance is not below the prior variance, or a value is not finite.

    Examples:
        >>> message = extrinsic(Gaussian(1.0, 1.0), Gaussian(0.0, 2.0))
        >>> float(message.mean), float(message.variance)
        (2.0, 2.0)
    """
    after, before = checks.broadcast(
        posterior=checks.real_array("the posterior variance", posterior[1], 0),
        prior=checks.positive_array("the prior variance", prior[1]),
    )
    grew = after >= before
    if np.any(grew):
        raise InputError(
            f"the posterior variance must be below the prior variance {before[grew].flat[0]:g}, "
            f"got {after[grew].flat[0]:g}"
        )
    return divide(
        Gaussian(checks.finite_array("the posterior mean", posterior[0]), after),
        Gaussian(checks.finite_array("the prior mean", prior[0]), before),
    )
