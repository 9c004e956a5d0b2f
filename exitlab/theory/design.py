"""Choosing the constellation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from exitlab.model import checks
from exitlab.model.checks import InputError
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link, check_link, check_snr
from exitlab.model.modulation import ask
from exitlab.theory.free_shaping import MAX_FREE_POINTS, Shifted, shape_freely
from exitlab.theory.prediction import Prediction, predict, rate_at
from exitlab.theory.stages import check_stages
from exitlab.theory.thresholds import check_rate, first_guess_db, snr_for
from exitlab.theory.trust import MAX_SHAPING

TRUSTED_OFFSET = 0.15
_MOST_SHAPING = 30.0


@dataclass(frozen=True, eq=False)
class Design:
    """The best constellation found, on the link that was given.

    Attributes:
        rate: What was maximised: the predicted rate, or the expected one.
        shaping: The Maxwell-Boltzmann nu; None for free points and probabilities.
        limit_binds: Whether the offset sits on a lower limit above 0, where the objective would go further.
    """

    link: Link
    snr_db: float
    rate: float
    offset: float
    shaping: float | None
    min_offset: float
    limit_binds: bool
    prediction: Prediction

    @property
    def constellation(self) -> Constellation:
        """The result."""
        return self.link.constellation


def _line_search(objective: Callable[[float], float], low: float, high: float, now: float, tolerance: float) -> float:
    """The best point of [low, high]; never worse than `now`. An end that is a local maximum is kept at once."""
    if low == high:
        return low
    near = [max(now - 2 * tolerance, low), min(now + 2 * tolerance, high)]
    if all(objective(point) <= objective(now) for point in near):
        return now
    span = (now, high) if objective(near[1]) > objective(now) else (low, now)
    found = minimize_scalar(lambda x: -objective(x), bounds=span, method="bounded", options={"xatol": tolerance}).x
    ends = [end for end in (low, high) if abs(found - end) < 4 * tolerance]
    return max([*ends, float(found), now], key=objective)


class _Search:
    """Coordinate ascent. A shape is a constellation of mean 0; an offset reuses its tables."""

    def __init__(self, link: Link, stages: float, expected: bool, min_offset: float) -> None:
        self.link, self.stages, self.expected, self.min_offset = link, stages, expected, min_offset
        self.order = link.constellation.size
        self.offset, self.shaping = max(min_offset, 0.2) if expected else min_offset, 0.0
        self.shape = ask(self.order, 0)
        self.rate = cache(self._rate)

    def _rate(self, shape: Constellation, offset: float, snr_db: float) -> float:
        prior = Shifted(shape, offset)
        return rate_at(self.link.replace(modulation=prior.constellation), snr_db, self.stages, self.expected, prior)

    def curve(self, snr_db: float) -> float:
        return self.rate(self.shape, self.offset, snr_db)

    def improve_offset(self, snr_db: float) -> None:
        self.offset = _line_search(lambda o: self.rate(self.shape, o, snr_db), self.min_offset, 1.0, self.offset, 0.002)

    def improve_shaping(self, snr_db: float) -> None:
        def shape(level: float) -> Constellation:
            return ask(self.order, 0, round(math.expm1(level), 3))

        top = math.log1p(MAX_SHAPING if self.expected else _MOST_SHAPING) if self.order > 2 else 0.0
        level = _line_search(
            lambda x: self.rate(shape(x), self.offset, snr_db), 0.0, top, math.log1p(self.shaping), 0.02
        )
        self.shape, self.shaping = shape(level), round(math.expm1(level), 3)

    def improve(self, snr_db: float) -> None:
        self.improve_offset(snr_db)
        for _ in range(5):
            self.improve_shaping(snr_db)
            before = self.curve(snr_db)
            self.improve_offset(snr_db)
            if self.curve(snr_db) - before < 1e-4:
                break

    def improve_freely(self, snr_db: float) -> None:
        candidate = shape_freely(self.link, self.shape, self.offset, snr_db, self.stages)
        self.shape = max([self.shape, candidate], key=lambda shape: self.rate(shape, self.offset, snr_db))
        self.improve_offset(snr_db)


def optimize(
    link: Link,
    snr_db: float | None = None,
    *,
    rate: float | None = None,
    stages: float = 4,
    free: bool = False,
    expected: bool = False,
    min_offset: float | None = None,
) -> Design:
    """The offset and shaping that give the most rate at `snr_db`, or need the least SNR for `rate`.

    The number of points is that of the link's constellation. With `free`, points and probabilities then move
    freely, starting from the best Maxwell-Boltzmann shaping. State evolution alone prefers offset 0, where the
    detector fails, so the offset stays at `min_offset` (0.15) or above. With `expected` the objective is the
    expected rate, which knows that, and `min_offset` defaults to 0.

    >>> design = optimize(Link("16-ASK-0.2"), snr_db=18)
    >>> design.offset, design.limit_binds, round(design.rate, 2)
    (0.15, True, 2.93)
    """
    link, stages = check_link(link), check_stages(stages)
    order = link.constellation.size
    if (rate is None) == (snr_db is None):
        raise InputError("give either an SNR or a target rate to optimise for")
    if link.constellation.is_complex:
        raise InputError(f"only real constellations can be optimised, got {link.constellation.name}")
    if free and order > MAX_FREE_POINTS:
        raise InputError(f"free shaping takes at most {MAX_FREE_POINTS} points, got {order}")
    limit = checks.number("min_offset", (0 if expected else TRUSTED_OFFSET) if min_offset is None else min_offset, 0, 1)
    search, name = _Search(link, stages, expected, limit), f"{order}-ASK"
    if rate is None:
        at = check_snr(snr_db)
    else:
        at = snr_for(search.curve, check_rate(rate, name, math.log2(order)), name, first_guess_db(link, rate))
    for improve in [search.improve, search.improve_freely] if free else [search.improve]:
        # At the optimum the threshold is flat in the design, so alternating converges in a step or two.
        for _ in range(6):
            improve(at)
            before, at = at, at if rate is None else snr_for(search.curve, rate, name, at)
            if before - at < 0.2:
                break
    offset = max(round(search.offset, 4), limit) if not free else search.offset
    best = link.replace(
        modulation=Shifted(search.shape, offset).constellation if free else ask(order, offset, search.shaping).name
    )
    prediction = predict(best, at, stages)
    achieved = float((prediction.expected_rate if expected else prediction.rate)[0])
    binds = bool(np.isclose(offset, limit)) and limit > 0
    return Design(best, at, achieved, offset, None if free else search.shaping, limit, binds, prediction)
