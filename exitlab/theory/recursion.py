"""The EXIT functions T1 and T2."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from exitlab.denoisers import lmmse
from exitlab.model import checks
from exitlab.model.arrays import Array, FloatArray, floats
from exitlab.model.checks import InputError
from exitlab.model.link import SNR_LIMIT_DB, Link, check_link
from exitlab.special.quadrature import gauss_legendre, in_chunks
from exitlab.theory.awgn import constellation_prior
from exitlab.theory.protocols import OutputChannel, Prior
from exitlab.theory.square_law import SquareLaw

# Without an offset the uninformed start is itself a fixed point. This floor on |E X|^2 / E|X|^2 takes the limit of
# a vanishing offset.
VANISHING_OFFSET = 1e-10
_RICE_REACH = 5.5


class Recursion:
    """State evolution for one link. The power P and the share of unknown symbols are arguments, and broadcast."""

    def __init__(self, link: Link, prior: Prior | None = None, channel: OutputChannel | None = None) -> None:
        self.link = check_link(link)
        for name, given, protocol in (("prior", prior, Prior), ("channel", channel, OutputChannel)):
            if given is not None and not isinstance(given, protocol):
                members = ", ".join(member for member in vars(protocol) if not member.startswith("_"))
                raise InputError(f"{name} must have the members {members}; got {checks.show(given)}")
        self.prior = constellation_prior(link.constellation) if prior is None else prior
        self.channel = SquareLaw(link.sigma) if channel is None else channel
        self.mean_square = checks.number("|mean|^2 of the unit-power prior", abs(self.prior.mean) ** 2, 0, 1 - 1e-13)

    def start(self, power: FloatArray, unknown: FloatArray | float = 1.0) -> FloatArray:
        """nu_w1 before the first iteration. With every symbol unknown this is V, the variance of W."""
        return floats(unknown * (1 - self.mean_square) * power + self.link.gamma * self.link.optical_noise)

    def ask_prior(self, quantity: str, nu_w2: FloatArray, power: FloatArray) -> FloatArray:
        """One of the prior's functions on the surrogate channel, at unit power."""
        noise = floats(self.nu_u1(nu_w2) / power)
        return checks.real_array(f"the prior's {quantity}", getattr(self.prior, quantity)(noise), 0)

    def nu_u1(self, nu_w2: FloatArray) -> FloatArray:
        """The noise variance of the surrogate channel."""
        return floats(lmmse.nu_u1(nu_w2, self.link.optical_noise, self.prior.is_complex))

    def t1_excess(self, nu_w1: FloatArray, known: FloatArray, power: FloatArray) -> FloatArray:
        """T1(nu_w1) / nu_w1 - 1, where `known` = V - nu_w1. The excess is what matters at high SNR."""
        carrier = np.sqrt(max(self.mean_square, VANISHING_OFFSET) * power)
        return in_chunks(self._t1_excess, *np.broadcast_arrays(nu_w1, known, carrier), size=256)

    def _t1_excess(self, nu: FloatArray, known: FloatArray, carrier: FloatArray) -> FloatArray:
        nu = nu[:, None]
        if isinstance(self.channel, SquareLaw):
            knee = np.sqrt(nu + self.channel.sigma**2 / nu) / 2
            magnitude, weights = _rice_rule(carrier[:, None], known[:, None], knee, panels=1)
            gain, shortfall = self.channel.gain_and_shortfall(magnitude, nu)
        else:
            # Another receiver may have features of its own, such as a clipping level, so it gets more nodes.
            magnitude, weights = _rice_rule(carrier[:, None], known[:, None], np.sqrt(nu) / 2, panels=4)
            gain = checks.real_array("the channel's gain", self.channel.gain(magnitude, nu), -1e-9, 1 + 1e-9)
            gain = gain.clip(0, 1 - 1e-15)
            shortfall = 0.5 - gain
        return floats(2 * np.sum(weights * shortfall, axis=1) / np.maximum(np.sum(weights * gain, axis=1), 1e-100))

    def t1(self, nu_w1: FloatArray, power: FloatArray) -> FloatArray:
        """nu_w2."""
        return floats(nu_w1 * (1 + self.t1_excess(nu_w1, np.maximum(self.start(power) - nu_w1, 0), power)))

    def t2_ratio(self, nu_w2: FloatArray, power: FloatArray, unknown: FloatArray | float) -> FloatArray:
        """T2(nu_w2) / nu_w2."""
        alpha = power * self.ask_prior("mmse", nu_w2, power)
        share = lmmse.beta2(alpha, nu_w2, self.link.optical_noise, self.link.gamma, unknown) / nu_w2
        return floats(share / np.maximum(1 - share, 1e-300))

    def t2(self, nu_w2: FloatArray, power: FloatArray, unknown: FloatArray | float) -> FloatArray:
        """nu_w1."""
        return floats(nu_w2 * self.t2_ratio(nu_w2, power, unknown))


def _rice_rule(carrier: FloatArray, variance: FloatArray, knee: FloatArray, panels: int) -> tuple[Array, Array]:
    """Nodes and weights for the mean over |P|, P ~ CN(carrier, variance), of a function that bends near `knee`.

    The knee may be ten decades below the width of the density. So the first stretch is mapped through sinh, which
    is linear up to the knee and logarithmic beyond, and the rest is plain Gauss-Legendre.
    """
    width = np.maximum(np.sqrt(variance), 1e-9 * carrier)
    low = np.maximum(carrier - _RICE_REACH * width, 0)
    middle, high = low + 0.6 * width, carrier + _RICE_REACH * width
    nodes, weights = gauss_legendre(28, panels)
    span = np.arcsinh(0.6 * width / knee)
    bend = np.sinh(span * nodes)
    magnitude = np.hstack([low + knee * bend, middle + (high - middle) * nodes])
    step = np.hstack([knee * span * np.sqrt(1 + bend**2) * weights, (high - middle) * weights])
    radius, centre = magnitude / width, carrier / width
    return magnitude, step / width * radius * np.exp(-((radius - centre) ** 2)) * special.i0e(2 * radius * centre)


def _power(link: Link, snr_db: ArrayLike) -> FloatArray:
    return link.power(checks.real_array("snr_db", snr_db, -SNR_LIMIT_DB, SNR_LIMIT_DB))


def t1(
    link: Link, snr_db: ArrayLike, nu_w1: ArrayLike, *, prior: Prior | None = None, channel: OutputChannel | None = None
) -> FloatArray:
    """The output denoiser's EXIT function, nu_w2 = T1(nu_w1), for 0 < nu_w1 <= V = var W.

    With P1 ~ CN(|E X|, V - nu), W = P1 + CN(0, nu) and g = E|E[W | Y, P1] - P1|^2 / nu, T1 = nu (1 - g) / g.

    >>> round(t1(Link("16-ASK-0.2"), 24.02, 0.01732176).item(), 6)
    0.017345
    """
    recursion = Recursion(link, prior, channel)
    nu, power = checks.broadcast(nu_w1=checks.real_array("nu_w1", nu_w1, 1e-100), snr_db=_power(link, snr_db))
    total = recursion.start(power)
    above = nu > total * (1 + 1e-12)
    if np.any(above):
        raise InputError(f"nu_w1 must be at most var W = {total[above].flat[0]:.9g}, got {nu[above].flat[0]:.9g}")
    return recursion.t1(nu, power)


def t2(
    link: Link, snr_db: ArrayLike, nu_w2: ArrayLike, known_fraction: ArrayLike = 0.0, *, prior: Prior | None = None
) -> FloatArray:
    """The EXIT function of the LMMSE and input denoisers together, nu_w1 = T2(nu_w2).

    1/T2 = 1/beta2 - 1/nu_w2, with alpha2 the prior's MMSE. `known_fraction` is (stage - 1) / stages.

    >>> round(t2(Link("16-ASK-0.2"), 24.02, 0.01734537).item(), 6)
    0.017322
    """
    recursion = Recursion(link, prior)
    nu, power, known = checks.broadcast(
        nu_w2=checks.positive_array("nu_w2", nu_w2),
        snr_db=_power(link, snr_db),
        known_fraction=checks.real_array("known_fraction", known_fraction, 0, 1),
    )
    return recursion.t2(nu, power, 1 - known)
