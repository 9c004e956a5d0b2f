"""A progress bar for long work in a notebook."""

import importlib
import sys
import time
from collections.abc import Callable

_REDRAW_SECONDS = 0.3


def notebook_progress() -> Callable[[int, int], None] | None:
    """A `progress` callback if this is a notebook's kernel, and otherwise None. Quick work shows none."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    display = importlib.import_module("IPython.display")
    handle = None
    drawn = time.monotonic()

    def update(done: int, total: int) -> None:
        nonlocal handle, drawn
        if time.monotonic() - drawn > _REDRAW_SECONDS or (handle and done >= total):
            drawn = time.monotonic()
            bar = display.HTML(f'<progress value="{done}" max="{total}"></progress> {done} of {total}')
            handle = handle or display.display(bar, display_id=True)
            handle.update(bar)

    return update
