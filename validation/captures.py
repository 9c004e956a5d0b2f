"""Captures made by code that shares nothing with the detector, against the cyclic simulation.

python -m validation.captures
"""

import time
import tracemalloc
from typing import Any

import numpy as np
from scipy import signal

import exitlab
from exitlab import Link
from exitlab.base.arrays import FloatArray, IntArray
from validation.studies import output, show

OVERSAMPLING = 8
_PULSE_SYMBOLS = 400
GAIN = -0.0123
OFFSET = 0.37


def _pulse(link: Link) -> Any:
    """The root-raised-cosine pulse after the fibre, from its Fourier integral."""
    edge = (1 + link.rolloff) / 2
    f = (np.arange(4000) + 0.5) / 4000 * edge
    amplitude = np.cos(np.pi / (2 * link.rolloff) * np.clip(f - (1 - link.rolloff) / 2, 0, None))
    phase = link.beta2_ps2_per_km * link.length_km / 2 * (2e-3 * np.pi * link.baud_gbd * f) ** 2
    t = np.arange(-_PULSE_SYMBOLS * OVERSAMPLING, _PULSE_SYMBOLS * OVERSAMPLING + 1) / OVERSAMPLING
    return np.cos(2 * np.pi * np.outer(t, f)) @ (amplitude * np.exp(-1j * phase)) * (2 * edge / f.size)


def make(
    link: Link, snr_db: float, count: int, samples_per_symbol: float, clock_ppm: float = 0
) -> tuple[FloatArray, IntArray]:
    """A record by linear convolution, with other symbols before and after, and the indices that were sent."""
    from scipy.interpolate import CubicSpline

    rng = np.random.default_rng(3)
    sent = rng.integers(link.constellation.size, size=count + 4096)
    symbols = link.constellation.points[sent] * np.sqrt(link.power(snr_db))
    if link.precoder:
        phases = exitlab.Waveform(link).precoder_phases
        symbols = np.fft.irfft(np.fft.rfft(symbols.reshape(-1, 2048)) * np.exp(1j * phases)).ravel()
    spikes = np.zeros(symbols.size * OVERSAMPLING)
    spikes[::OVERSAMPLING] = symbols
    field = signal.fftconvolve(spikes, _pulse(link), "same")
    if link.optical_noise:
        white = rng.normal(0, np.sqrt(OVERSAMPLING / 4), (field.size, 2)) @ [1, 1j]
        field += signal.fftconvolve(white, signal.firwin(4001, (1 + link.rolloff) / OVERSAMPLING), "same")
    current = np.abs(field) ** 2
    if link.rx_bandwidth_ghz:
        width = np.sqrt(np.log(2)) / (2 * np.pi * link.rx_bandwidth_ghz / link.baud_gbd) * OVERSAMPLING
        taps = signal.windows.gaussian(201, width)
        current = signal.fftconvolve(current, taps / taps.sum(), "same")
    step = OVERSAMPLING / samples_per_symbol / (1 + 1e-6 * clock_ppm)
    times = np.arange((2048 - 311.37) * OVERSAMPLING, (2048 + count + 100) * OVERSAMPLING, step)
    samples = CubicSpline(np.arange(current.size), current)(times)
    samples += link.sigma * np.sqrt(samples_per_symbol / 2) * rng.normal(size=samples.size)
    return GAIN * samples + OFFSET, sent[2048 : 2048 + count]


LANE = Link(
    "PAM4", "electrical", 0.2, 2, 106.25, beta2_ps2_per_km=3, precoder=False, extinction_ratio_db=6, rx_bandwidth_ghz=60
)
CASES = [
    (LANE, 9.5, 256 / 106.25),
    (Link("16-ASK-0.3", "electrical"), 10.0, 2.56),
    (Link("16-ASK-0.5", rolloff=0.05, precoder=False), 22.0, 3.1),
    (Link("8-PAM", "electrical", 0.1, 1, precoder=False), 10.0, 2.2),
]


def main() -> None:
    """Print the rates, and the growth of time and memory."""
    rows = []
    for link, snr_db, density in CASES:
        samples, sent = make(link, snr_db, 16384, density, clock_ppm=20)
        found = exitlab.detect_capture(
            samples, link.replace(length_km=1.2 * link.length_km), sent, sample_rate_ghz=density * link.baud_gbd
        )
        cyclic = exitlab.simulate(link.replace(adc_filter="anti-aliasing"), snr_db, 1).rate[0]
        estimated = {key: getattr(found, key) for key in ("snr_db", "clock_ppm")} | {"km": found.link.length_km}
        rows.append({"link": link.label, "SNR": snr_db, "capture": found.rate, "cyclic": cyclic} | estimated)
        if link == LANE:
            exitlab.plotting.save_figure(exitlab.plotting.capture_figure(found), output("capture.png"))
    show(rows)
    costs = []
    for count in (20_480, 204_800):
        samples, sent = make(LANE, 9.5, count, 2.5)
        tracemalloc.start()
        start = time.process_time()
        exitlab.detect_capture(samples, LANE, sent, sample_rate_ghz=2.5 * LANE.baud_gbd)
        costs.append((time.process_time() - start, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    print(
        "at ten times the length: {:.1f} times the time, {:.1f} times the memory".format(*np.divide(costs[1], costs[0]))
    )


if __name__ == "__main__":
    main()
