"""Files that a command writes: checked before the work that fills them, and replaced whole."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from faultloc.errors import InputError

# Control codes, what breaks a line or turns its direction, and what is no character to XML or UTF-8.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@contextmanager
def _guarded(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise InputError(f"{path}: cannot be written: {cause.strerror}. Choose another place.") from None


def check_outputs(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Makes their folders. Raises `InputError` for one that is unwritable, an input, or named twice."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in paths:
        with _guarded(path):
            if path.is_dir():
                raise InputError(f"{path}: this is a folder. Name a file in it.")
            if os.path.realpath(path) in taken:
                raise InputError(f"{path}: this command already reads or writes that file. Name another.")
            taken.add(os.path.realpath(path))
            if not _is_special(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=path.parent).close()


def _is_special(path: Path) -> bool:
    """A link, pipe or device is written through, never replaced."""
    return path.is_symlink() or (path.exists() and not path.is_file())


def write_output(path: Path, content: bytes) -> None:
    """A failure leaves what was there before."""
    with _guarded(path):
        if _is_special(path):
            path.write_bytes(content)
            return
        draft = path.with_name(f".faultloc-{os.getpid()}.part")
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def printable(text: str) -> str:
    """`text` with its control characters spelt out, since a terminal obeys them and XML refuses them."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def spreadsheet_cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.8g}"
    if not isinstance(value, str | os.PathLike):
        return value
    text = str(value)
    # A spreadsheet would run text that begins like a formula.
    return "'" * text.lstrip().startswith(tuple("=+-@")) + printable(text)
