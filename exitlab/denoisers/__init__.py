"""The three denoisers of GVAMP and the extrinsic rule that joins them. All broadcast over arrays."""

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
