"""Optional dependencies."""

import importlib

from exitlab.model.checks import InputError

_MODULES = {"verify": ("mpmath", "sympy", "hypothesis"), "dask": ("distributed",)}


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed. The message has the command that installs it."""


def require(extra: str) -> None:
    """Import the modules of an extra, or say how to get them."""
    for module in _MODULES[extra]:
        try:
            importlib.import_module(module)
        except ImportError:
            command = f'pip install ".[{extra}]"'
            raise MissingExtraError(f"{module} is not installed; in the exitlab checkout, run: {command}") from None
