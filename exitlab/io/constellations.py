"""Constellations in tables, .npy files and MAT-files."""

import os
import re
from pathlib import Path

import numpy as np

from exitlab.base.arrays import Array, FloatArray
from exitlab.base.errors import InputError
from exitlab.io.arrays import is_array_file, read_arrays
from exitlab.io.files import PathLike, read_text, write_file
from exitlab.io.point_columns import (
    MORE_DIMENSIONS,
    ROLES,
    guessed_columns,
    has_bit_columns,
    named_columns,
    read_labels,
)
from exitlab.io.tables import Table, column_key, parse_table
from exitlab.model.constellation import MAX_POINTS, Constellation

LIMIT_MB = 1
_MOST_ENTRIES = 20 * MAX_POINTS
"""Room for each point's coordinates, probability and bits."""
_MOST_SIDEWAYS_ROWS = 4
"""I, Q, the probabilities and the labels."""


def load_constellation(path: PathLike) -> Constellation:
    r"""Read a constellation from a table of `point` (or `real` and `imag`) and, optionally, `probability` and `label`.

    Without a header, the columns are told apart by their values. Probabilities sum to 1, labels number the points, and
    the one or two columns that remain are the points. A .npy file or a MAT-file is read in the same way.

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
    name = os.fspath(path)
    table = (
        _array_table(read_arrays(path, LIMIT_MB), name)
        if is_array_file(path)
        else parse_table(read_text(path, LIMIT_MB), name, ROLES)
    )
    if _runs_sideways(table):
        columns = [list(column) for column in zip(*table.rows, strict=True)]
        table = Table(table.name, None, 0, columns, table.lines[:1] * len(columns))
    if len(table.rows) > MAX_POINTS:
        raise table.error(table.lines[MAX_POINTS], f"more than the limit of {MAX_POINTS} points")
    column, label_columns = named_columns(table, table.header) if table.header else guessed_columns(table)
    labels = read_labels(table, label_columns)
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
        return Constellation(points, probabilities, Path(path).stem, labels)
    except InputError as error:
        raise InputError(f"{table.name}, lines {table.lines[0]} to {table.lines[-1]}: {error}") from None


def _runs_sideways(table: Table) -> bool:
    """Whether each point has a column, not a row: the table has no header, and is one row or much wider than tall."""
    height = len(table.rows)
    if table.header or height > _MOST_SIDEWAYS_ROWS:
        return False
    is_wide = len(table.rows[0]) > max(height + 1, 3)
    return height == 1 or (is_wide and not has_bit_columns(table))


def _array_table(arrays: dict[str, Array], name: str) -> Table:
    """The arrays of a file as a table: one of columns by name, or the only array."""
    lists = {key: array.squeeze() for key, array in arrays.items() if array.size > 1}
    roles = {key: ROLES.get(column_key(key)) for key in lists}
    unnamed = [key for key, role in roles.items() if role is None]
    if "point" not in roles.values() and len(unnamed) != 1:
        raise InputError(
            f"{name}: one variable must hold the points, got {', '.join(unnamed) or 'none'}; call it 'points'"
        )
    points = lists[next(key for key, role in roles.items() if role == ("point" if "point" in roles.values() else None))]
    if points.ndim > 2 or points.size > _MOST_ENTRIES:
        raise InputError(
            f"{name}: the points must be a list or a matrix of up to {MAX_POINTS} rows, got shape {points.shape}"
        )
    rows = _cells(points.T if points.ndim == 2 and len(points) < min(points.shape[1], 5) else points)
    others = {role: lists[key] for key, role in roles.items() if role in ("imag", "probability", "labels")}
    if not others:
        return Table(name, None, 0, rows, list(range(1, len(rows) + 1)))
    if len(rows[0]) > 2:
        raise InputError(f"{name}: the points have {len(rows[0])} dimensions; {MORE_DIMENSIONS}")
    header = ["point", "imag"][: len(rows[0])]
    for role, values in others.items():
        cells = _cells(values if len(values) == len(rows) else values.T)
        if len(cells) != len(rows) or values.ndim > 2:
            raise InputError(f"{name}: there are {len(rows)} points, but the {role} have the shape {values.shape}")
        rows = [row + ["".join(more)] for row, more in zip(rows, cells, strict=True)]
        header.append(str(role))
    return Table(name, header, 0, rows, list(range(1, len(rows) + 1)))


def _cells(values: Array) -> list[list[str]]:
    return [[repr(value).removesuffix(".0") for value in row] for row in values.reshape(len(values), -1).tolist()]


def _probabilities(table: Table, column: int) -> FloatArray:
    values = np.array([table.number(row, column).real for row in range(len(table.rows))])
    for value, line in zip(values, table.lines, strict=True):
        if not 0 <= value <= 1:
            raise table.error(line, f"a probability must be from 0 to 1, got {value:g}")
    # MATLAB and spreadsheets round what they save. Forgive what the printed digits explain, up to 0.2 %.
    digits = [len(re.sub(r"\D|[eE].*", "", row[column]).lstrip("0")) for row in table.rows]
    last_place = 10.0 ** (np.floor(np.log10(np.maximum(values, 1e-300))) + 1 - digits)
    total = values.sum()
    return values / total if 1e-13 < abs(total - 1) <= min(last_place.sum() / 2, 2e-3) else values


def save_constellation(constellation: Constellation, path: PathLike) -> None:
    """Write the points (at unit power) with probabilities and labels as CSV, for `load_constellation` to read exactly.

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
    lines = [[*columns, "probability"], *(list(map(repr, row)) for row in rows)]
    if constellation.labels is not None:
        words = ["bits", *("".join(map(str, bits)) for bits in constellation.labels.tolist())]
        lines = [[*line, word] for line, word in zip(lines, words, strict=True)]
    write_file(path, "".join(",".join(line) + "\n" for line in lines))
