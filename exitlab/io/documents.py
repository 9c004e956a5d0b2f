"""JSON and TOML documents. Their nesting is limited before they are parsed, since the parsers' cost grows with it."""

import json
import re
import tomllib
from typing import Any

from exitlab.base import checks
from exitlab.base.errors import InputError

MAX_DEPTH = 32
"""Of brackets, or of the parts of a dotted key. Real files have at most 5."""
_JSON_TOKENS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', re.DOTALL)
_TOML_TEXT = re.compile(
    "|".join(
        [
            r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?',
            r"'''(?:[^']++|'(?!''))*+(?:'{3,5})?",
            r'"(?:[^"\\\n]++|\\.)*+"?',
            r"'[^'\n]*+'?",
            r"#[^\n]*+",
        ]
    ),
    re.DOTALL,
)
"""Its four kinds of string, and a comment."""
_DOTTED = re.compile(r"[^=,\n\[\]{}]+")


def _refuse_deep(text: str, tokens: re.Pattern[str], name: str) -> None:
    depth = 0
    for token in tokens.finditer(text):
        depth = max(depth + (token[0] in ("[", "{")) - (token[0] in ("]", "}")), 0)
        if depth > MAX_DEPTH:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"{name}, line {line}: brackets are nested deeper than the limit of {MAX_DEPTH}")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The top-level table."""
    bare = _TOML_TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)
    _refuse_deep(bare, re.compile(r"[][{}]"), name)
    for key in _DOTTED.finditer(bare):
        if key[0].count(".") >= MAX_DEPTH:
            line = bare.count("\n", 0, key.start()) + 1
            raise InputError(f"{name}, line {line}: a key has more dotted parts than the limit of {MAX_DEPTH}")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None


def parse_document(text: str, name: str, version: int) -> dict[str, Any]:
    """The top-level object of a JSON text, which must have this `format_version`."""
    _refuse_deep(text, _JSON_TOKENS, name)
    try:
        document = json.loads(text, parse_constant=lambda word: checks.number(f"{name}: every value", float(word)))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{name}: not valid JSON: {error}") from None
    found = document.get("format_version") if isinstance(document, dict) else None
    if found != version:
        raise InputError(f"{name}: format_version is {checks.show(found)}; this exitlab reads {version}")
    return dict(document)
