"""Fitting a campaign into the memory that there is."""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

from exitlab.base.errors import Caution, InputError

_BYTES_A_SYMBOL = 1400
"""GVAMP's peak, measured on the most demanding link, with a quarter to spare."""
_BYTES_A_POINT = 64
"""Log likelihoods of every point take this for each symbol and point, with their temporary copies."""
_BYTES_A_STATE = 8
_BYTES_A_PATH = 24
"""For each symbol: a double for each state of a trellis, and the LLRs, bits and labels of a list decoder's path."""
_BYTES_A_WORKER = 60 * 2**20
"""What a forked worker does not share with its parent."""
_LIMITS = (("memory.max", "memory.current"), ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes"))


class Footprint(NamedTuple):
    """What a worker holds: a block's symbols, and for each of them so many likelihoods, states and paths."""

    block_length: int = 0
    points: int = 0
    states: int = 0
    paths: int = 0

    @property
    def bytes_a_symbol(self) -> int:
        """At the peak."""
        tables = _BYTES_A_POINT * self.points + _BYTES_A_STATE * self.states + _BYTES_A_PATH * self.paths
        return _BYTES_A_SYMBOL + tables


def _number_in(path: str, key: str = "") -> int | None:
    """The first whole number after a key in a file of the system, if there is one."""
    try:
        return int(Path(path).read_text().split(key)[-1].split()[0] if key else Path(path).read_text())
    except (OSError, ValueError, IndexError):
        return None


def _shared_bytes() -> float:
    """What all workers together may take: the machine's free memory, and a container's limit."""
    free_kb = _number_in("/proc/meminfo", "MemAvailable:")
    room = [float("inf") if free_kb is None else 1024.0 * free_kb]
    for limit, used in ((_number_in(f"/sys/fs/cgroup/{name}") for name in names) for names in _LIMITS):
        cached = _number_in("/sys/fs/cgroup/memory.stat", "\nfile ") or _number_in(
            "/sys/fs/cgroup/memory/memory.stat", "total_cache "
        )
        if limit is not None and used is not None:
            room.append(limit - used + (cached or 0))
    return min(room)


def _own_bytes() -> float:
    """What one process may still take under its limit on address space."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return float("inf") if limit < 0 else limit - 1024.0 * (_number_in("/proc/self/status", "VmSize:") or 0)


def fit_workers(workers: int, footprint: Footprint) -> int:
    """As many of the workers as the memory holds. Where the system does not say what it has, all of them."""
    block_length = footprint.block_length
    need = footprint.bytes_a_symbol * block_length + _BYTES_A_WORKER
    shared = _shared_bytes()
    room = min(shared, _own_bytes())
    if need > room:
        longest = max(int(room - _BYTES_A_WORKER) // footprint.bytes_a_symbol // 2 * 2, 0)
        raise InputError(
            f"a block of {block_length} symbols needs about {need / 2**20:.0f} MB of memory, and "
            f"{max(room, 0) / 2**20:.0f} MB "
            f"are free; reduce block_length to {longest} or less, and take more blocks"
        )
    if workers * need <= shared:
        return workers
    fitting = int(shared // need)
    warnings.warn(f"The memory holds {fitting} of {workers} workers at this block length.", Caution, stacklevel=2)
    return fitting
