"""Users' TOML files: the one place that parses them, within limits."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from faultloc.errors import InputError
from faultloc.files.contents import decode, read_bytes

# The parser's time and memory grow as the square of a dotted key's parts.
_MOST_KEY_PARTS = 16
_MOST_NESTING = 32
_MOST_INTEGER_BITS = 64  # as TOML specifies

_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{_MOST_KEY_PARTS}}}", re.MULTILINE)
# What a word processor or a web page makes of quotes and minus signs.
_TYPOGRAPHY = str.maketrans("“”„‘’−–", '"""\'\'--')


def read_toml(path: Path, limit_bytes: int, error: type[InputError], remedy: str) -> dict[str, Any]:
    """The file's top table. One that is not TOML raises `error`, whose message ends with `remedy`."""
    return _read(path, limit_bytes, error, remedy)[1]


def read_toml_text(path: Path, limit_bytes: int, error: type[InputError]) -> str:
    """The file as strict TOML, for a program that edits it."""
    return _read(path, limit_bytes, error, "Correct it.")[0]


def _read(path: Path, limit_bytes: int, error: type[InputError], remedy: str) -> tuple[str, dict[str, Any]]:
    text = decode(read_bytes(path, limit_bytes, error)).replace("\N{NO-BREAK SPACE}", " ")
    try:
        try:
            return text, _parsed(text)
        except tomllib.TOMLDecodeError:
            text = text.translate(_TYPOGRAPHY)
            return text, _parsed(text)
    except RecursionError:
        raise error(f"{path}: not valid TOML: its brackets nest too deeply. {remedy}") from None
    except ValueError as cause:
        raise error(f"{path}: not valid TOML: {cause!s:.200}. {remedy}") from None


def _parsed(text: str) -> dict[str, Any]:
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.end()) + 1
        raise ValueError(f"a key has more than {_MOST_KEY_PARTS} dotted parts (at line {line})")
    content = tomllib.loads(text)
    _check_sizes(content, "", 0)
    return content


def _check_sizes(value: Any, key: str, depth: int) -> None:
    """Python cannot even print, in an error's message, a value that is far too deep or too long."""
    if depth > _MOST_NESTING:
        raise ValueError(f"{key!r:.40} is nested more than {_MOST_NESTING} deep")
    if isinstance(value, int) and value.bit_length() > _MOST_INTEGER_BITS:
        raise ValueError(f"{key!r:.40} is a whole number of over {_MOST_INTEGER_BITS} bits")
    if isinstance(value, dict):
        for name, item in value.items():
            _check_sizes(item, name, depth + 1)
    elif isinstance(value, list):
        for item in value:
            _check_sizes(item, key, depth + 1)
