"""The closed forms, derived in sympy from their definitions. Each function returns expressions in the symbols here."""

from functools import cache
from typing import Any

import sympy as sp

t, y, x, r2, p2, mean_a, mean_b = sp.symbols("t y x r2 p2 mean_a mean_b", real=True)
df, nc, scale, sigma = sp.symbols("df nc scale sigma", positive=True)
variance_a, variance_b, nu_u2, nu_w2, noise, gamma, unknown = sp.symbols(
    "variance_a variance_b nu_u2 nu_w2 N gamma f", positive=True
)


def _gaussian(exponent: Any, variable: Any) -> tuple[Any, Any, Any]:
    """Mean, variance and the log of the integral of exp(exponent), which is quadratic in a real variable."""
    variance = sp.simplify(-1 / sp.diff(exponent, variable, 2))
    mean = sp.simplify(variance * sp.diff(exponent, variable).subs(variable, 0))
    return mean, variance, exponent.subs(variable, mean) + sp.log(2 * sp.pi * variance) / 2


@cache
def cumulant_function() -> tuple[Any, Any, Any]:
    """Derive the cumulant generating function of the generalized chi-square (the paper's Appendix E).

    It follows from E[exp(t scale X^2)] for each of df Gaussian X.

    Returns:
        K, K' and K'', in the symbols t, df, nc, scale and sigma.

    Examples:
        >>> sp.factor(cumulant_function()[1].subs(t, 0))
        scale*(df + nc)
    """
    square = _gaussian(t * scale * x**2 - (x - sp.sqrt(nc / df)) ** 2 / 2, x)[2]
    added = _gaussian(t * sigma * x - x**2 / 2, x)[2]
    k = df * square + added - (df + 1) * sp.log(2 * sp.pi) / 2
    return k, sp.factor(sp.diff(k, t)), sp.factor(sp.diff(k, t, 2))


@cache
def saddle_cubic() -> Any:
    """Derive the polynomial whose root below 1 / (2 scale) solves K'(t) = y (the paper's Appendix E).

    Returns:
        A polynomial in t.

    Examples:
        >>> saddle_cubic().degree()
        3
    """
    return sp.Poly(sp.numer(sp.cancel(cumulant_function()[1] - y)), t)


@cache
def extrinsic_rule() -> tuple[Any, Any]:
    """Derive the extrinsic message from the density N(mean_a, variance_a) / N(mean_b, variance_b) (Section V-A).

    Returns:
        Its mean and its variance.

    Examples:
        >>> extrinsic_rule()[1].subs({variance_a: 1, variance_b: 2})
        2
    """
    return _gaussian((x - mean_b) ** 2 / (2 * variance_b) - (x - mean_a) ** 2 / (2 * variance_a), x)[:2]


@cache
def lmmse_forms() -> dict[str, Any]:
    """Derive the LMMSE denoiser's closed forms from the joint density of one Fourier mode (the paper's Section VI-A).

    The 2m real dimensions of W fall into three kinds. A share f/4 carries an unknown real symbol with amplitude
    sqrt(2); the rest of the share gamma holds optical noise alone; outside the optical filter W is known.

    Returns:
        The expressions for "alpha2", "beta2", "r1" and "nu_u1".

    Examples:
        >>> lmmse_forms()["nu_u1"]
        N/4 + nu_w2/4
    """
    u, w = sp.symbols("u w", real=True)
    observed = -((w - p2) ** 2) / nu_w2
    joint = -((u - r2) ** 2) / (2 * nu_u2) - (w - sp.sqrt(2) * u) ** 2 / noise + observed
    u2, alpha2, _ = _gaussian(_gaussian(joint, w)[2], u)
    with_symbol = _gaussian(_gaussian(joint, u)[2], w)[1]
    noise_alone = _gaussian(observed - w**2 / noise, w)[1]
    beta2 = 2 * (unknown / 4 * with_symbol + (gamma - unknown / 4) * noise_alone)
    message = {mean_a: u2, variance_a: alpha2, mean_b: r2, variance_b: nu_u2}
    r1, nu_u1 = (sp.simplify(part.subs(message)) for part in extrinsic_rule())
    return {"alpha2": alpha2, "beta2": sp.factor(beta2), "r1": r1, "nu_u1": nu_u1}


@cache
def proofs() -> dict[str, bool]:
    """Settle some claims about those forms symbolically.

    Returns:
        For each claim in words, whether sympy proved it.

    Examples:
        >>> proofs()["alpha2 < nu_u2"]
        True
    """
    forms = lmmse_forms()
    a, b = sp.symbols("a b", nonnegative=True)
    shares = {gamma: 1 / (1 + a), unknown: 1 / (1 + b)}  # every value in (0, 1]
    return {
        "the saddle-point equation is a cubic": saddle_cubic().degree() == 3,
        "(r1, nu_u1) is free of (r2, nu_u2)": not (forms["r1"].free_symbols | forms["nu_u1"].free_symbols)
        & {r2, nu_u2},
        "alpha2 < nu_u2": sp.factor(nu_u2 - forms["alpha2"]).is_positive is True,
        "beta2 < nu_w2": sp.factor((nu_w2 - forms["beta2"]).subs(shares)).is_positive is True,
    }
