"""Which columns of a constellation's table hold the points, the probabilities and the labels."""

import re

import numpy as np

from exitlab.base import checks
from exitlab.io.tables import Table, column_key, is_number

_NAMES = {
    "point": "point points x amplitude amplitudes level levels value values real re i inphase symbol symbols x1",
    "imag": "imag im imaginary q quadrature y x2",
    "probability": "probability probabilities prob probs p px pmf",
    "labels": "label labels bits bitlabel bitlabels gray mapping",
    "ignored": "index name note notes comment",
}
MORE_DIMENSIONS = (
    "exitlab takes one or two dimensions, since its link has one polarisation and detects each symbol alone"
)
_ROUGH_SUM = 0.02
"""A column can be probabilities if it lies from 0 to 1 and sums to 1 within this."""
ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}


def named_columns(table: Table, header: list[str]) -> tuple[dict[str, int], list[int]]:
    """The column of each role, and those of the labels."""
    found: dict[str, int] = {}
    bits = []
    for index, title in enumerate(header):
        key = column_key(title)
        role = ROLES.get(key) if key else "ignored"
        is_numeric = any(is_number(row[index]) for row in table.rows)
        if re.fullmatch(r"(b|bit)\d+", key):
            bits.append(index)
        elif role is None and is_numeric:  # a column of remarks is harmless, but one of numbers may matter
            if re.fullmatch(r"z|w|x[34]|[iq][2y]|y[iq]", key):
                raise table.error(table.header_line, f"{checks.show(title)} is a third dimension; {MORE_DIMENSIONS}")
            hint = checks.nearest(key, ROLES) or "; use point or real and imag, probability and label"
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


def has_bit_columns(table: Table) -> bool:
    """Whether some columns of single bits label the rows."""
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


def guessed_columns(table: Table) -> tuple[dict[str, int], list[int]]:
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
        raise table.error(table.lines[0], f"{cause}; {MORE_DIMENSIONS}")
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


def read_labels(table: Table, columns: list[int]) -> list[str] | list[int] | None:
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
