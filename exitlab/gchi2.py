"""The generalized chi-square distribution of Y = scale * ncx2(df, nc) + sigma * N(0, 1); see docs/gchi2.md."""

from exitlab.special.gchi2 import *  # noqa: F403
from exitlab.special.gchi2 import __all__ as __all__
