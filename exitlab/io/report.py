"""A result as rows, and its three renderings."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from exitlab._version import __version__
from exitlab.io.files import PathLike
from exitlab.io.links import link_to_dict
from exitlab.model import checks
from exitlab.model.link import Link

FORMAT_VERSION = 1
FORMATS = ("table", "csv", "json")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
Row = dict[str, Any]


@dataclass(frozen=True)
class Report:
    """What every command prints and saves.

    Attributes:
        kind: "prediction", "simulation", "bounds", and so on.
        rows: Dictionaries of numbers, text, None and lists of numbers.
        settings: What is needed beside the link to repeat the run.
        cautions: Sentences that belong on standard error.
        notes: Sentences that explain the columns.
        shown: For the readable table: column key to (heading, number format). Empty shows every column.
    """

    kind: str
    rows: list[Row]
    link: Link | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    notes: Sequence[str] = ()
    shown: Mapping[str, tuple[str, str]] = field(default_factory=dict, compare=False)

    def column(self, key: str) -> Any:
        """One column as an array of floats, with NaN where a row has no value."""
        values = [row.get(key) for row in self.rows]
        for index, value in enumerate(values, 1):
            if value is not None:
                checks.number(f"{key} in row {index}", value)
        return np.array(values, dtype=float)

    def render(self, format: str = "table") -> str:
        """The report as a readable table, CSV or JSON."""
        return {"table": _table, "csv": _csv, "json": _json}[checks.choice("format", format, FORMATS)](self)


def format_for(path: PathLike | None, default: str) -> str:
    """The format that a file's ending asks for."""
    ending = Path(path or "").suffix.lower()[1:]
    return ending if ending in FORMATS else default


def rows_of(**columns: Any) -> list[Row]:
    """Rows from equally long columns."""
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


def _settings(report: Report) -> dict[str, Any]:
    return {key: "inf" if value == math.inf else value for key, value in report.settings.items()}


def _json(report: Report) -> str:
    head = {
        "format_version": FORMAT_VERSION,
        "kind": report.kind,
        "exitlab_version": __version__,
        "link": link_to_dict(report.link) if report.link else None,
        **_settings(report),
        "cautions": list(report.cautions),
        "notes": list(report.notes),
    }
    fields = "".join(f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)},\n" for key, value in head.items())
    rows = ",\n".join("    " + json.dumps(row, allow_nan=False) for row in report.rows)
    return f'{{\n{fields}  "rows": [\n{rows}\n  ]\n}}\n'


def _flatten(row: Row) -> Row:
    flat: Row = {}
    for key, value in row.items():
        flat |= {f"{key}_{i}": item for i, item in enumerate(value, 1)} if isinstance(value, list) else {key: value}
    return flat


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines())
    return "'" + text if text.lstrip(" ").startswith(FORMULA_STARTS) else text


def _csv(report: Report) -> str:
    context = (link_to_dict(report.link) if report.link else {}) | _settings(report) | {"kind": report.kind}
    context = {key: value for key, value in context.items() if not isinstance(value, list | dict)}
    rows = [_flatten(row) for row in report.rows]
    keys = list(dict.fromkeys([*(key for row in rows for key in row), *context]))
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_cell, keys))
    writer.writerows([_cell(row.get(key, context.get(key))) for key in keys] for row in rows)
    return out.getvalue()


def _table(report: Report) -> str:
    def text(value: Any, style: str) -> str:
        if isinstance(value, list):
            return " ".join(text(item, style) for item in value)
        if isinstance(value, float):
            return format(value, style)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "-" if value is None else "".join(c if c.isprintable() else " " for c in str(value))

    shown = report.shown or {key: (key, ".6g") for key in report.rows[0]}
    columns = []
    for key, (heading, style) in shown.items():
        cells = [
            heading,
            *("<" * bool(row.get(f"{key}_is_upper_bound")) + text(row.get(key), style) for row in report.rows),
        ]
        pad = str.ljust if any(isinstance(row.get(key), str) for row in report.rows) else str.rjust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    title = [text(report.link.label, "")] if report.link and report.kind != "bounds" else []
    if title and "stages" in report.settings:
        stages = report.settings["stages"]
        title[0] += f", {stages} SIC stage{'' if stages == 1 else 's'}"
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return "\n".join([*title, *lines, *report.notes]) + "\n"
