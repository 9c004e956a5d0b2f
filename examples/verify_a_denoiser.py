"""Check a new denoiser, find its bugs and fix them. Needs the `verify` extra.

The model: W ~ CN(p, variance), and y = |W|^2 is seen without noise.
"""

from typing import Any

import numpy as np
from scipy import special

from exitlab import verify


def first_draft(y: Any, p: Any, variance: float) -> tuple[Any, Any]:
    """Copied from a derivation for real noise, whose exponent has 2 * variance."""
    x = np.sqrt(y) * np.abs(p) / variance
    ratio = special.i1(x) / special.i0(x)
    return np.sqrt(y) * ratio * np.exp(1j * np.angle(p)), y * (1 - ratio**2)


def second_draft(y: Any, p: Any, variance: float) -> tuple[Any, Any]:
    """The first counterexample is so small that it can be checked by hand: the argument lacks a factor of 2."""
    return first_draft(y, p, variance / 2)


def fixed(y: Any, p: Any, variance: float) -> tuple[Any, Any]:
    """What is left is NaN at large arguments: I0 and I1 overflow, although their ratio is below 1."""
    x = 2 * np.sqrt(y) * np.abs(p) / variance
    ratio = special.i1e(x) / special.i0e(x)
    return np.sqrt(y) * ratio * np.exp(1j * np.angle(p)), y * (1 - ratio**2)


for draft in (first_draft, second_draft):
    print(f"\n{draft.__name__}: {draft.__doc__}")
    failures = [check for check in verify.check_output_denoiser(draft, raise_on_failure=False) if not check.passed]
    print(f"{len(failures)} checks fail. The first:\n{failures[0]}")

print(f"\nfixed: {fixed.__doc__}")
# Inside pytest, this one line is the whole test: a failure raises an AssertionError.
print(*verify.check_output_denoiser(fixed), sep="\n")
