"""Captured waveforms, the symbols that were sent, and LLRs."""

import io
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import Array, FloatArray, IntArray, floats
from exitlab.base.errors import InputError
from exitlab.io.arrays import choose_array, is_array_file, read_arrays
from exitlab.io.files import PathLike, read_text, write_file
from exitlab.io.tables import Table, column_key, parse_table
from exitlab.model.constellation import Constellation

ARRAY_LIMIT_MB = 1024
TEXT_LIMIT_MB = 128
_SECONDS = {
    "time": 1,
    "t": 1,
    "times": 1,
    "ts": 1,
    "second": 1,
    "seconds": 1,
    "timeus": 1e-6,
    "timens": 1e-9,
    "timeps": 1e-12,
}
_VALUES = (
    "y",
    "sample",
    "samples",
    "value",
    "voltage",
    "volts",
    "ampl",
    "amplitude",
    "ch1",
    "symbol",
    "symbols",
    "index",
    "level",
)
_EVEN_TIMES = 0.51
"""Printed times may stray from an even grid by this share of a step, by rounding."""
_ON_A_POINT = 0.02
_UNKNOWN = -1


class Capture(NamedTuple):
    """The samples of a file, and their rate in GSa/s if it has a column of times."""

    samples: FloatArray
    sample_rate_ghz: float | None


def _columns(path: PathLike, variable: str | None) -> tuple[Array, float]:
    """A matrix of one or two columns, and the seconds in a unit of its first one."""
    name = os.fspath(path)
    if is_array_file(path):
        values = np.atleast_1d(choose_array(read_arrays(path, ARRAY_LIMIT_MB), variable, name).squeeze())
        if values.ndim > 2 or (values.ndim == 2 and min(values.shape) > 2):
            raise InputError(f"{name}: the array must be one list, or times and values; got shape {values.shape}")
        return (values.T if len(values) == 2 else values).reshape(max(values.shape), -1), 1.0
    table = parse_table(read_text(path, TEXT_LIMIT_MB), name, [*_SECONDS, *_VALUES, column_key(variable or "y")])
    if len(table.rows) == 1:
        table = Table(name, None, 0, [[cell] for cell in table.rows[0]], table.lines * len(table.rows[0]))
    chosen = list(range(len(table.rows[0])))
    keys = [column_key(title) for title in table.header or ()]
    if variable is not None:
        wanted = (table.header or []).index(checks.choice(f"{name}: the column", variable, table.header or ()))
        chosen = [index for index, key in enumerate(keys) if key in _SECONDS][:1] + [wanted]
    elif keys:
        chosen.sort(key=lambda index: keys[index] not in _SECONDS)
        if all(key in _SECONDS for key in keys):
            raise table.error(table.header_line, "there is a column of times, but none of values")
    if len(chosen) > 2:
        raise table.error(table.header_line or table.lines[0], f"there are {len(chosen)} columns; name the one to read")
    values = np.array(
        [[table.number(row, index, complex_allowed=True) for index in chosen] for row in range(len(table.rows))]
    )
    return values, _SECONDS.get(keys[chosen[0]], 1.0) if keys else 1.0


def load_capture(path: PathLike, variable: str | None = None) -> Capture:
    r"""Read a captured waveform from a table, a .npy file or a MAT-file.

    Args:
        path: The file. It holds a list of samples, or two columns of times in seconds and samples.
        variable: The name of the variable or of the column, if there are several.

    Returns:
        A named tuple of `samples` and `sample_rate_ghz`, which is None if the file has no times.

    Raises:
        InputError: If the file cannot be read or understood, or its times are not evenly spaced.

    Examples:
        >>> _ = Path("scope.csv").write_text("Time (ps),Voltage\n0,0.1\n4,0.3\n8,0.2\n")
        >>> round(load_capture("scope.csv").sample_rate_ghz)
        250
    """
    columns, seconds = _columns(path, variable)
    name = os.fspath(path)
    values = checks.real_array(f"{name}: a sample", columns, -1e100, 1e100)
    if values.shape[1] == 1:
        return Capture(values[:, 0], None)
    times = values[:, 0]
    step = (times[-1] - times[0]) / max(times.size - 1, 1)
    if step < 1e-100 or np.abs(times - times[0] - step * np.arange(times.size)).max() > _EVEN_TIMES * step:
        raise InputError(
            f"{name}: the first of two columns must be evenly rising times; otherwise name the column to read"
        )
    return Capture(floats(values[:, 1]), float(1e-9 / (step * seconds)))


def load_symbols(path: PathLike, constellation: Constellation) -> IntArray:
    """Indices of points with -1 for an unknown symbol, or the points themselves in any unit and with any offset."""
    columns, _ = _columns(path, None)
    values = checks.finite_array(
        f"{os.fspath(path)}: a symbol", columns[:, 0] + 1j * columns[:, 1] if columns.shape[1] == 2 else columns[:, 0]
    )
    is_bipolar = set(np.unique(values)) == {-1, 1}
    if np.isin(values, np.arange(_UNKNOWN, constellation.size)).all() and not is_bipolar:
        return values.real.astype(np.int64)
    levels, level = np.unique(values, return_inverse=True)
    if levels.size == constellation.size:
        if not constellation.is_complex and not np.iscomplexobj(levels):
            return level.astype(np.int64)
        ours, theirs = ((each - each.mean()) / each.std() for each in (constellation.points, levels))
        distances = np.abs(theirs[:, None] - ours)
        if distances.min(axis=1).max() < _ON_A_POINT:
            return np.asarray(distances.argmin(axis=1)[level], np.int64)
    raise InputError(
        f"{os.fspath(path)}: the symbols must be indices from 0 to {constellation.size - 1} with -1 for unknown, or "
        f"the "
        f"{constellation.size} levels of {constellation.name}; got {levels.size} other values"
    )


def save_llrs(llrs: FloatArray, path: PathLike) -> None:
    """Write a row of LLRs for each symbol, as .npy, as .mat or else as CSV."""
    content = io.BytesIO()
    ending = Path(path).suffix.lower()
    if ending == ".npy":
        np.save(content, llrs)
    elif ending == ".mat":
        from scipy.io import savemat

        savemat(content, {"llrs": llrs})
    else:
        header = ",".join(f"llr_{bit + 1}" for bit in range(llrs.shape[1]))
        np.savetxt(content, llrs, "%.6g", ",", header=header, comments="")
    write_file(path, content.getvalue())
