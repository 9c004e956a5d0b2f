"""The reports of predictions and EXIT charts."""

import dataclasses
import math
from collections.abc import Sequence

from exitlab.io.report import Report, rows_of
from exitlab.theory.chart import ExitChart
from exitlab.theory.prediction import Prediction
from exitlab.theory.trust import BitRates


def prediction_report(prediction: Prediction) -> Report:
    """One row for each SNR."""
    keys = [
        "snr_db",
        "rate",
        "net_gbps",
        "stage_rates",
        "stage_symbol_error_rates",
        "stage_mmse",
        "stage_effective_snr_db",
        "nu_w1",
        "nu_w2",
        "expected_rate",
        "expected_interval",
        "expected_stage_rates",
        "regime",
        "reason",
    ]
    infinite = math.isinf(prediction.stages)
    shown = {
        "snr_db": ("SNR dB", "g"),
        "rate": ("rate bpcu", ".4f"),
        "net_gbps": ("Gbit/s", ".1f"),
        "stage_rates": ("rates at known fractions 0, 1/8, ..., 1" if infinite else "stage rates", ".3f"),
        "symbol_error_rate": ("SER", ".2e"),
        "structured_rate": ("structured", ".3f"),
        "expected_rate": ("expected", ".3f"),
        "expected_interval": ("90 % interval", ".3f"),
        "regime": ("regime", ""),
    }
    columns = {key: getattr(prediction, key) for key in keys}
    columns["symbol_error_rate"] = prediction.stage_symbol_error_rates.mean(axis=1)
    more = ("structured_rate", "structured_stage_rates", "replica_rate", "replica_stage_rates")
    columns |= {key: getattr(prediction, key) for key in more}
    if prediction.bitwise_rate is not None:
        columns |= {key: getattr(prediction, key) for key in BitRates._fields}
        shown |= {"ngmi": ("NGMI", ".3f"), "pre_fec_ber": ("BER", ".1e")}
        shown["regime"] = shown.pop("regime")
    return Report(
        "prediction",
        rows_of(**columns),
        prediction.link,
        {"stages": prediction.stages, "known_fractions": prediction.known_fractions.tolist()},
        prediction.cautions,
        shown=shown,
    )


def fixed_point_report(charts: Sequence[ExitChart]) -> Report:
    """One row for each fixed point of each stage. The one that is reached also tells of the way there."""
    rows = []
    for chart in charts:
        for point in chart.fixed_points:
            way = {
                "iterations": chart.iterations,
                "narrowest_nu_w1": chart.tunnel.nu_w1,
                "narrowest_width_db": chart.tunnel.width_db,
                "structured_rate": chart.structured.rate,
            }
            reached = point is chart.reached
            head = {"stage": chart.stage, **dataclasses.asdict(point), "reached": reached}
            rows.append(head | (way if reached else dict.fromkeys(way)))
    return Report("fixed_points", rows, charts[0].link, {"snr_db": charts[0].snr_db, "stages": charts[0].stages})


def curves_report(charts: Sequence[ExitChart]) -> Report:
    """The curves of each stage: nu_w2 = T1(nu_w1), and next_nu_w1 = T2(nu_w2)."""
    rows = [
        {"stage": chart.stage, **row}
        for chart in charts
        for row in rows_of(nu_w1=chart.nu_w1, t1_nu_w2=chart.t1, t2_next_nu_w1=chart.t2, width_db=chart.width_db)
    ]
    return dataclasses.replace(fixed_point_report(charts), kind="exit_curves", rows=rows)
