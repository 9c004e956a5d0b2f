"""Saving any result from Python, as the commands do."""

from typing import Any

from exitlab.io.files import PathLike, write_file
from exitlab.io.report import Report, format_for
from exitlab.model import checks
from exitlab.model.checks import InputError


def report_of(result: Any) -> Report:
    """The report of a `Prediction`, `ExitChart`, `Sweep`, `Design`, `Simulation` or `ErrorCurve`."""
    from exitlab.io import design_reports, theory_reports

    kind = type(result).__name__
    if kind in ("Simulation", "ErrorCurve"):
        from exitlab.io import simulation_reports

        return (
            simulation_reports.simulation_report(result)
            if kind == "Simulation"
            else simulation_reports.error_report(result)
        )
    makers: dict[str, Any] = {
        "Report": lambda report: report,
        "Prediction": theory_reports.prediction_report,
        "ExitChart": lambda chart: theory_reports.curves_report([chart]),
        "Sweep": design_reports.sweep_report,
        "Design": lambda design: design_reports.design_report(design, {}),
    }
    if kind not in makers:
        raise InputError(f"a result must be a {', '.join(makers)}, Simulation or ErrorCurve, got {checks.show(result)}")
    report: Report = makers[kind](result)
    return report


def save_result(result: Any, path: PathLike) -> None:
    """Write a result as CSV if the name ends in .csv, and otherwise as JSON."""
    write_file(path, report_of(result).render(format_for(path, "json")))
