"""The reports of general models."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from exitlab.glm import Evolution, ModelChart, PhaseDiagram, Run, Thresholds
from exitlab.io.readable import printable
from exitlab.io.report import Report, Row, rows_of

_NO_VALUE = "An empty value stands for infinity: a channel without noise tells without limit of a continuous x."


def describe(names: Mapping[str, str]) -> str:
    """A model in one line."""
    return ", ".join(f"{kind} {name}" for kind, name in names.items())


def _report(kind: str, rows: list[Row], result: Any, notes: Sequence[str] = (), **settings: Any) -> Report:
    """Infinite values become None, which JSON and spreadsheets can hold."""
    finite = [{key: None if value in (math.inf, -math.inf) else value for key, value in row.items()} for row in rows]
    notes = [printable(describe(result.names)), *notes]
    return Report(kind, finite, None, result.names | settings, result.cautions, notes)


def evolution_report(evolution: Evolution, runs: Sequence[Run] = ()) -> Report:
    """One row for each ratio, with a run of GVAMP beside it if there are any."""
    columns = {key: getattr(evolution, key) for key in ("ratio", "mmse", "optimal_mmse", "information")}
    if runs:
        columns |= {"simulated_mse": [run.mse for run in runs], "converged": [run.converged for run in runs]}
    notes = [_NO_VALUE] if math.inf in evolution.information else []
    report = _report("evolution", rows_of(**columns), evolution, notes)
    cautions = [*report.cautions, *(caution for run in runs for caution in run.cautions)]
    return dataclasses.replace(report, cautions=list(dict.fromkeys(cautions)))


def states_report(evolution: Evolution) -> Report:
    """One row for each fixed point at each ratio."""
    pairs = zip(evolution.ratio.tolist(), evolution.fixed_points, strict=True)
    rows = [{"ratio": ratio, **dataclasses.asdict(state)} for ratio, states in pairs for state in states]
    return _report("states", rows, evolution, ["An empty noise is infinite, and an empty free energy is -inf."])


def thresholds_report(found: Thresholds) -> Report:
    """One row."""
    row = {key: getattr(found, key) for key in ("weak_threshold", "optimal_threshold", "amp_threshold")}
    notes = ["An empty value means that the model has no such transition."] if None in row.values() else []
    return _report("model_thresholds", [row], found, notes)


def phase_report(diagram: PhaseDiagram) -> Report:
    """One row for each grid point, with the first parameter varying slowest."""
    points = itertools.product(*(values.tolist() for values in diagram.axes.values()))
    results = rows_of(
        **{key: getattr(diagram, key).ravel() for key in ("mmse", "optimal_mmse", "information", "phase")}
    )
    rows = [dict(zip(diagram.axes, point, strict=True)) | result for point, result in zip(points, results, strict=True)]
    return _report(
        "phases", rows, diagram, [_NO_VALUE] if math.inf in diagram.information else [], varied=list(diagram.axes)
    )


def model_chart_report(chart: ModelChart) -> Report:
    """The two curves."""
    rows = rows_of(error=chart.error, noise=chart.noise, next_error=chart.next_error)
    return _report("model_curves", rows, chart, ratio=chart.ratio)


def run_report(run: Run) -> Report:
    """One row for each iteration."""
    rows = rows_of(iteration=range(1, run.errors.size + 1), mse=run.errors)
    return _report("run", rows, run, ratio=run.ratio, size=run.size, predicted_mmse=run.predicted_mmse)
