"""From what a caller gives as a method to what the host runs, or a relay is told."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from faultloc.errors import InputError
from faultloc.files.contents import decode, read_bytes
from faultloc.files.toml_table import suggestion
from faultloc.waves import METHOD as TRAVELLING_WAVE
from ufault import methods
from ufault.errors import SettingsError
from ufault.methods.user import UserMethod, from_source

METHODS = methods.names()
MOST_RELAY_BYTES = 6000  # of a method's file: a relay keeps the text, and compiles it in its own heap
_MOST_BYTES = 1_000_000


@dataclass(frozen=True)
class MethodChoice:
    """`auto`, a built-in method's name, FILE.py:FUNCTION with that file's `source`, or a `function`."""

    name: str = "auto"
    source: str | None = None
    function: Callable[..., Any] | None = None

    @property
    def is_users(self) -> bool:
        return self.source is not None or self.function is not None

    def for_host(self) -> methods.Method | None:
        """None for `auto`. A file is run as it is loaded."""
        if self.function is not None:
            code = getattr(self.function, "__code__", None)
            file, first_line = (code.co_filename, code.co_firstlineno) if code else (self.name, 1)
            return UserMethod(self.name, self.function, file, first_line)
        if self.source is None:
            return None if self.name == "auto" else methods.named(self.name)
        try:
            return from_source(self.name, self.source)
        except SettingsError as error:
            raise InputError(f"{error}.") from None

    def for_relay(self) -> dict[str, str]:
        """The keys of a relay's settings."""
        if self.function is not None:
            raise InputError(
                f"{self.name}: a function runs only on the host. For a relay, give it as FILE.py:FUNCTION."
            )
        if self.source is None:
            return {"method": self.name}
        if (size := len(self.source.encode())) > MOST_RELAY_BYTES:
            raise InputError(
                f"{self.name}: the file has {size:,} bytes, and a relay takes {MOST_RELAY_BYTES:,}. "
                "Shorten it, or use --on host."
            )
        return {"method": self.name, "method_source": self.source}


AnyMethod = str | Callable[..., Any] | MethodChoice


def file_of(method: str) -> Path | None:
    """The file in FILE.py:FUNCTION. None for anything else."""
    file, _, function = method.rpartition(":")
    return Path(file) if file.lower().endswith(".py") and function.isidentifier() else None


def choose(method: AnyMethod) -> MethodChoice:
    if isinstance(method, MethodChoice):
        return method
    if callable(method):
        return MethodChoice(getattr(method, "__name__", "function"), function=method)
    if method == "auto" or method in methods.names():
        return MethodChoice(method)
    if method == TRAVELLING_WAVE:
        raise InputError(f"{method}: runs only in `locate` on the host, since no relay samples fast enough.")
    if file := file_of(str(method)):
        text = decode(read_bytes(file, _MOST_BYTES, InputError))
        return MethodChoice(method, re.sub("\r\n?", "\n", text).removesuffix("\n") + "\n")
    if ".py" in str(method).lower():
        raise InputError(f"{method}: name the function after the file, as in mine.py:locate.")
    raise InputError(
        f"{method}: no such method. {suggestion(str(method), ('auto', *METHODS, TRAVELLING_WAVE))}"
    )
