"""A link designer's questions: the power and the OSNR that a target needs, the margin, and the reach."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from exitlab.base import checks
from exitlab.base.arrays import FloatArray, floats
from exitlab.base.errors import InputError
from exitlab.base.results import Result
from exitlab.design.targets import Target, choose_target
from exitlab.model.budget import DEFAULT_LOSS_DB_PER_KM, PHYSICAL_KEYS, oma_over_average_db
from exitlab.model.link import Link, check_link
from exitlab.model.settings import resolve_link
from exitlab.theory.prediction import Prediction, predict
from exitlab.theory.stages import check_stages

_THERMAL = "thermal_noise_pa_per_sqrt_hz"
_SEARCH_DB = np.arange(-20.0, 61, 5)
"""SNRs between which a requirement is sought."""
_TOLERANCE_DB = 1e-3
_NO_SIGNAL_DB = -25.0
_RIPPLE_STEP_KM = 0.05
_RIPPLE_END_KM = 2.0
"""Up to this equivalent length the rate ripples, with a period of 0.33 km."""
_COARSE_LENGTHS = 40
_LENGTH_TOLERANCE = 1e-4
_DEFAULT_MOST_KM = 200.0


@dataclass(frozen=True, eq=False, repr=False)
class Requirement(Result):
    """The least power or OSNR at which a link is expected to meet a target.

    Attributes:
        target: The target, in words.
        received_dbm: The sensitivity: the average power at the photodiode. None for a required OSNR.
        received_oma_dbm: The same as an optical modulation amplitude. None also if the modulation is not unipolar.
        osnr_db: The required OSNR in 0.1 nm. None for a sensitivity.
        margin_db: How far the budget's own power or OSNR lies above that. None if the budget has none.
        prediction: `predict` at that point. Read its regime.

    Examples:
        >>> required_osnr(Link(), net_gbps=900, osnr_db=30).margin_db > 1
        True
    """

    target: str
    received_dbm: float | None
    received_oma_dbm: float | None
    osnr_db: float | None
    margin_db: float | None
    prediction: Prediction


@dataclass(frozen=True, eq=False, repr=False)
class Reach(Result):
    """The lengths at which a link is expected to meet a target. There may be gaps, since dispersion can also help.

    Attributes:
        target: The target, in words.
        intervals_km: Each stretch of such lengths as (from, to), shortest first.
        regimes: For each, the regime of the prediction at its far end.
        length_km: The lengths that were scanned.
        values: The net rate, NGMI or BER at each.
        target_value: The value that it must reach.
        quantity: "net_gbps", "ngmi" or "ber".
        link: The link, at its first length.
        stages: The number of SIC stages.
        cautions: Sentences on the ends of the intervals.

    Examples:
        >>> reach(Link(), net_gbps=900, osnr_db=30, max_km=5).intervals_km[0][0] > 0    # it needs some dispersion
        True
    """

    target: str
    intervals_km: tuple[tuple[float, float], ...]
    regimes: tuple[str, ...]
    length_km: FloatArray
    values: FloatArray
    target_value: float
    quantity: str
    link: Link
    stages: float
    cautions: tuple[str, ...]


def _checked_budget(budget: dict[str, Any]) -> dict[str, Any]:
    keys = (*PHYSICAL_KEYS, "beta2_ps2_per_km")
    return {
        checks.choice("a setting of the budget", key, keys): value for key, value in budget.items() if value is not None
    }


def _operating_point(link: Link, budget: dict[str, Any]) -> tuple[Link, float]:
    budgeted, snr_db = resolve_link(budget, link)
    if snr_db is None:
        raise InputError(f"this needs a link budget: osnr_db, or {_THERMAL} with a launch power, or both")
    return budgeted, snr_db


def _unreachable(target: Target, link: Link, best: float, how: str) -> InputError:
    ceiling = link.constellation.entropy * link.baud_gbd
    if target.quantity == "net_gbps" and target.value >= ceiling:
        cause = f"{link.constellation.name} at {link.baud_gbd:g} GBd carries at most {ceiling:g} Gbit/s"
    else:
        cause = f"the best {how} is {best:.4g}"
    return InputError(f"the link does not reach {target.description}: {cause}")


def _least(
    target: Target, stages: float, point_at: Callable[[float], tuple[Link, float]], origin_db: float, how: str
) -> tuple[float, Prediction]:
    """The least value in dB of a setting that meets the target. At `origin_db`, its noise gives an SNR of 0 dB."""

    def surplus(value_db: float) -> float:
        return target.surplus(target.measure(*point_at(value_db), stages))

    values = origin_db + _SEARCH_DB
    first = next((index for index, value in enumerate(values.tolist()) if surplus(value) >= 0), None)
    if first is None:
        link, snr_db = point_at(values[-1])
        limits = "its filters, its ADC, its RIN or its other noise limit it, or its first stage does not lock on"
        error = _unreachable(target, link, target.measure(link, snr_db, stages), how)
        raise error if "carries at most" in str(error) else InputError(f"{error}; {limits}")
    if first == 0:
        raise InputError(f"the link meets {target.description} even at an SNR of {_SEARCH_DB[0]:g} dB; ask for more")
    least = optimize.brentq(surplus, values[first - 1], values[first], xtol=_TOLERANCE_DB) + _TOLERANCE_DB
    return float(least), predict(*point_at(least), stages)


def sensitivity(
    link: Link,
    *,
    net_gbps: float | None = None,
    ngmi: float | None = None,
    ber: float | None = None,
    fec: str | None = None,
    stages: float = 1,
    **budget: Any,
) -> Requirement:
    """The least power at the photodiode with which a link is expected to meet a target, and the margin of its budget.

    Args:
        link: The link.
        net_gbps: A target for the expected rate in Gbit/s, which takes an ideal code.
        ngmi: A target for the normalised GMI.
        ber: A target for the BER before the FEC.
        fec: The BER limit of a code by name: "kr4", "kp4", "hd-fec", "staircase", "kp4-hamming", "cfec" or "ofec".
        stages: The number of SIC stages. With the default of 1, nothing is cancelled, as with a single FEC.
        **budget: The arguments of `from_physical`. The thermal noise is needed, and a launch power gives a margin.

    Returns:
        The sensitivity in dBm, as an average and as an OMA.

    Raises:
        InputError: If there is not exactly one target, or no power meets it. The message names the cause.

    Examples:
        >>> lane = Link("PAM4", baud_gbd=106.25, length_km=0, extinction_ratio_db=6)
        >>> round(sensitivity(lane, fec="kp4", thermal_noise_pa_per_sqrt_hz=15).received_dbm)
        -11
    """
    target = choose_target(net_gbps, ngmi, ber, fec)
    budget = _checked_budget(budget)
    if _THERMAL not in budget:
        raise InputError(f"a sensitivity needs {_THERMAL}; for a link that optical noise limits, ask for the OSNR")
    path = ("launch_dbm", "oma_dbm", "insertion_loss_db", "loss_db_per_km")
    at_the_photodiode = {key: value for key, value in budget.items() if key not in path} | {"loss_db_per_km": 0}

    def point_at(received_dbm: float) -> tuple[Link, float]:
        return _operating_point(check_link(link), at_the_photodiode | {"launch_dbm": received_dbm})

    def electrical_snr_db(point: tuple[Link, float]) -> float:
        return float(10 * np.log10(point[0].power(point[1]) / point[0].sigma))

    origin_dbm = -electrical_snr_db(point_at(0))
    least_dbm, prediction = _least(target, check_stages(stages), point_at, origin_dbm, "at any power")
    margin_db = None
    if budget.keys() & {"launch_dbm", "oma_dbm"}:
        margin_db = origin_dbm + electrical_snr_db(_operating_point(link, budget)) - least_dbm
    excess_db = oma_over_average_db(link)
    oma_dbm = None if excess_db is None else least_dbm + excess_db
    return Requirement(target.description, least_dbm, oma_dbm, None, margin_db, prediction)


def required_osnr(
    link: Link,
    *,
    net_gbps: float | None = None,
    ngmi: float | None = None,
    ber: float | None = None,
    fec: str | None = None,
    stages: float = 1,
    **budget: Any,
) -> Requirement:
    """The least OSNR with which a link is expected to meet a target, and the margin of its budget.

    Args:
        link: The link.
        net_gbps: A target, as for `sensitivity`.
        ngmi: Likewise.
        ber: Likewise.
        fec: Likewise.
        stages: The number of SIC stages.
        **budget: The arguments of `from_physical`, none of which is needed. An OSNR gives a margin.

    Returns:
        The OSNR in dB, in 0.1 nm.

    Raises:
        InputError: If there is not exactly one target, or no OSNR meets it. The message names the cause.

    Examples:
        >>> round(required_osnr(Link(), net_gbps=1000, stages=4).osnr_db, 1)
        30.3
    """
    target = choose_target(net_gbps, ngmi, ber, fec)
    budget = _checked_budget(budget)

    def point_at(osnr_db: float) -> tuple[Link, float]:
        return _operating_point(check_link(link), budget | {"osnr_db": osnr_db})

    least_db, prediction = _least(target, check_stages(stages), point_at, -point_at(0)[1], "at any OSNR")
    margin_db = checks.number("osnr_db", budget["osnr_db"]) - least_db if "osnr_db" in budget else None
    return Requirement(target.description, None, None, least_db, margin_db, prediction)


def _lengths(link: Link, snr_db: float, budget: dict[str, Any], max_km: float) -> FloatArray:
    """Dense where the rate ripples. The scan ends where the loss has taken the signal."""
    loss = budget.get("loss_db_per_km", DEFAULT_LOSS_DB_PER_KM)
    if _THERMAL in budget and loss:
        max_km = min(max_km, max(10 * math.log10(link.power(snr_db) / link.sigma) - _NO_SIGNAL_DB, 1) / loss)
    equivalent = max(link.replace(length_km=1).equivalent_length_km, 1e-12)
    rippling = np.arange(0, min(_RIPPLE_END_KM / equivalent, max_km), _RIPPLE_STEP_KM / equivalent)
    return np.unique(np.append(rippling, max_km * np.linspace(0, 1, _COARSE_LENGTHS) ** 2))


def reach(
    link: Link,
    *,
    net_gbps: float | None = None,
    ngmi: float | None = None,
    ber: float | None = None,
    fec: str | None = None,
    stages: float = 1,
    max_km: float = _DEFAULT_MOST_KM,
    **budget: Any,
) -> Reach:
    """The lengths of fibre over which a link is expected to meet a target.

    The fibre's loss and its dispersion grow with the length. An OSNR stays as it is given.

    Args:
        link: The link. Its own length does not matter.
        net_gbps: A target, as for `sensitivity`.
        ngmi: Likewise.
        ber: Likewise.
        fec: Likewise.
        stages: The number of SIC stages.
        max_km: The longest fibre to try, in km.
        **budget: The arguments of `from_physical`.

    Returns:
        The intervals of length, and the scan behind them.

    Raises:
        InputError: If there is not exactly one target, or no length meets it. The message names the cause.

    Examples:
        >>> budget = dict(launch_dbm=-4, thermal_noise_pa_per_sqrt_hz=20)
        >>> round(reach(Link(), net_gbps=900, **budget).intervals_km[-1][1], -1)
        30.0
    """
    target = choose_target(net_gbps, ngmi, ber, fec)
    budget = _checked_budget(budget)
    stages = check_stages(stages)
    max_km = checks.number("max_km", max_km, 1e-3, 1e4)

    def point_at(length_km: float) -> tuple[Link, float]:
        return _operating_point(check_link(link).replace(length_km=length_km), budget)

    def surplus(length_km: float) -> float:
        return target.surplus(target.measure(*point_at(length_km), stages))

    lengths = _lengths(*point_at(0), budget, max_km)
    values = floats([target.measure(*point_at(length), stages) for length in lengths.tolist()])
    surpluses = floats([target.surplus(value) for value in values.tolist()])
    meets = surpluses >= 0
    if not meets.any():
        best = int(surpluses.argmax())
        raise _unreachable(target, link, values[best], f"at any length, at {lengths[best]:.3g} km,")
    edges = np.flatnonzero(meets[1:] != meets[:-1])
    crossings = [optimize.brentq(surplus, *lengths[edge : edge + 2], rtol=_LENGTH_TOLERANCE) for edge in edges]
    ends = [0.0] * int(meets[0]) + crossings + [float(lengths[-1])] * int(meets[-1])
    intervals = tuple(zip(ends[::2], ends[1::2], strict=True))

    predictions = [predict(*point_at(far), stages) for _, far in intervals]
    cautions = [f"The target is still met at {max_km:g} km, where the scan ends."] * int(meets[-1])
    for (_, far), prediction in zip(intervals, predictions, strict=True):
        if prediction.regime[0] != "reliable":
            cautions.append(f"{prediction.regime[0].capitalize()} at {far:.4g} km: {prediction.reason[0]}.")
    regimes = tuple(str(prediction.regime[0]) for prediction in predictions)
    return Reach(
        target.description,
        intervals,
        regimes,
        lengths,
        values,
        target.value,
        target.quantity,
        point_at(0)[0],
        stages,
        tuple(cautions),
    )
