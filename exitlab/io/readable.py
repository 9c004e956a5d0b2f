"""Rows as a table for people to read."""

from collections.abc import Mapping, Sequence
from typing import Any

from tabulate import tabulate

Columns = Mapping[str, tuple[str, str]]
"""For the key of each column that is shown, its heading and the format of its numbers."""


def printable(text: str) -> str:
    """A user's text, with a space for each character that could move the cursor."""
    return "".join(character if character.isprintable() else " " for character in text)


def _cell(value: Any, style: str) -> str:
    if isinstance(value, list):
        return " ".join(_cell(item, style) for item in value)
    if isinstance(value, float):
        return format(value, style)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else printable(str(value))


def cell_text(row: Mapping[str, Any], key: str, style: str) -> str:
    """One value. If its KEY_is_upper_bound is set, it gets a '<'."""
    return ("<" if row.get(f"{key}_is_upper_bound") else "") + _cell(row.get(key), style)


def readable_table(rows: Sequence[Mapping[str, Any]], columns: Columns) -> str:
    """Text is aligned left and numbers right."""
    lines = [[heading for heading, _ in columns.values()]]
    lines += [[cell_text(row, key, style) for key, (_, style) in columns.items()] for row in rows]
    alignment = ["left" if any(isinstance(row.get(key), str) for row in rows) else "right" for key in columns]
    return tabulate(lines, tablefmt="plain", disable_numparse=True, colalign=alignment)
