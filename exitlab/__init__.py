"""Rates, EXIT charts and denoiser checks for direct-detection fibre links with a GVAMP receiver.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so a program that only predicts
never loads numba or matplotlib. "The paper" in the docstrings is Plabst et al., arXiv:2508.01438.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# `from exitlab import *` leaves these out: `verify` needs an extra, and the other two are slow to load.
_ON_REQUEST = ("coding", "plotting", "verify")
__all__ = [name for name in _names if name not in _ON_REQUEST]
