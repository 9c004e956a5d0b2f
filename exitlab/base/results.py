"""What all results share: fields that are computed when first read, and a readable face."""

import dataclasses
import importlib
from typing import TYPE_CHECKING, Any


def _display() -> Any:
    """A result knows nothing of tables and plots. It looks them up only when it is asked to show itself."""
    return importlib.import_module("exitlab.reports.display")


class Result:
    """The base of the dataclasses that exitlab returns. A field with `init=False` is filled in by `_compute`."""

    def _compute(self, name: str) -> None:
        raise NotImplementedError(name)

    if not TYPE_CHECKING:  # a type checker would take it to mean that every name is a field

        def __getattr__(self, name: str) -> Any:
            """Python comes here only for a name that has no value."""
            if name not in {field.name for field in dataclasses.fields(self) if not field.init}:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            self._compute(name)
            return vars(self)[name]

    def __repr__(self) -> str:
        return str(_display().summary(self))

    def _repr_html_(self) -> str:
        return str(_display().html_table(self))

    def to_frame(self) -> Any:
        """The result as a table, with the columns of its CSV file. It needs the `pandas` extra.

        Returns:
            A pandas DataFrame.
        """
        return _display().frame(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the result with the function of `exitlab.plotting` that suits it.

        Args:
            ax: The matplotlib axes to draw on. By default, new ones.

        Returns:
            The axes.
        """
        return importlib.import_module("exitlab.plotting.results").plot_any(self, ax)
