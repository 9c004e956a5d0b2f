"""Constellations in CSV."""

import os
import re
from pathlib import Path

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import FloatArray
from exitlab.base.errors import InputError
from exitlab.io.files import PathLike, read_text, write_file
from exitlab.io.tables import Table, column_key, is_number, parse_table
from exitlab.model.constellation import MAX_POINTS, Constellation

LIMIT_MB = 1
_NAMES = {
    "point": "point points x amplitude amplitudes level levels value values real re i inphase",
    "imag": "imag im imaginary q quadrature",
    "probability": "probability probabilities prob probs p px pmf",
    "ignored": "index label name bits note notes comment",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_BY_WIDTH = {1: ("point",), 2: ("point", "probability"), 3: ("point", "imag", "probability")}


def load_constellation(path: PathLike) -> Constellation:
    r"""Read a constellation from a table of `point` (or `real` and `imag`) and, optionally, `probability`.

    Without a header, one column is points, two are points and probabilities, and three are real parts, imaginary parts
    and probabilities. A single row is points.

    Args:
        path: The file. Its stem becomes the constellation's name.

    Returns:
        The constellation at unit power.

    Raises:
        InputError: If the file cannot be read or understood. The message names the line.

    Examples:
        >>> _ = Path("levels.csv").write_text("point\n-1\n1\n3\n")
        >>> load_constellation("levels.csv")
        <Constellation 'levels', 3 points>
    """
    table = parse_table(read_text(path, LIMIT_MB), os.fspath(path), _ROLES)
    if not table.header and (len(table.rows) == 1 or (len(table.rows) == 2 and len(table.rows[0]) > 3)):
        columns = [list(column) for column in zip(*table.rows, strict=True)]
        table = Table(table.name, None, 0, columns, table.lines[:1] * len(columns))
    if len(table.rows) > MAX_POINTS:
        raise table.error(table.lines[MAX_POINTS], f"more than the limit of {MAX_POINTS} points")
    column = _columns(table)
    rows = range(len(table.rows))
    points = np.array([table.number(row, column["point"], "imag" not in column) for row in rows])
    if "imag" in column:
        points = points + 1j * np.array([table.number(row, column["imag"]) for row in rows])
    seen: dict[complex, int] = {}
    for point, line in zip(points.tolist(), table.lines, strict=True):
        if point in seen:
            raise table.error(line, f"the point {point} is already in line {seen[point]}")
        seen[point] = line
    probabilities = _probabilities(table, column["probability"]) if "probability" in column else None
    try:
        return Constellation(points, probabilities, Path(path).stem)
    except InputError as error:
        raise InputError(f"{table.name}, lines {table.lines[0]} to {table.lines[-1]}: {error}") from None


def _columns(table: Table) -> dict[str, int]:
    if not table.header:
        width = len(table.rows[0])
        if width not in _BY_WIDTH:
            raise table.error(table.lines[0], f"a constellation has 1 to 3 columns, got {width}")
        return {role: index for index, role in enumerate(_BY_WIDTH[width])}
    found: dict[str, int] = {}
    for index, title in enumerate(table.header):
        role = _ROLES.get(column_key(title)) if column_key(title) else "ignored"
        # A column of remarks is harmless; one of numbers may be a misspelt one that matters.
        if role is None and not any(is_number(row[index]) for row in table.rows):
            continue
        if role is None:
            hint = checks.nearest(column_key(title), _ROLES) or "; use point or real and imag, and probability"
            raise table.error(table.header_line, f"unknown column {checks.show(title)}{hint}")
        if role != "ignored" and found.setdefault(role, index) != index:
            raise table.error(table.header_line, f"'{table.header[found[role]]}' and '{title}' are both the {role}")
    if "point" not in found:
        raise table.error(table.header_line, "there is no column 'point' or 'real'")
    return found


def _probabilities(table: Table, column: int) -> FloatArray:
    values = np.array([table.number(row, column).real for row in range(len(table.rows))])
    for value, line in zip(values, table.lines, strict=True):
        if not 0 <= value <= 1:
            hint = "" if table.header else " (for real and imaginary parts, add the header 'real,imag')"
            raise table.error(line, f"a probability must be from 0 to 1, got {value:g}{hint}")
    # MATLAB and spreadsheets round what they save. Forgive what the printed digits explain, up to 0.2 %.
    digits = [len(re.sub(r"\D|[eE].*", "", row[column]).lstrip("0")) for row in table.rows]
    last_place = 10.0 ** (np.floor(np.log10(np.maximum(values, 1e-300))) + 1 - digits)
    total = values.sum()
    return values / total if 1e-13 < abs(total - 1) <= min(last_place.sum() / 2, 2e-3) else values


def save_constellation(constellation: Constellation, path: PathLike) -> None:
    """Write the points (at unit power) and probabilities as CSV, so that `load_constellation` returns them exactly.

    Args:
        constellation: The constellation.
        path: The file.

    Raises:
        InputError: If the file cannot be written. An older file of that name is then left as it was.

    Examples:
        >>> save_constellation(Constellation([0, 1, 3]), "levels.csv")
        >>> load_constellation("levels.csv") == Constellation([0, 1, 3])
        True
    """
    points = constellation.points
    probabilities = constellation.probabilities
    columns = {"real": points.real, "imag": points.imag} if constellation.is_complex else {"point": points}
    rows = np.column_stack([*columns.values(), probabilities]).tolist()
    write_file(path, "\n".join([",".join([*columns, "probability"]), *(",".join(map(repr, r)) for r in rows)]) + "\n")
