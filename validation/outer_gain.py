"""The net coding gain of the outer code, from its measured waterfall.

python -m validation.outer_gain

The share of words that fail is measured at several rates of independent bit errors. It follows a normal distribution's
tail, since a word fails when it has too many errors, and that line is extended to an output BER of 1e-15.
"""

import numpy as np
from scipy import special

from exitlab.coding import bch
from exitlab.simulation.campaign import Record
from validation.studies import resumable_map, show

ERROR_RATES = np.arange(4.5e-3, 5.25e-3, 1e-4)
WORDS = 150
TARGET = 1e-15
_USABLE = (0.005, 0.95)


def word(index: int) -> Record:
    """Decode one word. The code is linear, so it is the word of zeros."""
    errors = np.random.default_rng([2, index]).random((bch.LENGTH, bch.LENGTH)) < ERROR_RATES[index // WORDS]
    return {"ber": float(bch.product_decode(errors.astype(np.uint8))[0].mean())}


def gain_db(error_rate: float) -> float:
    """The net coding gain at the target, if the code corrects this input BER."""
    code_rate = (bch.DATA_BITS / bch.LENGTH) ** 2
    return float(20 * np.log10(special.ndtri(TARGET) / special.ndtri(error_rate)) + 10 * np.log10(code_rate))


def main() -> None:
    """Print the waterfall and the gain."""
    records = resumable_map("outer-gain", word, ERROR_RATES.size * WORDS)
    left = np.reshape([record["ber"] for record in records], (-1, WORDS))
    failed = np.mean(left > 0, axis=1)
    show(
        [
            {"BER in": p, "words that fail": f, "BER out": b}
            for p, f, b in zip(ERROR_RATES, failed, left.mean(axis=1), strict=True)
        ]
    )
    usable = (_USABLE[0] < failed) & (failed < _USABLE[1])
    line = np.polyfit(special.ndtri(failed[usable]), ERROR_RATES[usable], 1)
    threshold = float(np.polyval(line, special.ndtri(TARGET / left[left > 0].mean())))
    print(f"an input BER of {threshold:.2e} gives {TARGET:g}: a net coding gain of {gain_db(threshold):.2f} dB")


if __name__ == "__main__":
    main()
