import pytest

import exitlab
from exitlab import Constellation, InputError, Link, load_result


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_results_round_trip(ending, tmp_path):
    prediction = exitlab.predict(Link("8-MB-0.3-1", "both", 0.2, electrical_sigma=2, precoder=False), [10, 20], 3)
    exitlab.save_result(prediction, tmp_path / f"r.{ending}")
    report = load_result(tmp_path / f"r.{ending}")
    assert (report.link, report.settings["stages"], report.kind) == (prediction.link, 3, "prediction")
    assert [row["stage_rates"] for row in report.rows] == prediction.stage_rates.tolist()


def test_a_users_text_stays_text_in_a_spreadsheet():
    report = exitlab.report_of(exitlab.predict(Link(Constellation([0, 1], name="=cmd()")), -3))
    assert ",'=cmd()," in report.render("csv") and report.render("csv").splitlines()[1].startswith("-3.0,")


def test_something_else_is_refused_with_the_kinds_that_can_be_saved():
    with pytest.raises(InputError, match="Prediction, .*Simulation.*, got 3"):
        exitlab.report_of(3)
