"""The result tables of the paper's MATLAB program, whose settings stand in their file names."""

import math
import re
from pathlib import Path
from typing import Any

from exitlab.base import checks
from exitlab.io.links import link_from_dict
from exitlab.io.report import Report, Row
from exitlab.io.tables import Table
from exitlab.model.modulation import split_name

OPTICAL_SHIFT_DB = 10 * math.log10(4)
_COLUMNS = {
    "iqyx": "rate", "iqyxs": "stage_rates", "exit": "predicted_rate", "exits": "predicted_stage_rates",
    "ser": "symbol_error_rate", "sers": "stage_symbol_error_rates",
}  # fmt: skip
_FIELDS = {"a": "rolloff", "L": "length_km", "Rs": "baud_gbd"}
_NUMERIC = (*_FIELDS, "n1", "n2", "S")
_MODELLED = {"Rb": ("0", "1"), "P": ("_", "", "O", "OO"), "ps": ("RRC",)}
_OF_THE_RUN = ("n", "N", "Nb", "it", "W", "Nit", "seed")
"""Sizes and settings of the authors' simulation, which change no prediction."""
_MEANINGS = {"ps": "the pulse; exitlab's is root-raised-cosine", "P": "the precoder", "Rb": "the optical filter"}


def _tags(stem: str) -> tuple[dict[str, float], dict[str, str]]:
    """Those with numbers that exitlab uses, and the others."""
    texts = dict(re.findall(r"(?<![A-Za-z0-9])([A-Za-z]\w*)=([^,]*)", re.sub(r"\.[A-Za-z]+$", "", stem)))
    found = {tag: re.match(r"\d+(\.\d+)?([eE][-+]?\d+)?", texts.get(tag, "")) for tag in _NUMERIC}
    numbers = {tag: checks.number(f"the tag {tag}", float(match[0])) for tag, match in found.items() if match}
    return numbers, {tag: text for tag, text in texts.items() if tag not in numbers}


def _noise(table: Table, numbers: dict[str, float], given: str | None) -> tuple[dict[str, Any], float]:
    """The link's noise, and what turns the table's SNR into exitlab's. n1 and n2 are variances."""
    optical = numbers.get("n1", 0)
    electrical = numbers.get("n2", 0)
    named = "both" if optical and electrical else "optical" if optical else "electrical" if electrical else None
    asked = None if given is None else checks.choice("noise", given, ("optical", "electrical"))
    if named is None and asked is None:
        cause = "the authors' SNR column depends on the noise, and the file name lacks n1=1,n2=0 or n1=0,n2=1"
        raise table.error(table.header_line, f"{cause}; give --noise optical or --noise electrical")
    if (named or asked) == "electrical":  # the table has P / sigma^2, and exitlab P / sigma
        return {"noise": "electrical"}, 5 * math.log10(electrical or 1)
    sigma = {"electrical_sigma": math.sqrt(electrical) / optical} if named == "both" else {}
    return {"noise": named or asked, **sigma}, OPTICAL_SHIFT_DB


def authors_report(table: Table, rows: list[Row], noise: str | None) -> Report:
    """The table in exitlab's terms, with a caution for each tag that exitlab cannot model."""
    stem = Path(table.name).name
    numbers, texts = _tags(stem)
    fields, shift_db = _noise(table, numbers, noise)
    if "snr_db" not in rows[0]:
        raise table.error(table.header_line, "there is no column SNR")
    rows = [
        {_COLUMNS.get(key, key): value for key, value in row.items()} | {"snr_db": row["snr_db"] + shift_db}
        for row in rows
    ]

    cautions = [
        f"exitlab does not model the tag {tag}={text} ({_MEANINGS.get(tag, 'its meaning is unknown')}), so a "
        f"prediction may differ."
        for tag, text in texts.items()
        if text not in _MODELLED.get(tag, ()) and tag not in _OF_THE_RUN
    ]
    if noise is not None and checks.choice("noise", noise, ("optical", "electrical")) != fields["noise"]:
        cautions.append(
            f"The file name says {fields['noise']} noise, so the noise {noise!r} that was given is not used."
        )
    fields |= {field: numbers[tag] for tag, field in _FIELDS.items() if tag in numbers}
    fields["precoder"] = texts.get("P") not in ("_", "")
    fields["optical_filter"] = texts.get("Rb") != "0" or fields["noise"] == "electrical"
    modulation = next((part for part in stem.split(",") if split_name(part)), None)
    link = link_from_dict({"modulation": modulation, **fields}) if modulation else None
    lists = [value for key, value in rows[0].items() if key.endswith("stage_rates") and isinstance(value, list)]
    stages = len(lists[0]) if lists else int(numbers.get("S", 1))
    return Report("authors", rows, link, {"stages": stages, "noise": fields["noise"]}, cautions)
