"""Measured frequency responses in tables."""

import os

from exitlab.base.errors import InputError
from exitlab.io.files import PathLike, read_text
from exitlab.io.tables import column_key, parse_table
from exitlab.model.filters import Response

LIMIT_MB = 8
_PER_GHZ = {"ghz": 1.0, "mhz": 1e3, "hz": 1e9}
_FREQUENCIES = {stem + unit: scale for stem in ("frequency", "freq", "f") for unit, scale in _PER_GHZ.items()}
_GAINS = ("gaindb", "magnitudedb", "magdb", "s21db", "responsedb", "db")
_PHASES = ("phasedeg", "phasedegrees", "s21deg")


def load_response(path: PathLike) -> Response:
    r"""Read a frequency response from a table of `frequency_ghz`, `gain_db` and, optionally, `phase_deg`.

    The frequency may also be `frequency_mhz` or `frequency_hz`. A table without a header has these columns in this
    order, in GHz.

    Args:
        path: The file.

    Returns:
        The response, for `tx_response` or `rx_response` of a `Link`.

    Raises:
        InputError: If the file cannot be read or understood. The message names the line.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("s21.csv").write_text("Frequency (GHz),S21 (dB)\n0,0\n60,-3\n120,-12\n")
        >>> load_response("s21.csv")
        <Response at 3 frequencies up to 120 GHz>
    """
    table = parse_table(read_text(path, LIMIT_MB), os.fspath(path), [*_FREQUENCIES, *_GAINS, *_PHASES])
    keys = [
        column_key(title) for title in table.header or ("frequency_ghz", "gain_db", "phase_deg")[: len(table.rows[0])]
    ]
    found = [[index for index, key in enumerate(keys) if key in names] for names in (_FREQUENCIES, _GAINS, _PHASES)]
    if [len(indices) for indices in found] not in ([1, 1, 0], [1, 1, 1]) or sum(map(len, found)) < len(table.rows[0]):
        cause = "a response has the columns frequency_ghz, gain_db and, optionally, phase_deg"
        raise table.error(
            table.header_line or table.lines[0], f"{cause}; got {', '.join(table.header or table.rows[0])}"
        )
    frequency, *others = (table.column(indices[0]) for indices in found if indices)
    try:
        return Response(frequency / _FREQUENCIES[keys[found[0][0]]], *others)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
