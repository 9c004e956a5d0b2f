"""Everything that an EXIT chart shows, for one SNR and one SIC stage."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, floats
from exitlab.model.link import Link, check_snr
from exitlab.theory.fixed_points import Scan
from exitlab.theory.protocols import OutputChannel, Prior
from exitlab.theory.recursion import Recursion
from exitlab.theory.stages import MAX_STAGES

SETTLED = 0.995
_CURVE_POINTS = 400


@dataclass(frozen=True)
class FixedPoint:
    """A crossing of T1 and T2, with its rate in bpcu. Variance 0 stands for a limit."""

    nu_w1: float
    nu_w2: float
    rate: float
    stable: bool


@dataclass(frozen=True)
class Tunnel:
    """The slowest iteration before the rate reaches 99.5 % of its final value: nu_w1 falls there by `width_db`."""

    nu_w1: float
    width_db: float


@dataclass(frozen=True, eq=False)
class ExitChart:
    """The curves, fixed points and trajectory of one stage.

    Attributes:
        nu_w1: A rising grid.
        t1: T1(nu_w1), a value of nu_w2.
        t2: T2 at that value: the next iteration's nu_w1.
        fixed_points: All of them, largest variance first.
        trajectory: Rows (nu_w1, nu_w2), one for each iteration from the uninformed start.
        trajectory_complete: False if the iteration limit came before the fixed point (to 1 % in nu_w2).
        iterations: How many bring the rate to 99.5 % of its final value; None if more than the limit.
    """

    link: Link
    snr_db: float
    stage: int
    stages: int
    nu_w1: FloatArray
    t1: FloatArray
    t2: FloatArray
    fixed_points: tuple[FixedPoint, ...]
    trajectory: FloatArray
    trajectory_complete: bool
    iterations: int | None
    tunnel: Tunnel

    @property
    def reached(self) -> FixedPoint:
        """The fixed point that the detector reaches."""
        return self.fixed_points[0]

    @property
    def width_db(self) -> FloatArray:
        """How far one iteration lowers nu_w1, on the grid. The tunnel is open where this is positive."""
        return floats(10 * np.log10(self.nu_w1 / np.maximum(self.t2, 1e-30 * self.nu_w1)))


def exit_chart(
    link: Link,
    snr_db: float,
    stage: int = 1,
    stages: int = 4,
    *,
    max_iterations: int = 2000,
    prior: Prior | None = None,
    channel: OutputChannel | None = None,
) -> ExitChart:
    """Analyse SIC stage `stage` of `stages`.

    >>> chart = exit_chart(Link("16-ASK-0.2", noise="electrical"), snr_db=9)
    >>> round(chart.reached.rate, 4), chart.reached.stable
    (3.125, True)
    """
    snr_db, stages = check_snr(snr_db), checks.integer("stages", stages, 1, MAX_STAGES)
    stage = checks.integer("stage", stage, 1, stages)
    max_iterations = checks.integer("max_iterations", max_iterations, 1, 100_000)
    recursion, unknown = Recursion(link, prior, channel), 1 - (stage - 1) / stages
    power = link.power([snr_db])
    scan = Scan(recursion, power)
    nu_w1, nu_w2, stable = scan.every(0, unknown)
    rates = recursion.ask_prior("information", nu_w2, power)
    points = tuple(map(FixedPoint, nu_w1.tolist(), nu_w2.tolist(), rates.tolist(), stable.tolist()))

    trajectory, complete = _iterate(scan, unknown, points[0], max_iterations)
    settled = recursion.ask_prior("information", trajectory[:, 1], power) >= SETTLED * rates[0]

    total, floor = recursion.start(power).item(), scan.variance(scan.floor, power).item()
    lowest = min([trajectory[-1, 0], *(point.nu_w1 for point in points if point.nu_w1 > floor)])
    grid = np.geomspace(max(lowest / 10, floor), total, _CURVE_POINTS)
    first = recursion.t1(grid, power)
    return ExitChart(
        link=link,
        snr_db=snr_db,
        stage=stage,
        stages=stages,
        nu_w1=grid,
        t1=first,
        t2=recursion.t2(first, power, unknown),
        fixed_points=points,
        trajectory=trajectory,
        trajectory_complete=complete,
        iterations=int(settled.argmax()) + 1 if settled.any() else None,
        tunnel=_narrowest(scan, unknown, points[0]),
    )


def _iterate(scan: Scan, unknown: float, goal: FixedPoint, limit: int) -> tuple[FloatArray, bool]:
    recursion, power = scan.recursion, scan.power
    nu_w1, steps = recursion.start(power, unknown), []
    enough = max(1.01 * goal.nu_w2, 1e-4 * recursion.link.optical_noise if goal.nu_w2 == 0 else 0)
    for _ in range(limit):
        nu_w2 = recursion.t1(nu_w1, power)
        steps.append((nu_w1.item(), nu_w2.item()))
        if nu_w2.item() <= enough:
            return np.array(steps), True
        nu_w1 = np.maximum(recursion.t2(nu_w2, power, unknown), scan.variance(scan.floor, power))
    return np.array(steps), False


def _narrowest(scan: Scan, unknown: float, goal: FixedPoint) -> Tunnel:
    recursion, power = scan.recursion, scan.power

    def width_db(x: FloatArray) -> FloatArray:
        return floats(-10 / np.log(10) * scan.drift(np.atleast_1d(x), power, floats(unknown)))

    def unsettled(x: float) -> float:
        nu_w2 = recursion.t1(scan.variance(floats(x), power), power)
        return float(SETTLED * goal.rate - recursion.ask_prior("information", nu_w2, power).item())

    total = recursion.start(power).item()
    ends = special.logit(np.array([goal.nu_w1, recursion.start(power, unknown).item()]) / total)
    low, high = ends.clip(scan.floor.item(), 25)
    low = optimize.brentq(unsettled, low, high) if unsettled(high) > 0 > unsettled(low) else high
    grid = np.linspace(low, high, _CURVE_POINTS)
    best = int(width_db(grid).argmin())
    fine = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)], 201)
    widths = width_db(fine)
    return Tunnel(float(total * special.expit(fine[widths.argmin()])), max(float(widths.min()), 0.0))
