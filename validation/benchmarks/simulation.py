"""Speed and memory of the simulator and the list decoder.

python -m validation.benchmarks.simulation
"""

import time
from functools import partial

import numpy as np

from exitlab import Link, Waveform, detect, simulate
from exitlab.coding import predicted_code
from validation.benchmarks.timing import fft_floor, paired, peak_megabytes, report, seconds

OPTICAL = (Link("64-ASK-0.2"), 33.5)
ELECTRICAL = (Link("64-ASK-0.2", "electrical"), 15.0)


def iteration_seconds(link: Link, snr_db: float, blocks: int = 16, block_length: int = 2048) -> float:
    """A whole call of `simulate` on one core, over the iterations that it ran."""
    start = time.perf_counter()
    iterations = simulate(link, snr_db, 1, blocks, block_length, workers=1).total_iterations
    return (time.perf_counter() - start) / iterations


def memory(blocks: int, block_length: int) -> float:
    """The peak in MB."""
    return peak_megabytes(
        f"import exitlab; exitlab.simulate(exitlab.Link('4-PAM'), 30, 1, {blocks}, {block_length}, workers=1)"
    )


def decoding() -> None:
    """One frame of the paper's code, near its threshold."""
    link = Link("32-ASK-0.2")
    snr_db = 28.4
    code = predicted_code(link, 4.2)
    sent = code.encode(np.random.default_rng(0).integers(2, size=code.data_bits))
    y = Waveform(link, code.block_length).transmit(
        link.constellation.points[sent] * np.sqrt(link.power(snr_db)), seed=1
    )
    metrics = detect(y, link, snr_db).log_posteriors
    report(
        "list decoding a frame over detecting it",
        seconds(partial(code.decode, metrics)) / seconds(partial(detect, y, link, snr_db)),
        high=1,
    )


def main() -> None:
    """Print each figure."""
    for name, case, target in (("optical", OPTICAL, 4), ("electrical", ELECTRICAL, 10)):
        iteration_seconds(*case, 1)  # loads the kernels
        report(
            f"floors an iteration, {name}, M = 64",
            paired(partial(iteration_seconds, *case), partial(fft_floor, 1)),
            high=target,
        )
    one, two = (partial(seconds, partial(simulate, *OPTICAL, 1, 64, workers=workers), 1) for workers in (1, 2))
    report("two workers over one, 64 blocks", paired(one, two), low=1.7)
    growth = paired(partial(iteration_seconds, *OPTICAL, 2, 20_480), partial(iteration_seconds, *OPTICAL), 3)
    report("time an iteration at 10 times the length (n log n gives 12.8)", growth)
    base, short, long = (memory(2, length) for length in (64, 20_480, 204_800))
    report("memory above the interpreter's at 10 times the length", (long - base) / (short - base))
    report("memory for 2000 blocks over 200", memory(2000, 64) / memory(200, 64), high=1.05)
    decoding()


if __name__ == "__main__":
    main()
