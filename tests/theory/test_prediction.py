import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exitlab
from exitlab import Constellation, GaussianPrior, InputError, Link, SquareLaw, exit_chart, predict
from exitlab.verify import oracles, strategies


def test_the_reference_fixed_points(reference_rows):
    for row in reference_rows("state_evolution.csv"):
        result = predict(Link(row["modulation"], row["noise"], float(row["rolloff"])), float(row["snr_db"]), 8)
        stage = round(8 * float(row["known_fraction"]))
        assert result.stage_rates[0, stage] == pytest.approx(float(row["rate"]), abs=1e-4)
        assert [result.nu_w1[0, stage], result.nu_w2[0, stage]] == pytest.approx(
            [float(row["nu_w1"]), float(row["nu_w2"])], rel=5e-3
        )


def test_the_authors_exit_columns(reference):
    tables = [exitlab.load_result(path) for path in (reference / "authors").iterdir()]
    assert len(tables) == 2
    for table in tables:
        assert predict(table.link, table.column("snr_db")).rate == pytest.approx(
            table.column("predicted_rate"), abs=0.05
        )


@settings(max_examples=60)
@given(strategies.links(), st.lists(strategies.snrs_db(), min_size=2, max_size=6), st.integers(1, 5))
def test_rates_are_finite_bounded_and_ordered(link, snrs, stages):
    result = predict(link, sorted(snrs), stages)
    assert all(np.isfinite(v).all() for v in vars(result).values() if isinstance(v, np.ndarray) and v.dtype.kind == "f")
    assert np.all((result.stage_rates >= 0) & (result.stage_rates <= link.constellation.entropy + 1e-12))
    assert np.all(np.diff(result.stage_rates, axis=0) >= -1e-9) and np.all(np.diff(result.stage_rates, axis=1) >= -1e-9)
    assert np.all(result.expected_rate <= result.structured_rate + 1e-12)
    if link.optical_noise:
        assert np.all(result.rate <= np.log2(1 + 10 ** (result.snr_db / 10)) / 2 + 1e-12)


def test_stage_quantities_follow_from_the_surrogate_channel():
    link = Link("2-ASK-1", "electrical", baud_gbd=100)
    result = predict(link, 3, 1)
    noise = result.nu_w2.item() / 4 / 10**0.3
    mmse, information = oracles.mmse_and_information(noise, [0, math.sqrt(2)], [0.5, 0.5], 8)
    assert result.stage_effective_snr_db.item() == pytest.approx(-10 * math.log10(noise))
    assert result.stage_symbol_error_rates.item() == pytest.approx(math.erfc(0.5 / math.sqrt(noise)) / 2)
    assert [result.stage_mmse.item() / 10**0.3, result.net_gbps.item()] == pytest.approx(
        [float(mmse), 100 * float(information)], rel=1e-5
    )


def test_infinitely_many_stages_are_the_limit():
    link = Link(noise="electrical")
    coarse, fine, limit = (predict(link, [0, 8], stages).rate for stages in (128, 256, math.inf))
    assert limit == pytest.approx(2 * fine - coarse, abs=2e-5)


def test_both_noises_have_each_as_a_limit():
    assert predict(Link(noise="both", electrical_sigma=1e-4), 20).rate == pytest.approx(
        predict(Link(), 20).rate, abs=1e-4
    )
    drowned = predict(Link(noise="both", electrical_sigma=1e6), 68 + 10 * math.log10(4))
    assert drowned.rate == pytest.approx(predict(Link(noise="electrical"), 8).rate, abs=1e-4)


def test_offset_zero_is_the_limit_and_says_so():
    result = predict(Link("16-ASK-0"), 22, 1)
    assert result.rate == pytest.approx(predict(Link("16-ASK-0.001"), 22, 1).rate, abs=1e-5)
    assert "vanishing offset" in result.cautions[0]


def test_a_turned_qam_has_the_same_rate():
    qam = exitlab.qam(4, 1.0)
    turned = Link(Constellation(qam.points * np.exp(0.3j)))
    assert predict(turned, [8, 14]).rate == pytest.approx(predict(Link(qam), [8, 14]).rate, abs=1e-4)


def test_priors_and_channels_plug_in():
    class Wrapped:
        def gain(self, magnitude, variance):
            return SquareLaw(1).gain(magnitude, variance)

    link = Link("256-MB-0.3-12", "electrical")
    own = predict(link, 5, prior=GaussianPrior(link.constellation.mean), channel=Wrapped())
    assert own.rate == pytest.approx(predict(link, 5).rate, abs=1e-4)
    assert own.regime == ["uncalibrated"]
    with pytest.raises(InputError, match="gain"):
        predict(link, 5, channel=object())


def test_the_chart_has_every_fixed_point_and_the_way_to_the_first():
    link = Link("4-ASK-0.2", "electrical")
    charts = [exit_chart(link, snr_db, 1, 1) for snr_db in np.arange(2, 6, 0.25)]
    for chart in charts:
        for point in chart.fixed_points:
            assert exitlab.t2(link, chart.snr_db, point.nu_w2) == pytest.approx(point.nu_w1, rel=1e-6, abs=1e-7)
        assert [point.stable for point in chart.fixed_points] == [i % 2 == 0 for i in range(len(chart.fixed_points))]
        nu_w1, nu_w2 = chart.trajectory.T
        assert exitlab.t1(link, chart.snr_db, nu_w1) == pytest.approx(nu_w2)
        assert nu_w2[-1] == pytest.approx(chart.reached.nu_w2, rel=0.011)
        steps_db = -10 * np.diff(np.log10(nu_w1[: chart.iterations]))
        assert 0 < chart.tunnel.width_db <= steps_db.min(initial=math.inf) + 1e-9


@pytest.mark.parametrize("arguments", [(math.nan,), ([],), (101,), (20, 0), (20, 2.5), (np.zeros(5000), 1000), ("20",)])
def test_bad_requests_are_refused(arguments):
    with pytest.raises(InputError):
        predict(Link(), *arguments)
