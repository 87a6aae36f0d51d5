"""Brings the firmware's files on a board up to date, and leaves the relay's settings and events alone."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

from faultloc.errors import InputError, LinkError
from faultloc_hil.boards.bundle import BOARDS, BOARDS_ROOT
from faultloc_hil.deploy.interruption import if_interrupted
from faultloc_hil.link.repl import Repl

_PIECE_BYTES = 1536
_PATHS_AT_ONCE = 32
_DRAFT = ".new"

_ON_BOARD = """
import os
from binascii import a2b_base64 as d, crc32

def check(path):
    crc = 0
    with open(path, "rb") as file:
        while data := file.read(512):
            crc = crc32(data, crc)
    return crc

def survey(folder):
    for entry in os.ilistdir(folder):
        path = (folder and folder + "/") + entry[0]
        if entry[1] == 0x4000 and (path == "lib" or path.startswith("lib/ufault")):
            survey(path)
        elif entry[1] != 0x4000 and (path.startswith("lib/ufault") or path.startswith("main.py")):
            print(check(path), path)

def make(folder):
    try:
        os.mkdir(folder)
    except OSError:
        pass
"""


@dataclass(frozen=True)
class Changes:
    """`backup` is where a main.py of the user's own now lies."""

    written: int
    unchanged: int
    removed: int
    backup: str | None


def _survey(repl: Repl) -> dict[str, int]:
    """Each file's CRC. The board prints them one by one, as its heap may have no gap for the whole list."""
    rows = [row.split(" ", 1) for row in repl.run("survey('')").splitlines()]
    return {path: int(crc) for crc, path in rows}


def _for_each(repl: Repl, paths: list[str], statement: str) -> None:
    for first in range(0, len(paths), _PATHS_AT_ONCE):
        repl.run(f"for p in {paths[first : first + _PATHS_AT_ONCE]!r}:{statement}")


def _write(repl: Repl, path: str, data: bytes) -> None:
    repl.run(f"f=open({path!r},'wb')")
    for first in range(0, len(data), _PIECE_BYTES):
        repl.run(f"f.write(d({base64.b64encode(data[first : first + _PIECE_BYTES])!r}))")
    if int(repl.run(f"f.close();print(check({path!r}))")) != zlib.crc32(data):
        raise LinkError(f"{repl.address}: {path} reads back wrong, so the old firmware stays. Deploy again.")


def _backup_name(found: Mapping[str, int]) -> str | None:
    ours = {zlib.crc32((BOARDS_ROOT / board / "main.py").read_text("utf-8").encode()) for board in BOARDS}
    if "main.py" not in found or found["main.py"] in ours:
        return None
    return next(name for n in range(1, len(found) + 2) if (name := f"main.py.{n}") not in found)


def update_files(repl: Repl, files: Mapping[str, bytes]) -> Changes:
    """Nothing is replaced until every new file has been written under a draft's name and read back."""
    repl.run(_ON_BOARD)
    found = _survey(repl)
    changed = [path for path, data in files.items() if found.get(path) != zlib.crc32(data)]
    for folder in sorted({path[:k] for path in changed for k, letter in enumerate(path) if letter == "/"}):
        repl.run(f"make({folder!r})")
    for path in changed:
        _write(repl, path + _DRAFT, files[path])

    backup = _backup_name(found)
    # A source left by mip would be imported in place of its .mpy.
    drafts = {path + _DRAFT for path in changed}
    stale = [path for path in found if path.startswith("lib/") and path not in files and path not in drafts]
    with if_interrupted("The relay is stopped, and its files may be part old and part new. Deploy again."):
        if backup:
            repl.run(f"os.rename('main.py',{backup!r})")
        _for_each(repl, changed, f"os.rename(p+{_DRAFT!r},p)")
        _for_each(repl, stale, "os.remove(p)")

        origin = repl.value("getattr(__import__('ufault'), '__file__', '')")
    if "lib/ufault/" not in origin:
        raise InputError(
            f"{repl.address}: another copy of ufault, frozen or outside lib/, hides the one just installed.\n"
            "Remove it, or keep it and deploy with --settings-only."
        )
    return Changes(len(changed), len(files) - len(changed), len(stale), backup)
