"""Seeded results are those of the release."""

import json

import pytest

from tests.released.record import CASES, HERE

RELEASED = json.loads((HERE / "results.json").read_text())


CORRECTED_CASES = ["simulate optical stages"]
"""With optical noise, the released detector stopped its later stages early. Its first stage is unchanged."""
INTERPOLATED = 1e-5
"""Fixed points and charts come from interpolated tables, which promise this. Simulations repeat to rounding."""
RECALIBRATED_FIELDS = {"expected_rate", "expected_interval", "construction"}
"""These follow the expected rate, which is calibrated anew with each detector."""


@pytest.mark.parametrize("case", [case for case in RELEASED if case not in CORRECTED_CASES])
def test_a_seeded_result_is_the_released_one(case):
    today = CASES[case]()
    tolerance = INTERPOLATED if case.startswith(("predict", "chart")) else 1e-12
    for field in RELEASED[case].keys() - RECALIBRATED_FIELDS:
        found, released = today[field], RELEASED[case][field]
        if field == "rates":  # they end in the predicted threshold
            assert found[-1] == pytest.approx(released[-1], abs=INTERPOLATED)
            found, released = found[:-1], released[:-1]
        assert found == pytest.approx(released, rel=tolerance, abs=tolerance), field


@pytest.mark.parametrize("case", CORRECTED_CASES)
def test_a_corrected_simulation_keeps_its_first_stage_and_gains_in_the_others(case):
    today, released = CASES[case]()["stage_rates"], RELEASED[case]["stage_rates"]
    assert today[0] == pytest.approx(released[0], rel=1e-12) and sum(today[1:]) > sum(released[1:])
