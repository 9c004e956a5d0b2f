"""The extended BCH(1020, 988) code, and its product with itself.

The generator is m1(x) m3(x) m5(x) (x^2 + 1) over GF(2^10) with x^10 + x^3 + 1: three errors are corrected, and the
parities of the even and the odd positions expose most miscorrections. Bit i of a word is the coefficient of
x^(1019 - i), so the data come first. A word's syndrome is packed as S1, S3, S5 and those two parities in 32 bits.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import BitArray, IntArray
from exitlab.base.jit import kernel
from exitlab.coding.bits import check_bits

LENGTH = 1020
DATA_BITS = 988
CORRECTS = 3
_ORDER = 1023
"""The non-zero elements of GF(2^10), and a mask of ten bits."""
_FIELD_POLYNOMIAL = 0b10000001001
_PARITY_BITS = LENGTH - DATA_BITS


class _Tables(NamedTuple):
    powers: IntArray
    logs: IntArray
    syndromes: IntArray
    parities: IntArray


@cache
def _tables() -> _Tables:
    powers = np.ones(_ORDER, np.int64)
    for i in range(1, _ORDER):
        overflows = powers[i - 1] >> 9
        powers[i] = (powers[i - 1] << 1) ^ (_FIELD_POLYNOMIAL * overflows)
    logs = np.append(0, np.argsort(powers))
    degree = np.arange(LENGTH)[::-1]
    s1, s3, s5 = (powers[k * degree % _ORDER] for k in (1, 3, 5))
    syndromes = s1 | s3 << 10 | s5 << 20 | 1 << (30 + degree % 2)

    # Gauss-Jordan elimination expresses each data bit's syndrome by those of the parity bits.
    remaining = syndromes.copy()
    parities = np.append(np.zeros(DATA_BITS, np.int64), 1 << np.arange(_PARITY_BITS))
    for pivot in range(DATA_BITS, LENGTH):
        lowest_bit = remaining[pivot] & -remaining[pivot]
        affected = (remaining & lowest_bit != 0) & (np.arange(LENGTH) != pivot)
        parities[affected] ^= parities[pivot]
        remaining[affected] ^= remaining[pivot]
    return _Tables(powers, logs, syndromes, parities[:DATA_BITS])


@kernel
def _sums(words: BitArray, table: IntArray) -> IntArray:
    """For each word, the XOR of the table's entries at its ones."""
    result = np.zeros(len(words), np.int64)
    for row in range(len(words)):
        for i in range(table.size):
            result[row] ^= table[i] * words[row, i]
    return result


@kernel
def _times(a: int, b: int, tables: _Tables) -> int:
    return tables.powers[(tables.logs[a] + tables.logs[b]) % _ORDER] if a and b else 0


@kernel
def _errors(syndrome: int, tables: _Tables) -> IntArray:
    """The positions of at most three errors with this syndrome; none if there is no such pattern."""
    s1 = syndrome & _ORDER
    s3 = syndrome >> 10 & _ORDER
    s5 = syndrome >> 20 & _ORDER
    square = _times(s1, s1, tables)
    determinant = _times(square, s1, tables) ^ s3
    sigma2 = 0
    sigma3 = 0
    if determinant:  # Peterson's solution for the error locator
        sigma2 = _times(_times(square, s3, tables) ^ s5, tables.powers[-tables.logs[determinant] % _ORDER], tables)
        sigma3 = determinant ^ _times(s1, sigma2, tables)
    found = np.empty(CORRECTS, np.int64)
    count = 0
    for degree in range(LENGTH):
        x = tables.powers[degree]
        if _times(_times(x ^ s1, x, tables) ^ sigma2, x, tables) == sigma3:
            found[count] = LENGTH - 1 - degree
            count = count + 1
            syndrome ^= tables.syndromes[LENGTH - 1 - degree]
    return found[: 0 if syndrome else count]


@kernel
def _sweep(words: BitArray, own: IntArray, crossing: IntArray, tables: _Tables) -> int:
    """Correct each word that can be, keeping both sets of syndromes up to date. Returns the bits flipped."""
    flips = 0
    for row in np.flatnonzero(own):
        for position in _errors(own[row], tables):
            words[row, position] ^= 1
            own[row] ^= tables.syndromes[position]
            crossing[position] ^= tables.syndromes[row]
            flips += 1
    return flips


def _extend(rows: BitArray) -> BitArray:
    parity = (_sums(rows, _tables().parities)[:, None] >> np.arange(_PARITY_BITS) & 1).astype(np.uint8)
    return np.hstack([rows, parity])


def bch_encode(data: ArrayLike) -> BitArray:
    """Encode one word of the extended BCH(1020, 988) code, the component of the paper's outer code (Section VIII-E).

    Args:
        data: 988 zeros and ones.

    Returns:
        The data, followed by their 32 parity bits.

    Raises:
        InputError: If the data are not 988 bits.

    Examples:
        >>> bch_encode(np.ones(988)).shape
        (1020,)
    """
    word: BitArray = _extend(check_bits("data", data, (DATA_BITS,))[None])[0]
    return word


def bch_decode(word: ArrayLike) -> tuple[BitArray, bool]:
    """Correct up to three errors in one word of the extended BCH(1020, 988) code.

    Args:
        word: 1020 zeros and ones.

    Returns:
        The 988 data bits, and whether the correction gave a codeword.

    Raises:
        InputError: If the word is not 1020 bits.

    Examples:
        >>> word = bch_encode(np.ones(988))
        >>> word[[0, 500, 1019]] ^= 1
        >>> data, valid = bch_decode(word)
        >>> int(data.sum()), valid
        (988, True)
    """
    words = check_bits("word", word, (LENGTH,))[None].copy()
    syndromes = _sums(words, _tables().syndromes)
    _sweep(words, syndromes, np.zeros(LENGTH, np.int64), _tables())
    return words[0, :DATA_BITS], not syndromes[0]


def product_encode(data: ArrayLike) -> BitArray:
    """Encode one word of the product of the BCH code with itself, the paper's outer code (Section VIII-E).

    Args:
        data: Zeros and ones of shape (988, 988).

    Returns:
        An array of shape (1020, 1020) whose rows and columns are all codewords.

    Raises:
        InputError: If the data are not bits of that shape.

    Examples:
        >>> product_encode(np.eye(988)).shape
        (1020, 1020)
    """
    rows = _extend(check_bits("data", data, (DATA_BITS, DATA_BITS)))
    return np.ascontiguousarray(_extend(np.ascontiguousarray(rows.T)).T)


def product_decode(received: ArrayLike, iterations: int = 50) -> tuple[BitArray, bool]:
    """Decode a word of the product code by correcting its rows and columns in turn, until nothing changes.

    Args:
        received: Zeros and ones of shape (1020, 1020).
        iterations: The most passes over rows and columns.

    Returns:
        The data of shape (988, 988), and whether all checks hold.

    Raises:
        InputError: If the word is not bits of that shape.

    Examples:
        >>> word = product_encode(np.zeros((988, 988)))
        >>> word[0, :50] ^= 1                              # too many for the row, but one for each column
        >>> data, valid = product_decode(word)
        >>> int(data.sum()), valid
        (0, True)
    """
    array = check_bits("received", received, (LENGTH, LENGTH)).copy()
    tables = _tables()
    rows = _sums(array, tables.syndromes)
    columns = _sums(np.ascontiguousarray(array.T), tables.syndromes)
    for _ in range(checks.integer("iterations", iterations, 1)):
        if not _sweep(array, rows, columns, tables) + _sweep(array.T, columns, rows, tables):
            break
    return array[:DATA_BITS, :DATA_BITS], not (rows.any() or columns.any())
