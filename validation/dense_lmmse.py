"""The error of the closed-form alpha2 and beta2 against dense matrices.

python -m validation.dense_lmmse
"""

from exitlab import Link
from exitlab.verify.formula_checks import dense_comparisons
from validation.studies import show


def main() -> None:
    """The larger relative error of the two, for a cyclic block and for the Toeplitz noise of a free one."""
    for toeplitz in (False, True):
        print("Toeplitz noise" if toeplitz else "circulant noise")
        rows = []
        for rolloff in (0.0, 0.01, 0.25, 1.0):
            found = {n: dense_comparisons(Link(rolloff=rolloff), n, toeplitz=toeplitz) for n in (16, 64, 256, 1024)}
            rows.append({"roll-off": rolloff} | {f"n = {n}": max(c.error for c in pair) for n, pair in found.items()})
        show(rows)


if __name__ == "__main__":
    main()
