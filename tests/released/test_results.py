"""Seeded results are those of the release."""

import json

import pytest

from tests.released.record import CASES, HERE

RELEASED = json.loads((HERE / "results.json").read_text())


@pytest.mark.parametrize("case", RELEASED)
def test_a_seeded_result_is_the_released_one(case):
    today = CASES[case]()
    for field, values in RELEASED[case].items():
        assert today[field] == pytest.approx(values, rel=1e-12, abs=1e-12), field
