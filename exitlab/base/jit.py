"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {
    # Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    # A kernel holds its own copy of those that it calls. Otherwise a process that compiles it and one that loads it
    # link to copies that round differently, and a seed's result depends on which of them ran a block.
    "forceinline": True,
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk if any cache directory is writable."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it, so that the loop around the call can vectorise."""
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))
