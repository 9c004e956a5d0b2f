"""JSON files with a format version."""

import json
from typing import Any

from exitlab.base import checks
from exitlab.base.errors import InputError


def parse_document(text: str, name: str, version: int) -> dict[str, Any]:
    """The top-level object, which must have this `format_version`."""
    try:
        document = json.loads(text, parse_constant=lambda word: checks.number(f"{name}: every value", float(word)))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{name}: not valid JSON: {error}") from None
    found = document.get("format_version") if isinstance(document, dict) else None
    if found != version:
        raise InputError(f"{name}: format_version is {checks.show(found)}; this exitlab reads {version}")
    return dict(document)
