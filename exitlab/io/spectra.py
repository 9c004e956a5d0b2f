"""Singular values from a file."""

import os

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import FloatArray
from exitlab.io.arrays import choose_array, is_array_file, read_arrays
from exitlab.io.files import PathLike, read_text
from exitlab.io.tables import parse_table

LIMIT_MB = 16
_KNOWN = ("singularvalue", "singularvalues", "value", "values", "s", "sigma")


def load_singular_values(path: PathLike) -> FloatArray:
    """One column or one row of numbers of at least 0."""
    if is_array_file(path):
        return checks.real_array(
            "a singular value", choose_array(read_arrays(path, LIMIT_MB), None, os.fspath(path)).squeeze(), 0
        )
    table = parse_table(read_text(path, LIMIT_MB), os.fspath(path), _KNOWN)
    width = len(table.rows[0])
    if width > 1 and len(table.rows) > 1:
        raise table.error(table.lines[0], f"singular values stand in one column or one row, got {width} columns")
    cells = [(row, column) for row in range(len(table.rows)) for column in range(width)]
    values = np.array([table.number(*cell).real for cell in cells])
    if values.min() < 0:
        line = table.lines[cells[values.argmin()][0]]
        raise table.error(line, f"a singular value must be at least 0, got {values.min():g}")
    return values
