"""The EXIT chart of any model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from exitlab.base import checks
from exitlab.base.arrays import FloatArray, floats
from exitlab.base.results import Result
from exitlab.evolution.fixed_points import Scan
from exitlab.glm.evolving import RATIO_RANGE, State, evolve_model
from exitlab.glm.model import Model

_CURVE_POINTS = 400
_DECADES_OF_RECOVERY = 5
"""Exact recovery lies off any logarithmic axis, so this many decades of the way there are shown."""
_ARRIVED = 1.01
_HINT = 1e-3
"""A start that is itself a fixed point is left with this share of the variance known."""


@dataclass(frozen=True, eq=False, repr=False)
class ModelChart(Result):
    """Two curves in the plane of the error of an unknown and the Gaussian noise in which it is seen.

    Attributes:
        names: The prior, the matrix and the channel, in words.
        ratio: The number of samples for each unknown, m/n.
        error: A rising grid of errors, which go into the matrix and the channel.
        noise: The variance of the noise that those two make of each error.
        next_error: The prior's MMSE in that noise. The tunnel is open where this is below `error`.
        fixed_points: All of them, largest error first.
        trajectory: Rows (error, noise), one for each turn between the curves, from the uninformed start.
        trajectory_complete: False if the iteration limit came before the fixed point (to 1 % in the error).
        cautions: Sentences on what limits the accuracy.

    Examples:
        >>> chart("ask:2", "iid", "sign", ratio=1.6).trajectory_complete
        True
    """

    names: dict[str, str]
    ratio: float
    error: FloatArray
    noise: FloatArray
    next_error: FloatArray
    fixed_points: tuple[State, ...]
    trajectory: FloatArray
    trajectory_complete: bool
    cautions: tuple[str, ...]

    @property
    def reached(self) -> State:
        """The fixed point that message passing reaches."""
        return next(state for state in self.fixed_points if state.stable)


def chart(prior: Any, matrix: Any, channel: Any, ratio: float, *, max_iterations: int = 2000) -> ModelChart:
    """The EXIT chart of y = channel(A x) at one ratio: the prior's curve, and that of the matrix and the channel.

    With an iid matrix, each turn between the curves is one iteration of message passing. With another, the matrix and
    the channel first settle between themselves.

    Args:
        prior: As for `evolve`.
        matrix: As for `evolve`. For a link's matrix, use `exit_chart`.
        channel: As for `evolve`.
        ratio: The number of samples for each unknown, m/n.
        max_iterations: The longest trajectory. The fixed points do not depend on it.

    Returns:
        The chart, for `plotting.plot_model_chart` or for reading.

    Raises:
        InputError: If a part is unknown, does not normalise or does not fit the others.

    Examples:
        >>> round(chart("ask:2", "iid", "sign", ratio=1.3).reached.mmse, 2)
        0.27
    """
    model = Model(prior, matrix, channel)
    random_matrix = model.random_matrix("this chart", "exitlab.exit_chart")
    ratio = checks.number("ratio", ratio, *RATIO_RANGE)
    max_iterations = checks.integer("max_iterations", max_iterations, 1, 100_000)
    states = evolve_model(model, floats([ratio])).fixed_points[0]
    power = floats([random_matrix.power(ratio)])
    recursion, _ = model.recursion(power.item())
    scan = Scan(recursion, power)

    position = np.linspace(scan.floor.item(), scan.top, 8 * _CURVE_POINTS)
    nu_w1 = scan.variance(position, power)
    nu_w2 = nu_w1 * scan.t1_ratio(position, power)
    log_error = np.log(np.maximum.accumulate(random_matrix.error(nu_w1, nu_w2, ratio) / power))
    log_noise = np.log(recursion.noise(nu_w1, nu_w2, power, ratio))

    def noise_at(error: FloatArray) -> FloatArray:
        logs = np.log(error)
        # Beyond the ends of the curve, the noise stays as it is above, and falls with the error below.
        return floats(np.exp(np.interp(logs, log_error, log_noise) + np.minimum(logs - log_error[0], 0)))

    guess = recursion.prior_variance
    least = guess * 10.0**-_DECADES_OF_RECOVERY
    goal = next(state.mmse for state in states if state.stable)
    lowest = min(state.mmse if state.mmse > least**2 / guess else 10 * least for state in states) / 10
    error = guess * special.expit(np.linspace(math.log(lowest / guess), -math.log(_HINT), _CURVE_POINTS))

    steps = []
    current = floats(guess * (1 - _HINT) if math.isinf(states[0].noise) else guess)
    for _ in range(max_iterations):
        steps.append((current.item(), noise_at(current).item()))
        current = recursion.in_noise("mmse", noise_at(current))
        if is_complete := bool(current <= max(_ARRIVED * goal, lowest)):
            break
    next_error = recursion.in_noise("mmse", noise_at(error))
    return ModelChart(
        model.names, ratio, error, noise_at(error), next_error, states, np.array(steps), is_complete, model.cautions()
    )
