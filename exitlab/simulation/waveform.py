"""The link as waveforms: one cyclic block at two samples a symbol, built in the frequency domain."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft  # unlike numpy's, it keeps its plans

from exitlab.model import checks
from exitlab.model.arrays import Array, ComplexArray, FloatArray, abs2, floats
from exitlab.model.checks import InputError
from exitlab.model.link import Link, check_link
from exitlab.model.spectra import raised_cosine
from exitlab.simulation.jit import kernel

MIN_BLOCK_LENGTH, MAX_BLOCK_LENGTH = 8, 2**22


def check_block_length(block_length: object) -> int:
    """An even number of symbols within the limits."""
    length = checks.integer("block_length", block_length, MIN_BLOCK_LENGTH, MAX_BLOCK_LENGTH)
    if length % 2:
        raise InputError(f"block_length must be even, got {length}")
    return length


def _precoder_phases(precoder: int | ArrayLike, length: int) -> FloatArray:
    if np.ndim(precoder) == 0:
        rng = np.random.default_rng(checks.integer("the precoder's seed", precoder, 0))
        phases = rng.uniform(0, 2 * np.pi, length // 2 + 1)
        phases[[0, -1]] = np.pi * rng.integers(2, size=2)
        return phases
    phases = checks.real_array("the precoder's phases", precoder)
    if phases.shape != (length // 2 + 1,) or np.abs(np.sin(phases[[0, -1]])).max() > 1e-6:
        raise InputError(
            f"a real precoder has {length // 2 + 1} phases, the first and last a multiple of pi; "
            f"got shape {phases.shape}: {checks.show(phases.ravel()[:3].tolist())}"
        )
    return phases


@kernel
def _spread(half: ComplexArray, response: ComplexArray) -> ComplexArray:
    """The field's spectrum from the non-negative frequencies of real symbols."""
    n, spectrum = response.size // 2, np.empty_like(response)
    for k in range(n):
        value = half[k] if 2 * k <= n else half[n - k].conjugate()
        spectrum[k], spectrum[k + n] = response[k] * value, response[k + n] * value
    return spectrum


@kernel
def _fold(spectrum: ComplexArray, response: ComplexArray) -> ComplexArray:
    """The spectrum of A^H w / 2."""
    n = response.size // 2
    folded = np.empty(n, np.complex128)
    for k in range(n):
        folded[k] = 0.25 * (response[k].conjugate() * spectrum[k] + response[k + n].conjugate() * spectrum[k + n])
    return folded


@kernel
def _real_part(spectrum: ComplexArray) -> ComplexArray:
    """The non-negative frequencies of a signal's real part."""
    half = np.empty(spectrum.size // 2 + 1, np.complex128)
    for k in range(half.size):
        half[k] = 0.5 * (spectrum[k] + spectrum[-k].conjugate())
    return half


class CyclicOperator:
    """The `Operator` of a link, in the Fourier basis, and the noisy square law behind it. No checks."""

    def __init__(self, link: Link, phases: FloatArray) -> None:
        self.link, self.phases, n = link, phases, 2 * (phases.size - 1)
        frequency = np.abs(np.fft.ifftshift(np.arange(-n, n))) / n  # in units of the symbol rate
        dispersion = link.beta2_ps2_per_km * link.length_km / 2 * (2e-3 * np.pi * link.baud_gbd * frequency) ** 2
        precoding = np.tile(np.append(phases, -phases[-2:0:-1]), 2)
        self._response = 2 * np.sqrt(raised_cosine(frequency, link.rolloff)) * np.exp(1j * (precoding - dispersion))
        self.noise_band = floats(np.heaviside(np.round(link.gamma - frequency, 12), 0.5))

    def spectrum(self, samples: Array) -> ComplexArray:
        """The DFT."""
        return np.asarray(fft.fft(samples))

    def samples(self, spectrum: ComplexArray) -> ComplexArray:
        """Its inverse."""
        return np.asarray(fft.ifft(spectrum))

    def encode(self, symbols: Array) -> ComplexArray:
        """The spectrum of A x."""
        if symbols.dtype.kind == "c":
            return np.asarray(self._response * np.tile(fft.fft(symbols), 2))
        return _spread(fft.rfft(symbols), self._response)

    def match(self, spectrum: ComplexArray, complex_input: bool) -> Array:
        """A^H w / 2, or its real part."""
        folded = _fold(spectrum, self._response)
        return np.asarray(fft.ifft(folded) if complex_input else fft.irfft(_real_part(folded)))

    def receive(self, symbols: Array, rng: np.random.Generator) -> tuple[FloatArray, ComplexArray]:
        """y, and the noisy field W at the photodiode."""
        spectrum, link = self.encode(symbols), self.link
        if link.optical_noise:
            white = rng.standard_normal(2 * spectrum.size).view(np.complex128)
            spectrum += white * np.sqrt(spectrum.size * link.optical_noise * self.noise_band / 2)
        field = self.samples(spectrum)
        intensity = _filtered_intensity(spectrum) if link.anti_aliasing else abs2(field)
        return intensity + link.sigma * rng.standard_normal(field.size), field


def _filtered_intensity(spectrum: ComplexArray) -> FloatArray:
    """Square at four samples a symbol, where nothing aliases, and keep the band that two samples can hold."""
    n = spectrum.size // 2
    edge = spectrum[n : n + 1] / 2
    padded = np.concatenate([spectrum[:n], edge, np.zeros(2 * n - 1), edge, spectrum[n + 1 :]])
    return floats(np.fft.irfft(np.fft.rfft(abs2(2 * np.fft.ifft(padded)))[: n + 1]) / 2)


def cyclic_operator(link: Link, block_length: int, precoder: int | ArrayLike) -> CyclicOperator:
    """The operator for a precoder given by a seed or by its phases. A link without a precoder ignores it."""
    n = check_block_length(block_length)
    return CyclicOperator(link, _precoder_phases(precoder, n) if check_link(link).precoder else np.zeros(n // 2 + 1))


class Waveform:
    """The channel of one block of n symbols: y = |A x + optical noise|^2, filtered, plus electrical noise.

    A is the precoder, the root-raised-cosine pulse and the dispersion; A^H A = 2 I. Sample 2k is the centre of
    symbol k. `precoder` is a seed, or the phases of the n/2 + 1 non-negative frequencies; a link without a
    precoder ignores it.

    >>> waveform = Waveform(Link("4-ASK-1", length_km=0, precoder=False), block_length=8)
    >>> waveform.field(np.full(8, 3.0)).real.round(9)[:3].tolist()
    [3.0, 3.0, 3.0]
    """

    def __init__(self, link: Link, block_length: int = 2048, precoder: int | ArrayLike = 0) -> None:
        self._operator = cyclic_operator(link, block_length, precoder)
        self.link, self.block_length, self.precoder_phases = link, int(block_length), self._operator.phases

    def _checked(self, name: str, values: ArrayLike, per_symbol: int) -> Array:
        array, size = checks.finite_array(name, values), per_symbol * self.block_length
        if array.shape != (size,):
            raise InputError(f"{name} must be a list of {size} numbers for this block, got shape {array.shape}")
        return array

    def field(self, symbols: ArrayLike) -> ComplexArray:
        """A x: the 2n samples of the noiseless field. The symbols carry the power."""
        return self._operator.samples(self._operator.encode(self._checked("symbols", symbols, 1)))

    def adjoint(self, field: ArrayLike) -> ComplexArray:
        """A^H w."""
        return 2 * self._operator.match(self._operator.spectrum(self._checked("field", field, 2)), complex_input=True)

    def transmit(self, symbols: ArrayLike, seed: int | np.random.Generator | None = None) -> FloatArray:
        """The 2n samples that the receiver sees. Scale unit-power points by sqrt(link.power(snr_db)) first."""
        return self._operator.receive(self._checked("symbols", symbols, 1), np.random.default_rng(seed))[0]
