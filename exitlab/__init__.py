"""Rates, EXIT charts and denoiser checks for direct-detection fibre links with a GVAMP receiver.

The public names are those in `__all__`; docs/interface.md describes them.
"""

from exitlab import denoisers, gchi2
from exitlab._version import __version__
from exitlab.model.checks import ConvergenceError, InputError
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link
from exitlab.model.modulation import ask, parse_modulation, qam
from exitlab.theory.awgn import constellation_prior
from exitlab.theory.chart import ExitChart, FixedPoint, Tunnel, exit_chart
from exitlab.theory.prediction import Prediction, predict
from exitlab.theory.protocols import GaussianPrior, OutputChannel, Prior
from exitlab.theory.recursion import t1, t2
from exitlab.theory.square_law import SquareLaw
