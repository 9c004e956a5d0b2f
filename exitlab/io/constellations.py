"""Constellations in tables, .npy files and MAT-files."""

import os
import re
from pathlib import Path

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import Array, FloatArray
from exitlab.base.errors import InputError
from exitlab.io.arrays import is_array_file, read_arrays
from exitlab.io.files import PathLike, read_text, write_file
from exitlab.io.tables import Table, column_key, is_number, parse_table
from exitlab.model.constellation import MAX_POINTS, Constellation

LIMIT_MB = 1
_NAMES = {
    "point": "point points x amplitude amplitudes level levels value values real re i inphase symbol symbols x1",
    "imag": "imag im imaginary q quadrature y x2",
    "probability": "probability probabilities prob probs p px pmf",
    "labels": "label labels bits bitlabel bitlabels gray mapping",
    "ignored": "index name note notes comment",
}
_MORE_DIMENSIONS = (
    "exitlab takes one or two dimensions, since its link has one polarisation and detects each symbol alone"
)
_MOST_ENTRIES = 20 * MAX_POINTS
_ROUGH_SUM = 0.02
"""A column can be probabilities if it lies from 0 to 1 and sums to 1 within this."""
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}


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
        else parse_table(read_text(path, LIMIT_MB), name, _ROLES)
    )
    if not table.header and (
        len(table.rows) == 1
        or (len(table.rows) <= 4 and len(table.rows[0]) > max(len(table.rows) + 1, 3) and not _has_bit_columns(table))
    ):
        columns = [list(column) for column in zip(*table.rows, strict=True)]
        table = Table(table.name, None, 0, columns, table.lines[:1] * len(columns))
    if len(table.rows) > MAX_POINTS:
        raise table.error(table.lines[MAX_POINTS], f"more than the limit of {MAX_POINTS} points")
    column, label_columns = _named_columns(table, table.header) if table.header else _guessed_columns(table)
    labels = _labels(table, label_columns)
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


def _array_table(arrays: dict[str, Array], name: str) -> Table:
    """The arrays of a file as a table: one of columns by name, or the only array."""
    lists = {key: array.squeeze() for key, array in arrays.items() if array.size > 1}
    roles = {key: _ROLES.get(column_key(key)) for key in lists}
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
        raise InputError(f"{name}: the points have {len(rows[0])} dimensions; {_MORE_DIMENSIONS}")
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


def _named_columns(table: Table, header: list[str]) -> tuple[dict[str, int], list[int]]:
    """The column of each role, and those of the labels."""
    found: dict[str, int] = {}
    bits = []
    for index, title in enumerate(header):
        key = column_key(title)
        role = _ROLES.get(key) if key else "ignored"
        is_numeric = any(is_number(row[index]) for row in table.rows)
        if re.fullmatch(r"(b|bit)\d+", key):
            bits.append(index)
        elif role is None and is_numeric:  # a column of remarks is harmless, but one of numbers may matter
            if re.fullmatch(r"z|w|x[34]|[iq][2y]|y[iq]", key):
                raise table.error(table.header_line, f"{checks.show(title)} is a third dimension; {_MORE_DIMENSIONS}")
            hint = checks.nearest(key, _ROLES) or "; use point or real and imag, probability and label"
            raise table.error(table.header_line, f"unknown column {checks.show(title)}{hint}")
        elif (
            role is None or role == "ignored" or (role == "labels" and not any(_word(row[index]) for row in table.rows))
        ):
            continue
        elif found.setdefault(role, index) != index:
            raise table.error(table.header_line, f"'{header[found[role]]}' and '{title}' are both the {role}")
    if "point" not in found:
        raise table.error(table.header_line, "there is no column 'point' or 'real'")
    return found, [found["labels"]] if "labels" in found else bits


def _word(cell: str) -> str:
    """The digits of a label, or nothing if the cell is not one."""
    digits = re.sub(r"^0b|[\s'\[\],]|\.0*$", "", cell.lower())
    return digits if digits.isascii() and digits.isdecimal() and len(digits) < 20 else ""


def _has_bit_columns(table: Table) -> bool:
    return bool(_bit_columns(table, list(range(len(table.rows[0])))))


def _bit_columns(table: Table, candidates: list[int]) -> list[int]:
    """Neighbouring columns of zeros and ones, at either end, that together give each row a word of its own."""
    count = (len(table.rows) - 1).bit_length()
    for run in (candidates[-count:], candidates[:count]) if len(candidates) > count > 1 else ():
        words = {tuple(_word(row[index]) for index in run) for row in table.rows}
        if len(words) == len(table.rows) and {bit for word in words for bit in word} == {"0", "1"}:
            return run
    return []


def _numbers_the_rows(table: Table, index: int) -> bool:
    """Whether a column holds different words of bits of one length, or each whole number from 0 or 1 on."""
    words = [_word(row[index]) for row in table.rows]
    if not all(words) or len(set(words)) < len(words):
        return False
    is_binary = set("".join(words)) <= {"0", "1"} and len(words) > 2
    return is_binary or sorted(map(int, words)) in (list(range(len(words))), list(range(1, len(words) + 1)))


def _can_be_probabilities(table: Table, index: int) -> bool:
    values = np.array([table.number(row, index, complex_allowed=True) for row in range(len(table.rows))])
    return bool(not values.imag.any() and values.real.min() >= 0 and abs(values.real.sum() - 1) < _ROUGH_SUM)


def _guessed_columns(table: Table) -> tuple[dict[str, int], list[int]]:
    """The same for a table without a header."""
    left = list(range(len(table.rows[0])))
    found = {}
    if len(left) > 1 and _can_be_probabilities(table, left[-1]):
        found["probability"] = left.pop()
    labels = _bit_columns(table, left)
    left = [index for index in left if index not in labels]
    is_complex = any(cell.rstrip(") ")[-1:] in "ijIJ" for row in table.rows for cell in row if cell)
    for end in (-1, 0):
        is_spare = len(left) > (1 if is_complex else 2) or (
            len(left) == 2 and any(re.match(r"0\d", row[left[end]]) for row in table.rows)
        )
        if is_spare and _numbers_the_rows(table, left[end]):
            labels = labels or [left[end]]  # beside labels, such a column is only an index
            left.pop(end)
    if len(left) > 1 and "probability" not in found and _can_be_probabilities(table, left[-1]):
        found["probability"] = left.pop()
    if len(left) > (1 if is_complex else 2):
        cause = f"{len(left)} columns are neither labels nor probabilities that sum to 1, so they are coordinates"
        raise table.error(table.lines[0], f"{cause}; {_MORE_DIMENSIONS}")
    if len(left) == 2 and not found and not labels:
        _refuse_doubtful_plane(table, *left)
    return found | dict(zip(("point", "imag"), left, strict=False)), labels


def _refuse_doubtful_plane(table: Table, first: int, second: int) -> None:
    """Two columns are I and Q, unless one looks like labels, or like probabilities with a slip."""
    imaginary = table.column(second)
    is_one_sided = (
        imaginary.min() >= 0 and imaginary.max() <= 1 and np.unique(table.column(first)).size == imaginary.size
    )
    if is_one_sided and imaginary.any():
        cause = f"column 2 may be probabilities, which must sum to 1 and not {imaginary.sum():.6g}, or imaginary parts"
        raise table.error(table.lines[0], f"{cause}; add the header 'point,probability' or 'real,imag'")
    if imaginary.size > 2 and (_numbers_the_rows(table, first) or _numbers_the_rows(table, second)):
        raise table.error(
            table.lines[0], "a column may be labels or coordinates; add a header such as 'label,point' or 'real,imag'"
        )


def _labels(table: Table, columns: list[int]) -> list[str] | list[int] | None:
    """Words of bits, even if a spreadsheet has dropped their first zeros, or whole numbers from 0 or from 1."""
    if not columns:
        return None
    words = ["".join(_word(row[index]) or "?" for index in columns) for row in table.rows]
    if set("".join(words)) <= {"0", "1"}:
        return words
    if "?" in "".join(words):
        raise table.error(
            table.lines[["?" in word for word in words].index(True)], "a label must be bits or a whole number"
        )
    numbers = list(map(int, words))
    counts_from_one = sorted(numbers) == list(range(1, len(numbers) + 1))
    return [number - counts_from_one for number in numbers]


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
