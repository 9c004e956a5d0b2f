"""Running the tutorials in a real kernel, and writing them as pages with their outputs."""

import base64
import tempfile
from pathlib import Path
from typing import Any

import jupytext
from nbclient import NotebookClient

_SECONDS_A_CELL = 300


def _output(output: Any, picture: Path) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        picture.write_bytes(base64.b64decode(data["image/png"]))
        return f"![The plot of the code above]({picture.name})"
    if "text/html" in data:
        return str(data["text/html"])
    return f"```text\n{(data.get('text/plain') or output.get('text', '')).rstrip()}\n```"


def page(source: Path, folder: Path) -> str:
    """The Markdown of one tutorial. Its pictures go into the folder, and an error in any cell ends the build."""
    notebook = jupytext.read(source)
    with tempfile.TemporaryDirectory() as empty:
        NotebookClient(
            notebook, timeout=_SECONDS_A_CELL, kernel_name="python3", resources={"metadata": {"path": empty}}
        ).execute()
    folder.mkdir(parents=True, exist_ok=True)
    parts = []
    for number, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            continue
        parts.append(f"```python\n{cell.source}\n```")
        parts += [
            _output(output, folder / f"{source.stem}-{number}-{index}.png") for index, output in enumerate(cell.outputs)
        ]
    return "\n\n".join(parts) + "\n"
