"""Predictions over a grid of one or two parameters."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from exitlab.model import checks
from exitlab.model.arrays import FloatArray
from exitlab.model.checks import InputError
from exitlab.model.link import Link, check_link, check_snr, check_snrs
from exitlab.model.modulation import ask, qam, split_name
from exitlab.model.physical import BUDGET_KEYS, DISPERSION_KEYS, beta2_from, from_physical
from exitlab.theory.prediction import Prediction, predict
from exitlab.theory.stages import check_size, check_stages

MAX_POINTS = 20_000
_LINK_FIELDS = tuple(field.name for field in dataclasses.fields(Link))
_FAMILY = ("order", "offset", "shaping")
PARAMETERS = ("snr_db", "stages", *_FAMILY, *_LINK_FIELDS, *DISPERSION_KEYS, *BUDGET_KEYS)
_COLUMNS = ("snr_db", "rate", "net_gbps", "expected_rate", "regime")


@dataclass(frozen=True, eq=False)
class Sweep:
    """A tidy table: one row for each grid point, with the first parameter varying slowest."""

    link: Link
    axes: dict[str, list[Any]]
    fixed: dict[str, Any]
    rows: list[dict[str, Any]]
    cautions: tuple[str, ...]

    def grid(self, column: str = "rate") -> FloatArray:
        """A numeric column with one axis for each parameter."""
        column = checks.choice("column", column, _COLUMNS[:-1])
        return np.reshape([row[column] for row in self.rows], [len(values) for values in self.axes.values()])


def _configure(link: Link, values: Mapping[str, Any]) -> tuple[Link, Any, float]:
    """The link, SNR and stages at one grid point."""
    link = link.replace(**{key: value for key, value in values.items() if key in _LINK_FIELDS})
    if any(key in values for key in _FAMILY):
        parts = split_name(link.modulation) if isinstance(link.modulation, str) else None
        if parts is None or (parts[0] == "qam" and "shaping" in values):
            raise InputError(f"order, offset and shaping need an ASK modulation by name, got {link.constellation.name}")
        order, offset, shaping = (values.get(key, given) for key, given in zip(_FAMILY, parts[1:], strict=True))
        link = link.replace(modulation=(qam(order, offset) if parts[0] == "qam" else ask(order, offset, shaping)).name)
    dispersion = {key: values[key] for key in DISPERSION_KEYS if key in values}
    snr_db = values.get("snr_db")
    if any(key in values for key in BUDGET_KEYS):
        if snr_db is not None:
            raise InputError("a link budget sets the SNR; give one or the other")
        link, snr_db = from_physical(link, **dispersion, **{key: values[key] for key in BUDGET_KEYS if key in values})
    elif dispersion:
        link = link.replace(beta2_ps2_per_km=beta2_from(**dispersion))
    if snr_db is None:
        raise InputError("a sweep needs an SNR or a link budget, either fixed or varied")
    return link, check_snr(snr_db), check_stages(values["stages"])


def sweep(link: Link, vary: Mapping[str, Any], **fixed: Any) -> Sweep:
    """Predict at every combination of one or two parameters.

    A parameter is snr_db, stages, order, offset, shaping, a field of `Link`, or an argument of `from_physical`.
    Those given as keywords are held fixed.

    >>> sweep(Link(), {"offset": [0.2, 1], "snr_db": [20, 22]}).grid().round(2).tolist()
    [[3.05, 3.36], [2.26, 2.56]]
    """
    link = check_link(link)
    if not 1 <= len(vary) <= 2:
        raise InputError(f"a sweep varies one or two parameters, got {len(vary)}")
    fixed = {"stages": 4} | {
        checks.choice("a parameter", key, PARAMETERS): v for key, v in fixed.items() if v is not None
    }
    axes = {
        checks.choice("a parameter", key, PARAMETERS): np.array(v, object).ravel().tolist() for key, v in vary.items()
    }
    size = math.prod(map(len, axes.values()))
    if not 1 <= size <= MAX_POINTS:
        raise InputError(f"a sweep has 1 to {MAX_POINTS} points, got {size}")
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    # Points that differ in SNR alone are predicted together.
    groups: dict[tuple[Link, float], list[tuple[int, float]]] = {}
    for index, point in enumerate(points):
        configured, snr_db, stages = _configure(link, fixed | point)
        groups.setdefault((configured, stages), []).append((index, snr_db))
    check_size(size, max(stages for _, stages in groups))
    predictions: list[Prediction] = []
    for (configured, stages), members in groups.items():
        predictions.append(predict(configured, check_snrs([snr_db for _, snr_db in members]), stages))
        for position, (index, _) in enumerate(members):
            points[index] |= {column: getattr(predictions[-1], column)[position].item() for column in _COLUMNS}
    doubtful = sum(point["regime"] != "reliable" for point in points)
    cautions = (f"The prediction is not reliable at {doubtful} of {size} points; see the regime column.",)
    return Sweep(
        link, axes, {key: v for key, v in fixed.items() if key not in axes}, points, cautions if doubtful else ()
    )
