"""The three denoisers of GVAMP and the extrinsic rule that joins them. All broadcast over arrays.

Each formula has a reference form, such as `input.py`, and beside it the compiled form that the detector runs, such as
`input_compiled.py`. Only the compiled forms need numba, and tests hold each to its reference.
"""

from exitlab.denoisers.input import input_denoiser, symbol_posteriors
from exitlab.denoisers.lmmse import alpha2, beta2, nu_u1
from exitlab.denoisers.messages import Gaussian, extrinsic
from exitlab.denoisers.output import output_denoiser

__all__ = [
    "Gaussian",
    "alpha2",
    "beta2",
    "extrinsic",
    "input_denoiser",
    "nu_u1",
    "output_denoiser",
    "symbol_posteriors",
]
