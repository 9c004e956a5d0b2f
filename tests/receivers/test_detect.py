import numpy as np
import pytest

import exitlab
from exitlab import InputError, Link, Waveform, detect


def test_the_detector_works_from_samples_alone():
    link, rng = Link("8-ASK-0.5"), np.random.default_rng(0)
    sent, waveform = rng.integers(8, size=2048), Waveform(link, 2048, precoder=5)
    y = waveform.transmit(link.constellation.points[sent] * link.power(22) ** 0.5, seed=1)
    found, bits = detect(y, link, 22, precoder=waveform.precoder_phases), exitlab.bit_labels(link.modulation)[sent]
    assert not found.outlier and found.posteriors.sum(axis=1) == pytest.approx(np.ones(2048))
    assert np.mean(found.decisions != sent) == pytest.approx(1 - found.posteriors.max(axis=1).mean(), abs=0.02)
    assert np.mean((found.llrs < 0) != bits) == pytest.approx(np.mean(found.decisions != sent) / 3, abs=0.002)
    later = detect(y, link, 22, precoder=5, known=np.where(np.arange(2048) % 2, -1, sent))
    assert np.array_equal(later.decisions[::2], sent[::2]) and np.mean(later.decisions != sent) < 0.6 * np.mean(
        found.decisions != sent
    )
    assert detect(y, link, 22, precoder=6).outlier


@pytest.mark.parametrize("y", [np.ones(30), -np.ones(32), np.full(32, np.nan), np.ones((2, 16))])
def test_bad_samples_are_refused(y):
    with pytest.raises(InputError, match="^y "):
        detect(y, Link(), 20)
