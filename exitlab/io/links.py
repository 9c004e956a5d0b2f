"""Links as plain settings: in TOML files, from command-line flags, and inside saved results."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from exitlab.base import checks
from exitlab.base.arrays import FloatArray
from exitlab.base.errors import InputError
from exitlab.io.constellations import load_constellation
from exitlab.io.files import PathLike, read_text
from exitlab.io.ranges import parse_range
from exitlab.model.budget import BUDGET_KEYS, DISPERSION_KEYS, beta2_from, from_physical
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link, check_snrs
from exitlab.model.modulation import split_name
from exitlab.theory.stages import check_stages

LIMIT_MB = 1
LINK_KEYS = tuple(field.name for field in dataclasses.fields(Link))
PHYSICAL_KEYS = (*DISPERSION_KEYS, *BUDGET_KEYS)
KEYS = (*LINK_KEYS, "constellation", "points", "probabilities", *PHYSICAL_KEYS, "snr_db", "stages")
_ALPHABET_KEYS = ("modulation", "constellation", "points")


class Setup(NamedTuple):
    """A link, with the SNRs and the number of stages if they were given."""

    link: Link
    snr_db: FloatArray | None
    stages: float | None


def link_to_dict(link: Link) -> dict[str, Any]:
    """The link as JSON values. A constellation without a standard name is given point by point."""
    values = {key: getattr(link, key) for key in LINK_KEYS} | {"modulation": link.constellation.name}
    if isinstance(link.modulation, Constellation):
        points = link.modulation.points
        values["points"] = (
            [[p.real, p.imag] for p in points.tolist()] if link.modulation.is_complex else points.tolist()
        )
        values["probabilities"] = link.modulation.probabilities.tolist()
    return values


def link_from_dict(values: Mapping[str, Any]) -> Link:
    """The inverse of `link_to_dict`."""
    fields = {key: values[key] for key in LINK_KEYS if key in values}
    if "points" in values:
        points = checks.finite_array("points", values["points"])
        if points.ndim == 2 and points.shape[1] == 2:
            points = points[:, 0] + 1j * points[:, 1]
        fields["modulation"] = Constellation(points, values.get("probabilities"), fields.get("modulation", "custom"))
    elif "probabilities" in values:
        raise InputError("probabilities need points beside them")
    return Link(**fields)


def is_file_name(modulation: Any) -> bool:
    """Whether a value given as the modulation names a constellation file."""
    if not isinstance(modulation, str) or split_name(modulation):
        return False
    return os.path.isfile(modulation) or modulation.lower().endswith((".csv", ".tsv", ".txt"))


def resolve(values: Mapping[str, Any]) -> Setup:
    """Build the link that some settings describe."""
    values = dict(values)
    given = [key for key in _ALPHABET_KEYS if key in values]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(given)}")
    if "constellation" in values or is_file_name(values.get("modulation")):
        values["modulation"] = load_constellation(str(values[given[0]]))
    dispersion = {key: values[key] for key in DISPERSION_KEYS if key in values}
    if dispersion and "beta2_ps2_per_km" in values:
        raise InputError(f"give only one of beta2_ps2_per_km and {next(iter(dispersion))}")
    link = link_from_dict(values | ({"beta2_ps2_per_km": beta2_from(**dispersion)} if dispersion else {}))
    snr_db = check_snrs(parse_range("snr_db", values["snr_db"])) if "snr_db" in values else None
    if any(key in values for key in BUDGET_KEYS):
        link, budget_db = from_physical(link, **{key: values[key] for key in PHYSICAL_KEYS if key in values})
        if (
            "noise" in values
            and checks.choice("noise", values["noise"], ("optical", "electrical", "both")) != link.noise
        ):
            raise InputError(f"noise is {values['noise']!r}, but the link budget gives {link.noise!r}; leave noise out")
        if "electrical_sigma" in values:
            raise InputError("the link budget sets electrical_sigma; leave it out")
        snr_db = check_snrs(budget_db) if snr_db is None else snr_db
    return Setup(link, snr_db, check_stages(values["stages"]) if "stages" in values else None)


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` applied, less whatever in `base` says the same thing in another way."""
    dropped: set[str] = set()
    if changes.keys() & set(_ALPHABET_KEYS):
        dropped |= {*_ALPHABET_KEYS, "probabilities"}
    if changes.keys() & set(DISPERSION_KEYS):
        dropped.add("beta2_ps2_per_km")
    if "beta2_ps2_per_km" in changes:
        dropped |= set(DISPERSION_KEYS)
    if changes.keys() & set(BUDGET_KEYS):
        dropped |= {"snr_db", "noise", "electrical_sigma"}
    if str(changes.get("noise", "both")).strip().lower() != "both":
        dropped.add("electrical_sigma")
    return {key: value for key, value in base.items() if key not in dropped} | dict(changes)


def read_settings(path: PathLike) -> dict[str, Any]:
    """The checked settings of a TOML link file. Keys stand at the top, or under [link] or [physical]."""
    text = read_text(path, LIMIT_MB)
    name = os.fspath(path)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None

    if not document:
        raise InputError(f"{name}: the file holds no settings")

    def place(key: str) -> str:
        match = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
        return f"{name}, line {text.count(chr(10), 0, match.start()) + 1}" if match else name

    values: dict[str, Any] = {}
    for title, entry in document.items():
        grouped = isinstance(entry, dict) and title.lower() in ("link", "physical")
        for written, value in entry.items() if grouped else [(title, entry)]:
            key = re.sub(r"[-\s]+", "_", written.strip().lower())
            key = "snr_db" if key == "snr" else key
            if key not in KEYS:
                hint = checks.nearest(key, KEYS) or f"; the keys are {', '.join(KEYS)}"
                raise InputError(f"{place(written)}: unknown key {checks.show(written)}{hint}")
            if key in values:
                raise InputError(f"{place(written)}: {key} is given twice")
            beside = str(Path(path).parent / str(value))
            names_file = key == "constellation" or (key == "modulation" and not split_name(str(value)))
            values[key] = beside if names_file and (key == "constellation" or is_file_name(beside)) else value
    try:
        resolve({key: value for key, value in values.items() if key not in BUDGET_KEYS})
    except InputError as error:
        culprit = next((key for key in values if re.search(rf"\b{key}\b", str(error))), None)
        raise InputError(f"{place(culprit) if culprit else name}: {error}") from None
    return values


def load_link(path: PathLike, **overrides: Any) -> Setup:
    r"""Read a link from a TOML file.

    Args:
        path: The file. Its keys are the fields of `Link`, the arguments of `from_physical`, `snr_db` and `stages`.
        **overrides: Values that replace the file's, by the same keys.

    Returns:
        A named tuple of `link`, `snr_db` and `stages`. The last two are None if the file does not set them.

    Raises:
        InputError: If the file cannot be read, or a key is unknown or out of range. The message names the line.

    Examples:
        >>> _ = Path("link.toml").write_text('modulation = "4-PAM"\nsnr_db = 12')
        >>> link, snr_db, stages = load_link("link.toml", length_km=2)
        >>> link.modulation, link.length_km, snr_db.tolist()
        ('4-ASK-1', 2.0, [12.0])
    """
    for key in overrides:
        checks.choice("a link setting", key, KEYS)
    return resolve(override(read_settings(path), overrides))
