import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exitlab.coding import bch_decode, bch_encode, outer, product_decode, product_encode

seeds = st.integers(0, 2**32)


def remainder(word, divisor):
    value = int("".join(map(str, word)), 2)
    while value.bit_length() >= divisor.bit_length():
        value ^= divisor << (value.bit_length() - divisor.bit_length())
    return value


@settings(max_examples=200)
@given(seeds, st.sets(st.integers(0, 1019), max_size=4))
def test_three_errors_are_corrected_and_four_detected(seed, places):
    data = np.random.default_rng(seed).integers(2, size=988)
    word = bch_encode(data)
    word[list(places)] ^= 1
    decoded, valid = bch_decode(word)
    assert valid == (len(places) <= 3) and (not valid or np.array_equal(decoded, data))


@settings(max_examples=3)
@given(seeds)
def test_rows_and_columns_are_multiples_of_the_generator(seed):
    rng = np.random.default_rng(seed)
    data = rng.integers(2, size=(988, 988))
    array = product_encode(data)
    for factor in (0o2011, 0o2017, 0o2415, 0b101):  # the minimal polynomials of a, a^3 and a^5, and x^2 + 1
        assert [remainder(word, factor) for word in (array[3], array[1019], array[:, 7], array[:, 1000])] == [0] * 4
    decoded, valid = product_decode(array ^ (rng.random(array.shape) < 4e-3))
    assert valid and np.array_equal(decoded, data)


def test_the_estimate_brackets_the_real_waterfall():
    rng, zero = np.random.default_rng(0), np.zeros((1020, 1020), np.uint8)
    measured = [product_decode(zero ^ (rng.random(zero.shape) < p), 12)[0].mean() for p in (4e-3, 6e-3)]
    estimated = outer.residual_error_rate(np.array([4e-3, 6e-3]))
    assert measured[0] == 0 and estimated[0] < 1e-15 and estimated[1] == pytest.approx(measured[1], rel=0.3)


def test_the_interleaver_spreads_a_lost_frame():
    rng = np.random.default_rng(0)
    data = rng.integers(2, size=outer.DATA_SHAPE, dtype=np.uint8)
    frames = outer.wrap(data, 17203, rng)
    frames[5, :14000] = rng.integers(2, size=14000)
    assert np.array_equal(outer.unwrap(frames), data)
    assert outer.DATA_BITS / (len(frames) * 4096) == pytest.approx(3.94, abs=0.002)


def test_the_estimate_counts_the_frames_that_overload_the_decoder():
    # One bad frame of 7000 wrong bits is corrected, and two are not.
    estimate = outer.estimated_error_rate(1e-5, 7000, 0, 17203)
    assert estimate == pytest.approx(121 * 120 / 2 * 1e-10 * 14000 / outer.CODED_BITS, rel=0.1)
