import binascii
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import exitlab
from exitlab import InputError, Link
from exitlab.coding import PolarCode, predicted_code
from exitlab.coding.polar import crc16

seeds = st.integers(0, 2**32)


def random_code(rng, levels, length, bits, stages=1, crc_bits=0):
    masks = [rng.permutation(levels * length).reshape(levels, length) < bits + crc_bits for _ in range(stages)]
    return PolarCode(np.array(masks), crc_bits)


def successive_cancellation(llrs, free):
    if len(llrs) == 1:
        return np.array([int(free[0] and llrs[0] < 0)])
    (a, b), (upper, lower) = np.split(llrs, 2), np.split(free, 2)
    left = successive_cancellation(np.sign(a * b) * np.minimum(abs(a), abs(b)), upper)
    right = successive_cancellation(b + (1 - 2 * left) * a, lower)
    return np.append(left ^ right, right)


@given(seeds, st.integers(1, 3), st.sampled_from([4, 8, 16]), st.integers(1, 8))
def test_a_full_list_is_maximum_likelihood(seed, levels, length, bits):
    rng = np.random.default_rng(seed)
    code, metrics = random_code(rng, levels, length, bits), rng.normal(0, 2, (length, 2**levels))
    words = list(itertools.product([0, 1], repeat=code.data_bits))
    best = max(words, key=lambda word: metrics[np.arange(length), code.encode(word)].sum())
    assert tuple(code.decode(metrics, list_size=len(words)).data) == best


@given(seeds, st.integers(1, 4), st.sampled_from([2, 32, 128]))
def test_a_list_of_one_is_successive_cancellation(seed, levels, length):
    rng = np.random.default_rng(seed)
    code, metrics = random_code(rng, levels, length, levels * length // 2), rng.normal(0, 2, (length, 2**levels))
    labels, points = np.zeros(length, int), np.arange(2**levels)
    for level, free in enumerate(code.information[0]):
        zero, one = (
            special.logsumexp(metrics, 1, points % (2 << level) == labels[:, None] + (bit << level)) for bit in (0, 1)
        )
        labels += successive_cancellation(zero - one, free) << level
    assert np.array_equal(code.decode(metrics, list_size=1).labels, labels)


@given(seeds, st.integers(1, 4), st.integers(1, 3), st.integers(1, 48))
def test_encoding_and_decoding_round_trip(seed, levels, stages, bits):
    rng = np.random.default_rng(seed)
    code = random_code(rng, levels, 64, bits, stages, 16)
    data = rng.integers(2, size=code.data_bits)
    metrics = np.where(code.encode(data)[:, None] == np.arange(2**levels), 0, -np.inf)
    decoded = [code.decode(metrics[stage::stages], stage + 1) for stage in range(stages)]
    assert all(part.valid for part in decoded) and np.array_equal(np.concatenate([part.data for part in decoded]), data)


@given(st.binary(max_size=40))
def test_the_crc_is_xmodem(data):
    assert int.from_bytes(np.packbits(crc16(np.unpackbits(np.frombuffer(data, np.uint8))))) == binascii.crc_hqx(data, 0)


def test_a_longer_list_decodes_more_frames():
    link, rng, wrong = Link("4-ASK-0.5"), np.random.default_rng(0), {1: 0, 32: 0}
    code, points = predicted_code(link, 1.2, 256), link.constellation.points
    for _ in range(60):
        data = rng.integers(2, size=code.data_bits)
        metrics = -((points[code.encode(data), None] + rng.normal(0, 0.29, (256, 1)) - points) ** 2) / (2 * 0.29**2)
        for size in wrong:
            decoded = code.decode(metrics, list_size=size)
            wrong[size] += not decoded.valid
            assert decoded.valid == np.array_equal(decoded.data, data)
    assert 3 * wrong[32] < wrong[1]


def test_both_constructions_agree():
    link = Link("8-ASK-0.5")
    predicted, trained = (
        predicted_code(link, 2.2, 256, 2),
        exitlab.monte_carlo_code(link, 2.2, 256, 2, frames=48, workers=1),
    )
    assert predicted.data_bits == trained.data_bits == 563
    assert np.mean(predicted.information != trained.information) < 0.05


@pytest.mark.parametrize(
    ("modulation", "arguments"),
    [("6-PAM", (1,)), ("8-MB-0.2-2", (1,)), ("4-PAM", (2,)), ("4-PAM", (1, 1000)), ("4-PAM", (1, 1024, 3))],
)
def test_impossible_codes_are_refused(modulation, arguments):
    with pytest.raises(InputError):
        predicted_code(Link(modulation), *arguments)
