import pytest
from matplotlib import pyplot

import exitlab
from exitlab import Constellation, Link, glm

LINK = Link(Constellation([0, 1, 2, 3], name="<b>$x$"))
MODEL = ("ask:2", "iid", "sign")
RESULTS = {
    "Prediction": lambda: exitlab.predict(LINK, range(100)),
    "ExitChart": lambda: exitlab.exit_chart(LINK, 12),
    "Sweep": lambda: exitlab.sweep(LINK, {"length_km": [1, 2]}, snr_db=12),
    "Threshold": lambda: exitlab.threshold(LINK, 1.5),
    "Requirement": lambda: exitlab.required_osnr(LINK, ngmi=0.8),
    "Simulation": lambda: exitlab.simulate(LINK, 20, 1, 2, 64, workers=1),
    "Evolution": lambda: exitlab.evolve(*MODEL, [1, 2]),
    "Thresholds": lambda: glm.thresholds(*MODEL),
    "Run": lambda: glm.run_gvamp(*MODEL, 1, size=256),
    "Report": lambda: exitlab.report_of(exitlab.predict(LINK, [10, 12])),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_shows_itself_in_each_way(kind):
    result = RESULTS[kind]()
    assert repr(result).startswith(f"<{kind} of ") and len(repr(result)) < 200 and "array" not in repr(result)
    table = result._repr_html_()
    assert 2 <= table.count("<tr>") <= 42 and "<b>" not in table
    assert len(result.to_frame()) == len(exitlab.report_of(result).rows)
    assert result.plot().has_data()
    pyplot.close("all")


def test_a_frame_has_the_numbers():
    result = exitlab.predict(Link(), [10, 20])
    assert result.to_frame()["stage_rates_4"].tolist() == result.stage_rates[:, 3].tolist()
