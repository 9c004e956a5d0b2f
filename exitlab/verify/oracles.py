"""Reference values in mpmath, from the defining integrals. Nothing here shares code with the fast paths.

Each function takes `digits`, the decimal precision of its result, and returns mpmath numbers.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from mpmath import mp

from exitlab.verify.mp_quadrature import gauss_rule, integrate, peak_panels, scaled_bessel_i


def _ncx2_logpdf(x: Any, df: Any, nc: Any) -> Any:
    if nc == 0:
        return (df / 2 - 1) * mp.log(x / 2) - x / 2 - mp.loggamma(df / 2) - mp.log(2)
    bessel = scaled_bessel_i(df / 2 - 1, mp.sqrt(nc * x))
    return mp.log(bessel / 2) - (mp.sqrt(x) - mp.sqrt(nc)) ** 2 / 2 + (df / 4 - mp.mpf(1) / 2) * mp.log(x / nc)


def _convolve(log_noise: Callable[[Any], Any], df: Any, nc: Any, cuts: Sequence[Any], digits: int) -> Any:
    """The log of the integral over x > 0 of the ncx2 density times exp(log_noise(x))."""

    def log_integrand(x: Any) -> Any:
        return _ncx2_logpdf(x, df, nc) + log_noise(x)

    # Below 2 degrees of freedom the density has a pole at 0; x times it has one peak, and locates the rest.
    lift = 1 if df <= 2 else 0
    edges, peak = peak_panels(lambda x: log_integrand(x) + lift * mp.log(x), digits + 6 - min(mp.log10(df), 0))
    edges = sorted({*edges, *(cut for cut in cuts if edges[0] < cut < edges[-1])})
    level = log_integrand(peak)
    total = mp.zero
    if edges[0] == 0:
        # x = first * t^power removes the pole; tanh-sinh takes what is left of the singularity.
        first = edges[1]
        power = max(2 / df, mp.one)
        level = max(level, log_integrand(first))

        def start(t: Any) -> Any:
            return mp.exp(log_integrand(first * t**power) - level) * power * t ** (power - 1)

        total = first * mp.quad(start, [0, 1 - 1 / (2 * power), 1])
        edges = edges[1:]
    return level + mp.log(total + integrate(lambda x: [mp.exp(log_integrand(x) - level)], edges, digits)[0])


def gchi2_logpdf(y: float, df: float, nc: float, scale: float, sigma: float, digits: int = 20) -> Any:
    """The log density of scale * ncx2(df, nc) + sigma * N(0, 1), as a convolution (the paper's Appendix C).

    Args:
        y: The value.
        df: The degrees of freedom.
        nc: The non-centrality.
        scale: The factor on the chi-square, in the unit of y.
        sigma: The standard deviation of the added Gaussian, in the unit of y.
        digits: The decimal precision.

    Returns:
        The natural log of the density.

    Raises:
        ConvergenceError: If the quadrature does not reach that precision.

    Examples:
        >>> mp.nstr(gchi2_logpdf(2, 2, 1, 1, 1), 15)
        '-1.75368486611497'
    """
    with mp.workdps(digits + 20):
        x = mp.mpf(y) / scale
        s = mp.mpf(sigma) / scale
        if sigma == 0:
            return _ncx2_logpdf(x, mp.mpf(df), mp.mpf(nc)) - mp.log(scale) if y > 0 else -mp.inf
        log_integral = _convolve(lambda u: -(((x - u) / s) ** 2) / 2, mp.mpf(df), mp.mpf(nc), [], digits)
        return log_integral - mp.log(sigma * mp.sqrt(2 * mp.pi))


def gchi2_log_tail(y: float, df: float, nc: float, scale: float, sigma: float, upper: bool, digits: int = 15) -> Any:
    """The log of one tail of Y = scale * ncx2(df, nc) + sigma * N(0, 1), as a convolution.

    Args:
        y: The value.
        df: The degrees of freedom.
        nc: The non-centrality.
        scale: The factor on the chi-square, in the unit of y.
        sigma: The standard deviation of the added Gaussian, above 0, in the unit of y.
        upper: True for P(Y > y), and False for P(Y <= y).
        digits: The decimal precision.

    Returns:
        The natural log of the probability.

    Raises:
        ConvergenceError: If the quadrature does not reach that precision.

    Examples:
        >>> mp.nstr(gchi2_log_tail(40, 2, 0, 1, 1, upper=True, digits=6), 5)
        '-19.875'
    """
    with mp.workdps(digits + 20):
        x = mp.mpf(y) / scale
        s = mp.mpf(sigma) / scale
        sign = 1 if upper else -1
        cuts = [x + s * step for step in (-12, -6, -3, 0, 3, 6, 12)]
        return _convolve(lambda u: mp.log(mp.ncdf(sign * (u - x) / s)), mp.mpf(df), mp.mpf(nc), cuts, digits)


def _posterior(r: Any, variance: Any, points: Sequence[Any], probabilities: Sequence[float]) -> tuple[Any, ...]:
    """Mean, variance, entropy in bits and evidence p(r), by Bayes' rule."""
    planar = any(isinstance(point, complex) for point in points)
    spread = mp.mpf(variance) * (1 if planar else 2)
    joint = [p * mp.exp(-(abs(r - a) ** 2) / spread) for a, p in zip(points, probabilities, strict=True)]
    total = mp.fsum(joint)
    weights = [value / total for value in joint]
    mean = mp.fdot(weights, points)
    return (
        mean,
        mp.fdot(weights, [abs(a - mean) ** 2 for a in points]),
        -mp.fsum(weight * mp.log(weight, 2) for weight in weights if weight),
        total / (mp.pi * spread if planar else mp.sqrt(mp.pi * spread)),
    )


def input_moments(
    r: complex, variance: float, points: Sequence[complex], probabilities: Sequence[float], digits: int = 20
) -> tuple[Any, Any]:
    """The posterior mean and variance of a symbol in Gaussian noise, by Bayes' rule (the paper's Table II).

    Args:
        r: The observation.
        variance: That of the noise, which is complex if any point is.
        points: The constellation, at its power.
        probabilities: One for each point.
        digits: The decimal precision.

    Returns:
        The mean and the variance.

    Examples:
        >>> mp.nstr(input_moments(0.5, 1, [-1, 1], [0.5, 0.5])[0], 6)
        '0.462117'
    """
    with mp.workdps(2 * digits + 20):
        mean, spread, _, _ = _posterior(mp.mpmathify(r), variance, points, probabilities)
        return mean, spread


def mmse_and_information(
    variance: float, points: Sequence[float], probabilities: Sequence[float], digits: int = 15
) -> tuple[Any, Any]:
    """The MMSE and the mutual information of real points in Gaussian noise, as integrals over the observation.

    Args:
        variance: That of the noise.
        points: The constellation, at its power.
        probabilities: One for each point.
        digits: The decimal precision.

    Returns:
        The MMSE, and I(X; X + noise) in bits.

    Raises:
        ConvergenceError: If the quadrature does not reach that precision.

    Examples:
        >>> mp.nstr(mmse_and_information(1, [-1, 1], [0.5, 0.5], digits=8)[1], 6)
        '0.485944'
    """
    with mp.workdps(digits + 15):
        ordered = sorted(points)
        deviation = mp.sqrt(variance)
        reach = deviation * mp.sqrt(5 * digits + 10)
        middles = [(mp.mpf(a) + b) / 2 for a, b in zip(ordered, ordered[1:], strict=False)]
        edges = sorted([ordered[0] - reach, *ordered, *middles, ordered[-1] + reach])

        def integrands(r: Any) -> list[Any]:
            _, spread, entropy, evidence = _posterior(r, variance, points, probabilities)
            return [spread * evidence, entropy * evidence]

        mmse, equivocation = integrate(integrands, edges, digits)
        return mmse, -mp.fsum(p * mp.log(p, 2) for p in probabilities if p) - equivocation


def _ring(r: Any, magnitude: Any, variance: Any) -> tuple[Any, Any]:
    """CN(w; p, variance) and w times it, integrated around the circle |w| = r, for real p = magnitude."""
    x = 2 * r * magnitude / variance
    bell = 2 * r / variance * mp.exp(-((r - magnitude) ** 2) / variance)
    return bell * scaled_bessel_i(0, x), bell * r * scaled_bessel_i(1, x)


def output_moments(y: float, p: complex, variance: float, sigma: float = 0.0, digits: int = 15) -> tuple[Any, Any]:
    """The posterior moments of W ~ CN(p, variance) given y = |W|^2 + sigma N(0, 1), in polar coordinates (Appendix D).

    Args:
        y: The measured intensity.
        p: The prior mean, in the square root of the unit of y.
        variance: The prior variance, in the unit of y.
        sigma: The standard deviation of the electrical noise, in the unit of y.
        digits: The decimal precision.

    Returns:
        The mean and the variance.

    Raises:
        ConvergenceError: If the quadrature does not reach that precision.

    Examples:
        >>> mp.nstr(output_moments(1, 1, 1)[1], 6)
        '0.513111'
    """
    # The variance is a difference of second moments, and loses this many digits.
    lost = math.ceil(math.log10(1 + (abs(p) ** 2 + abs(y)) / variance))
    with mp.workdps(digits + 2 * lost + 12):
        magnitude = abs(mp.mpmathify(p))
        nu = mp.mpf(variance)
        if sigma == 0:
            x = 2 * mp.sqrt(y) * magnitude / nu
            mean = mp.sqrt(y) * scaled_bessel_i(1, x) / scaled_bessel_i(0, x)
            second = mp.mpf(y)
        else:

            def log_noise(r: Any) -> Any:
                return -(((y - r * r) / sigma) ** 2) / 2

            def moments(r: Any) -> list[Any]:
                (mass, first) = _ring(r, magnitude, nu)
                noise = mp.exp(log_noise(r))
                return [mass * noise, first * noise, r * r * mass * noise]

            def outline(r: Any) -> Any:
                slow = r / mp.sqrt(1 + 12 * r * magnitude / nu)
                return mp.log(slow) - (r - magnitude) ** 2 / nu + log_noise(r)

            mass, first, second = integrate(moments, peak_panels(outline, digits + 6)[0], digits + lost)
            mean = first / mass
            second = second / mass
        return mean * mp.sign(mp.mpmathify(p)), second - mean**2


def _gain(magnitude: Any, nu: Any, sigma: Any, digits: int) -> Any:
    """E|E[W | Y] - p|^2 / nu, summed over rings and, with electrical noise, over a grid of y."""
    reach = math.sqrt(2.4 * digits + 3)
    low = max(magnitude - reach * mp.sqrt(nu), 0)
    high = magnitude + reach * mp.sqrt(nu)
    width = min(2 * mp.sqrt(nu), 2 * sigma / high) if sigma else 2 * mp.sqrt(nu)
    rule = gauss_rule(mp.linspace(low, high, int((high - low) / width) + 2), digits + 3)
    masses, firsts = zip(*([weight * part for part in _ring(r, magnitude, nu)] for r, weight in rule), strict=True)
    if sigma == 0:
        return mp.fsum((first - magnitude * mass) ** 2 / mass for mass, first in zip(masses, firsts, strict=True)) / nu
    total = mp.zero
    step = sigma * 2.4 / math.sqrt(digits + 2)
    margin = 1.5 * reach * sigma
    intensities = [float(r * r) for r, _ in rule]
    for y in mp.arange(low**2 - margin, high**2 + margin, step):
        bottom = float(y - margin)
        top = float(y + margin)
        near = [i for i, intensity in enumerate(intensities) if bottom < intensity < top]
        noise = [mp.exp(-(((y - rule[i][0] ** 2) / sigma) ** 2) / 2) for i in near]
        mass, first = (mp.fdot(noise, [column[i] for i in near]) for column in (masses, firsts))
        total += (first - magnitude * mass) ** 2 / mass if near else 0
    return total * step / (sigma * mp.sqrt(2 * mp.pi) * nu)


def t1(nu_w1: float, mean: float, variance: float, sigma: float = 0.0, digits: int = 6) -> Any:
    """The EXIT function T1 from its definition (the paper's Section VI-B).

    With P1 ~ CN(mean, variance - nu) and W = P1 + CN(0, nu), it is a double integral. With electrical noise it is a
    triple one, whose cost grows with sqrt(nu variance) / sigma.

    Args:
        nu_w1: The error variance nu of the incoming message, in the link's units.
        mean: |E W|.
        variance: The variance of W, in the link's units.
        sigma: The standard deviation of the electrical noise, in the link's units.
        digits: The decimal precision.

    Returns:
        nu_w2.

    Examples:
        >>> mp.nstr(t1(1, mean=100, variance=1, digits=4), 3)
        '1.0'
    """
    with mp.workdps(digits + 10):
        nu = mp.mpf(nu_w1)
        known = mp.mpf(variance) - nu_w1
        if known <= 0:
            return nu * (1 / _gain(mp.mpf(mean), nu, mp.mpf(sigma), digits) - 1)
        reach = math.sqrt(2.4 * digits + 3) * mp.sqrt(known)
        edges = [max(mean - reach, mp.zero)]
        while edges[-1] < mean + reach:
            edges.append(edges[-1] + min(2 * mp.sqrt(known), max(mp.sqrt(nu + sigma**2 / nu), 1.5 * edges[-1])))
        terms = (
            weight * _ring(p, mp.mpf(mean), known)[0] * _gain(p, nu, mp.mpf(sigma), digits)
            for p, weight in gauss_rule(edges, digits + 3)
        )
        return nu * (1 / mp.fsum(terms) - 1)
