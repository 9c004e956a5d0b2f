import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exitlab import Constellation, InputError, Link, ask, from_physical, parse_modulation


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (" 16 pam", "16-ASK-1"),
        ("16-ask-0.20", "16-ASK-0.2"),
        ("64-mb-.25-3.3", "64-MB-0.25-3.3"),
        ("16qam", "16-QAM-0"),
    ],
)
def test_names_ignore_case_and_spaces(written, name):
    assert Link(written).modulation == name


@pytest.mark.parametrize(
    "name", ["16-FSK", "1-ASK-0", "16-ASK-1.5", "8-QAM", "16-MB-0.2", "99999-PAM", "", 16, "16-ASK-nan"]
)
def test_bad_names_are_refused(name):
    with pytest.raises(InputError, match="modulation"):
        parse_modulation(name)


@given(st.integers(2, 64), st.floats(0, 1), st.floats(0, 10))
def test_shaping_keeps_mean_and_power(order, offset, shaping):
    levels, shaped = np.linspace(-1, 1, order) + offset, ask(order, offset, shaping)
    assert shaped.probabilities @ shaped.points**2 == pytest.approx(1)
    assert shaped.mean == pytest.approx(offset / np.sqrt(np.mean(levels**2)), abs=1e-12)


@pytest.mark.parametrize(
    ("points", "probabilities", "message"),
    [
        ([0, 1], [0.5, 0.6], "sum to 1"),
        ([0, 1], [-0.5, 1.5], "-0.5"),
        ([0, math.nan], None, "finite"),
        ([1, 1], None, "twice"),
        ([0, 1, 2], [0.5, 0.5], "one probability for each"),
        ([1], None, "2 to 4096"),
    ],
)
def test_bad_constellations_are_refused(points, probabilities, message):
    with pytest.raises(InputError, match=message):
        Constellation(points, probabilities)


@pytest.mark.parametrize(
    "field", [{"rolloff": 1.1}, {"length_km": -1}, {"baud_gbd": math.nan}, {"noise": "opticl"}, {"precoder": 1}]
)
def test_bad_links_name_the_field(field):
    with pytest.raises(InputError, match=next(iter(field))):
        Link(**field)


def test_links_are_values():
    link = Link(Constellation([0, 1, 3]), "both", electrical_sigma=2)
    assert pickle.loads(pickle.dumps(link)) == link
    assert link.replace(noise="optical").sigma == 0
    assert Link(length_km=16, baud_gbd=150).equivalent_length_km == pytest.approx(4)


def test_a_budget_gives_the_snrs_worked_by_hand():
    # 0.1 nm is 12.478 GHz; the OSNR counts two polarisations and two quadratures.
    assert from_physical(Link(), osnr_db=30)[1] == pytest.approx(10 * math.log10(1000 * 4 * 12.478 / 300), abs=1e-3)
    budget = {"launch_dbm": -8, "responsivity_a_per_w": 0.7, "thermal_noise_pa_per_sqrt_hz": 20}
    current, noise = 0.7 * 10 ** (-0.88) * 1e-3, 20e-12 * math.sqrt(300e9)
    link, snr_db = from_physical(Link(), **budget)
    assert (link.noise, snr_db) == ("electrical", pytest.approx(10 * math.log10(current / noise)))
    both, optical_db = from_physical(Link(rolloff=0), osnr_db=30, **budget)
    assert both.power(optical_db) / both.sigma == pytest.approx(current / noise)
