"""Rates, EXIT charts and denoiser checks for direct-detection fibre links with a GVAMP receiver.

The public names are those in `__all__`, here and in the subpackages that it names; docs/interface.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

from exitlab import denoisers, gchi2
from exitlab._version import __version__
from exitlab.io.constellations import load_constellation, save_constellation
from exitlab.io.links import load_link
from exitlab.io.report import Report
from exitlab.io.results import load_result
from exitlab.io.saving import report_of, save_result
from exitlab.model.checks import ConvergenceError, InputError
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link
from exitlab.model.modulation import ask, parse_modulation, qam
from exitlab.model.physical import from_physical
from exitlab.theory.awgn import constellation_prior
from exitlab.theory.blahut_arimoto import Capacity, blahut_arimoto
from exitlab.theory.bounds import Bound, bounds
from exitlab.theory.chart import ExitChart, FixedPoint, Tunnel, exit_chart
from exitlab.theory.complexity import mpib
from exitlab.theory.design import Design, optimize
from exitlab.theory.prediction import Prediction, predict
from exitlab.theory.protocols import GaussianPrior, OutputChannel, Prior
from exitlab.theory.recursion import t1, t2
from exitlab.theory.square_law import SquareLaw
from exitlab.theory.sweeps import Sweep, sweep
from exitlab.theory.thresholds import Gap, Threshold, gap, threshold

if TYPE_CHECKING:
    from exitlab.coding.error_rates import ErrorCurve
    from exitlab.io.campaigns import simulate
    from exitlab.io.coded_campaigns import error_rates, monte_carlo_code
    from exitlab.io.codes import load_code, save_code
    from exitlab.simulation.agreement import Agreement, agreement
    from exitlab.simulation.detector import Detection, bit_labels, detect
    from exitlab.simulation.rates import Simulation
    from exitlab.simulation.tuning import Tuning
    from exitlab.simulation.waveform import Waveform

# These need numba, so they load when first used.
_LAZY = {
    "coding.error_rates": ("ErrorCurve",),
    "io.campaigns": ("simulate",),
    "io.coded_campaigns": ("error_rates", "monte_carlo_code"),
    "io.codes": ("load_code", "save_code"),
    "simulation.agreement": ("Agreement", "agreement"),
    "simulation.detector": ("Detection", "bit_labels", "detect"),
    "simulation.rates": ("Simulation",),
    "simulation.tuning": ("Tuning",),
    "simulation.waveform": ("Waveform",),
}
_SUBPACKAGES = ("coding", "plotting", "verify")

__all__ = [
    "Agreement", "Bound", "Capacity", "Constellation", "ConvergenceError", "Design", "Detection", "ErrorCurve",
    "ExitChart", "FixedPoint", "Gap", "GaussianPrior", "InputError", "Link", "OutputChannel", "Prediction", "Prior",
    "Report", "Simulation", "SquareLaw", "Sweep", "Threshold", "Tuning", "Tunnel", "Waveform", "__version__",
    "agreement", "ask", "bit_labels", "blahut_arimoto", "bounds", "constellation_prior", "denoisers", "detect",
    "error_rates", "exit_chart", "from_physical", "gap", "gchi2", "load_code", "load_constellation", "load_link",
    "load_result", "monte_carlo_code", "mpib", "optimize", "parse_modulation", "predict", "qam", "report_of",
    "save_code", "save_constellation", "save_result", "simulate", "sweep", "t1", "t2", "threshold",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"exitlab.{name}")
    for module, names in _LAZY.items():
        if name in names:
            return getattr(importlib.import_module(f"exitlab.{module}"), name)
    raise AttributeError(f"module 'exitlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
