"""Polar codes as JSON files."""

import json
import os
from typing import Any

import numpy as np

from exitlab.coding.polar import PolarCode, check_shape
from exitlab.io.documents import parse_document
from exitlab.io.files import PathLike, read_text, write_file
from exitlab.model import checks
from exitlab.model.checks import InputError

FORMAT_VERSION = 1
LIMIT_MB = 16


def code_to_dict(code: PolarCode) -> dict[str, Any]:
    """For each stage and level, the unfrozen positions as hexadecimal text, first position in the highest bit."""
    return {
        "format_version": FORMAT_VERSION,
        "kind": "polar_code",
        "length": code.information.shape[2],
        "crc_bits": code.crc_bits,
        "data_bits": code.data_bits,
        "information": [[np.packbits(level).tobytes().hex() for level in stage] for stage in code.information],
    }


def save_code(code: PolarCode, path: PathLike) -> None:
    """Write a code."""
    write_file(path, json.dumps(code_to_dict(code), indent=1) + "\n")


def _information(document: dict[str, Any]) -> Any:
    length, stages = checks.integer("length", document.get("length"), 2), document.get("information")
    try:
        packed = np.array([[list(bytes.fromhex(level)) for level in stage] for stage in stages or ()], np.uint8)
    except (TypeError, ValueError):
        packed = np.zeros(0, np.uint8)
    if packed.ndim != 3 or packed.shape[2] != (length + 7) // 8:
        raise InputError(f"information must list {length} bits as hexadecimal text for each stage and level")
    check_shape(packed.shape[0], packed.shape[1], length)
    return np.unpackbits(packed, axis=2, count=length)


def load_code(path: PathLike) -> PolarCode:
    """Read a code."""
    name = os.fspath(path)
    document = parse_document(read_text(path, LIMIT_MB), name, FORMAT_VERSION)
    try:
        if document.get("kind") != "polar_code":
            raise InputError(f"kind must be 'polar_code', got {checks.show(document.get('kind'))}")
        code = PolarCode(_information(document), document.get("crc_bits", "missing"))
        if code.data_bits != document.get("data_bits"):
            raise InputError(
                f"data_bits is {checks.show(document.get('data_bits'))}, but information has room for {code.data_bits}"
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return code
