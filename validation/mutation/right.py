"""Right denoisers, written in different ways. None of them uses exitlab's formulas."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special

import exitlab

ASK = exitlab.ask(16, 0.2).points
SHAPED = exitlab.ask(8, 0.5, 2)
QAM = exitlab.qam(16, 0.5).points


def by_softmax(r: Any, v: float) -> Any:
    """Linear logits, and a centred variance."""
    weights = special.softmax((r[:, None] * ASK - ASK**2 / 2) / v, axis=1)
    mean = weights @ ASK
    return mean, np.sum(weights * (ASK - mean[:, None]) ** 2, axis=1)


def by_distances(r: Any, v: float) -> Any:
    """Squared distances, and the variance as a difference of moments."""
    logs = np.log(SHAPED.probabilities) - (r[:, None] - SHAPED.points) ** 2 / (2 * v)
    weights = np.exp(logs - np.max(logs, axis=1, keepdims=True))
    weights = weights / np.sum(weights, axis=1, keepdims=True)
    mean = weights @ SHAPED.points
    return mean, weights @ SHAPED.points**2 - mean**2


def by_a_loop(r: float, v: float) -> Any:
    """Plain Python, one number at a time."""
    logs = [-((float(r) - point) ** 2) / (2 * v) for point in ASK.tolist()]
    weights = [math.exp(value - max(logs)) for value in logs]
    mean = math.fsum(weights * ASK) / math.fsum(weights)
    return mean, math.fsum(weights * (ASK - mean) ** 2) / math.fsum(weights)


def binary(r: Any, v: float) -> Any:
    """The textbook form."""
    mean = np.tanh(r / v)
    return mean, 1 - mean**2


def in_the_plane(r: Any, v: float) -> Any:
    """Complex points."""
    weights = special.softmax(-(np.abs(r[:, None] - QAM) ** 2) / v, axis=1)
    mean = weights @ QAM
    return mean, np.sum(weights * np.abs(QAM - mean[:, None]) ** 2, axis=1)


def gaussian(r: Any, v: float) -> Any:
    """By precisions."""
    variance = 1 / (1 + 1 / v)
    return variance * r / v, variance


def sparse(r: Any, v: float) -> Any:
    """Bernoulli-Gaussian, through the log odds of a nonzero entry."""
    odds = np.log(0.1 / 0.9) + 0.5 * np.log(v / (1 + v)) + r**2 / (2 * v * (1 + v))
    active = special.expit(odds)
    mean = r / (1 + v)
    return active * mean, active * v / (1 + v) + active * special.expit(-odds) * mean**2


def mixture(r: Any, v: float) -> Any:
    """Two components, with second moments."""
    centres = np.array([2.0, -1.0])
    spreads = np.array([0.01, 1.0])
    logs = np.log([0.3, 0.7]) - np.log(spreads + v) / 2 - (r[:, None] - centres) ** 2 / (2 * (spreads + v))
    weights = special.softmax(logs, axis=1)
    means = (spreads * r[:, None] + v * centres) / (spreads + v)
    mean = np.sum(weights * means, axis=1)
    return mean, np.sum(weights * (spreads * v / (spreads + v) + means**2), axis=1) - mean**2


def laplace_by_quadrature(r: float, v: float) -> Any:
    """With scipy's adaptive rule, around the soft threshold."""
    mode = math.copysign(max(abs(float(r)) - v, 0), r)
    width = math.sqrt(v)
    low, high = -12 * width, 12 * width
    breaks = [point for point in (-mode - 40, -mode, 40 - mode, 0) if low < point < high]

    def moment(order: int) -> float:
        def integrand(step: float) -> float:
            return step**order * math.exp(abs(mode) - abs(mode + step) - step * (step + 2 * (mode - r)) / (2 * v))

        return float(integrate.quad(integrand, low, high, points=breaks, epsabs=0, epsrel=1e-12, limit=200)[0])

    mass, first, second = map(moment, range(3))
    return mode + first / mass, second / mass - (first / mass) ** 2


def additive(y: Any, p: Any, v: float) -> Any:
    """As a Kalman filter."""
    gain = v / (v + 0.1)
    return p + gain * (y - p), 0.1 * gain


def probit(y: Any, p: Any, v: float) -> Any:
    """The sign behind noise, as expectation propagation writes it."""
    scale = np.sqrt(v + 0.1)
    margin = y * p / scale
    hazard = np.exp(-(margin**2) / 2 - special.log_ndtr(margin)) / np.sqrt(2 * np.pi)
    return p + y * v * hazard / scale, v - v**2 * hazard * (margin + hazard) / scale**2


def rectified(y: Any, p: Any, v: float) -> Any:
    """The ReLU, with the scaled complementary error function."""
    edge = p / np.sqrt(v)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(edge / np.sqrt(2))
    return np.where(y > 0, y, p - np.sqrt(v) * hazard), np.where(y > 0, 0, v * (1 - hazard * (hazard - edge)))


def real_modulus(y: Any, p: Any, v: float) -> Any:
    """Two signs."""
    sign = np.tanh(y * p / v)
    return y * sign, y**2 * (1 - sign**2)


def photodiode(y: Any, p: Any, v: float) -> Any:
    """The square law, with scaled Bessel functions."""
    argument = 2 * np.sqrt(y) * np.abs(p) / v
    ratio = special.i1e(argument) / special.i0e(argument)
    return np.sqrt(y) * ratio * np.exp(1j * np.angle(p)), y * (1 - ratio**2)


class Subject(NamedTuple):
    """A denoiser, and the name of its prior or channel. Those that take arrays are also mutated."""

    function: Callable[..., Any]
    model: str
    is_output: bool = False
    takes_arrays: bool = True


SUBJECTS = [
    Subject(by_softmax, "16-ASK-0.2"),
    Subject(by_distances, "8-MB-0.5-2"),
    Subject(by_a_loop, "16-ASK-0.2", takes_arrays=False),
    Subject(binary, "2-ASK-0"),
    Subject(in_the_plane, "16-QAM-0.5"),
    Subject(gaussian, "gaussian"),
    Subject(sparse, "bernoulli-gaussian:0.1"),
    Subject(mixture, "gaussian-mixture:0.3,2,0.01,0.7,-1,1"),
    Subject(laplace_by_quadrature, "laplace:1", takes_arrays=False),
    Subject(additive, "awgn:0.1", is_output=True),
    Subject(probit, "sign:0.1", is_output=True),
    Subject(rectified, "relu", is_output=True),
    Subject(real_modulus, "modulus", is_output=True),
    Subject(photodiode, "square-law", is_output=True),
]


def check(subject: Subject, function: Callable[..., Any], **settings: Any) -> tuple[exitlab.verify.Check, ...]:
    """Run `verify` on a function, as the denoiser of the subject's model."""
    if subject.is_output:
        return exitlab.verify.check_output_denoiser(function, channel=subject.model, raise_on_failure=False, **settings)
    return exitlab.verify.check_input_denoiser(function, subject.model, raise_on_failure=False, **settings)
