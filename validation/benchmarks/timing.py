"""Measuring. Times are the least of several repeats, which a busy machine disturbs least."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.fft


def seconds(function: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of some calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def fft_floor(repeats: int = 5) -> float:
    """The seconds for a complex FFT pair of length 4096 and a real pair of length 2048, in the faster of two libraries.

    It is a mean over 500, since a single call would catch a quiet moment that no longer run can have.
    """
    field = np.ones(4096, complex)
    symbols = np.ones(2048)

    def pairs(fft: Any) -> None:
        for _ in range(500):
            fft.ifft(fft.fft(field))
            fft.irfft(fft.rfft(symbols))

    return min(seconds(partial(pairs, fft), repeats) for fft in (np.fft, scipy.fft)) / 500


def paired(first: Callable[[], float], second: Callable[[], float], rounds: int = 5) -> float:
    """The median ratio of two times, taken in turn so that both see the same load on the machine."""
    return float(np.median([first() / second() for _ in range(rounds)]))


def peak_megabytes(script: str) -> float:
    """The peak resident memory of a fresh interpreter that runs the script, on Linux."""
    tail = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(subprocess.check_output([sys.executable, "-c", script + tail]).split()[-1]) / 1024


def process(*arguments: str, **environment: str) -> None:
    """Run a fresh interpreter quietly."""
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment)


def report(what: str, value: float, low: float = 0.0, high: float = np.inf) -> None:
    """Print a figure beside its target."""
    target = f"at least {low:g}" if low else f"at most {high:g}" if high < np.inf else ""
    print(f"{what:<74} {value:10.3g}  {target:<14} {'' if low <= value <= high else 'MISSED'}", flush=True)
