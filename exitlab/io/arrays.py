"""Numeric arrays from .npy files and MAT-files. Nothing else in them is unpacked, and no pickle is loaded."""

import ast
import math
import os
import re
import struct
import warnings
import zlib
from collections.abc import Iterator

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import Array
from exitlab.base.errors import InputError
from exitlab.io.files import PathLike, read_bytes, read_start

_NPY_MARK = b"\x93NUMPY"
_MAT_MARK = b"MATLAB "
_LONGEST_NPY_HEADER = 1000
_MAT_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_MAT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_IS_COMPLEX = 0x800
_MOST_VARIABLES = 1000
_DAMAGE = (
    ValueError,
    TypeError,
    KeyError,
    SyntaxError,
    StopIteration,
    MemoryError,
    RecursionError,
    struct.error,
    zlib.error,
)


def is_array_file(path: PathLike) -> bool:
    """Whether a file has the ending or the first bytes of one of these formats."""
    return os.fspath(path).lower().endswith(".npy") or read_start(path, 8).startswith((_NPY_MARK, _MAT_MARK))


def read_arrays(path: PathLike, limit_mb: int) -> dict[str, Array]:
    """The numeric arrays of a file by name, as floats or complex numbers. The limit holds unpacked too."""
    name = os.fspath(path)
    data = read_bytes(path, limit_mb)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name}: this MAT-file is HDF5; save it with save(..., '-v7')")
    try:
        arrays = dict(_from_mat(data, limit_mb * 2**20)) if data.startswith(_MAT_MARK) else {"array": _from_npy(data)}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except _DAMAGE:
        raise InputError(f"{name}: the file is damaged, or is neither a .npy file nor a MAT-file") from None
    arrays = {key: array for key, array in arrays.items() if array.size}
    if not arrays:
        raise InputError(f"{name}: the file holds no array of numbers; structs, cells and text are not read")
    with np.errstate(invalid="ignore", over="ignore"):
        return {key: array.astype(complex if array.dtype.kind == "c" else float) for key, array in arrays.items()}


def choose_array(arrays: dict[str, Array], wanted: str | None, name: str) -> Array:
    """The array of that name, or the only one with several entries."""
    if wanted is not None:
        return arrays[checks.choice(f"{name}: the variable", wanted, arrays)]
    lists = [key for key, array in arrays.items() if array.size > 1]
    if len(lists) != 1:
        raise InputError(
            f"{name}: one array of several numbers is needed, got {', '.join(lists) or 'none'}; name the variable"
        )
    return arrays[lists[0]]


def _from_npy(data: bytes) -> Array:
    if not data.startswith(_NPY_MARK):
        raise InputError("this is no .npy file; pickles and .npz archives are not read")
    length_format = "<H" if data[6:7] == b"\x01" else "<I"
    start = 8 + struct.calcsize(length_format)
    (length,) = struct.unpack_from(length_format, data, 8)
    if length > _LONGEST_NPY_HEADER:
        raise InputError(f"its header has {length} bytes, and the limit is {_LONGEST_NPY_HEADER}")
    with warnings.catch_warnings(action="ignore"):
        header = ast.literal_eval(data[start : start + length].decode("latin1"))
    if not isinstance(header["descr"], str) or not re.fullmatch(r"[<>|=]?[biufc]\d{1,2}", header["descr"]):
        raise InputError(
            f"the array must hold plain numbers, got {checks.show(header['descr'])}; pickles are not loaded"
        )
    values = np.frombuffer(data, header["descr"], offset=start + length)
    if values.size != math.prod(header["shape"]):
        raise InputError(
            f"its header promises the shape {checks.show(header['shape'])}, but it has {values.size} numbers"
        )
    return values.reshape(header["shape"], order="F" if header["fortran_order"] else "C")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each element of a MAT-file of level 5."""
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)]
            position += 8
        else:
            if position + 8 + size > len(data):
                raise ValueError("cut short")
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _from_mat(data: bytes, room: int) -> Iterator[tuple[str, Array]]:
    order = {b"IM": "<", b"MI": ">"}[data[_MAT_HEADER - 2 : _MAT_HEADER]]
    for count, (kind, content) in enumerate(_elements(memoryview(data)[_MAT_HEADER:], order)):
        if count == _MOST_VARIABLES:
            raise InputError(f"it has more than the limit of {_MOST_VARIABLES} variables")
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, room + 1)
            room -= len(unpacked)
            if room < 0:
                raise InputError("unpacked, it is larger than the limit on its size")
            kind, content = next(_elements(memoryview(unpacked), order))
        if kind != _MATRIX or not content:
            continue
        parts = _elements(content, order)
        (flags,) = struct.unpack_from(order + "I", next(parts)[1])
        if flags & 0xFF in _NUMERIC_CLASSES:
            shape = np.frombuffer(next(parts)[1], order + "i4")
            name = bytes(next(parts)[1]).decode("latin1")
            values = _numbers(next(parts), order)
            if flags & _IS_COMPLEX:
                values = values.astype(complex)
                values.imag = _numbers(next(parts), order)
            if name:
                yield name, values.reshape(shape, order="F")


def _numbers(element: tuple[int, memoryview], order: str) -> Array:
    return np.frombuffer(element[1], order + _MAT_TYPES[element[0]])
