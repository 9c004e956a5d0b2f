import itertools

import numpy as np
import pytest

from exitlab import Constellation, Link, ask, predict
from validation.trust.measure import load
from validation.trust.report import compare, summary


def test_the_held_out_links():
    columns = compare(load("holdout"))
    reliable, calibrated = summary(columns, ["reliable"]), summary(columns, ["reliable", "marginal", "unreliable"])
    assert reliable["links"] >= 100 and reliable["lose_half"] == 0
    assert reliable["expected_within_0.05"] >= 0.9 and reliable["expected_worst"] <= 0.15
    assert 0.85 <= calibrated["covered"] <= 0.95


@pytest.mark.parametrize("noise", ["optical", "electrical"])
def test_the_papers_working_range_is_reliable(noise):
    for order, offset, length in itertools.product([4, 8, 16, 32, 64], [0.2, 0.3, 0.6, 1], [2, 4, 10]):
        result = predict(
            Link(ask(order, offset), noise, length_km=length), np.arange(8, 51.0) / (1 if noise == "optical" else 2)
        )
        assert set(result.regime[result.rate >= 2]) <= {"reliable"}, result.link.label


@pytest.mark.parametrize(
    ("link", "snr_db", "word"),
    [
        (Link("16-ASK-0"), 22, "offset"),
        (Link(length_km=0), 22, "dispersion"),
        (Link(length_km=4, baud_gbd=30), 22, "dispersion"),
        (Link(), 2, "low SNR"),
    ],
)
def test_known_failures_are_unreliable_and_say_why(link, snr_db, word):
    result = predict(link, snr_db, 1)
    assert result.regime == ["unreliable"] and result.expected_rate < result.rate / 2
    assert word in result.reason[0] and word in result.cautions[-1]


@pytest.mark.parametrize(
    "link", [Link("16-QAM-1"), Link("256-ASK-0.3"), Link(Constellation([0, 1, 5])), Link(length_km=80)]
)
def test_what_the_fit_never_saw_is_uncalibrated(link):
    result = predict(link, 20)
    assert result.regime == ["uncalibrated"] and result.expected_interval.tolist() == [[0, result.rate[0]]]


def test_points_are_judged_like_their_name():
    named = ask(16, 0.3, 2)
    first, second = predict(Link(named.name), 20), predict(Link(Constellation(named.points, named.probabilities)), 20)
    assert (second.regime, second.expected_rate) == (first.regime, first.expected_rate) and not second.cautions
