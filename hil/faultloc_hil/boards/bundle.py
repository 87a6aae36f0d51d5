"""The firmware's files, as a runtime or a board needs them."""

import hashlib
import re
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import ufault
from faultloc.errors import InputError, LinkError
from faultloc_hil.boards.linker import link
from ufault.link.protocol import FIRMWARE

FIRMWARE_ROOT = Path(ufault.__file__).parent.parent  # the folder that holds the package
# A checkout keeps boards/ beside firmware/. The wheel installs it under a name of its own.
BOARDS_ROOT = (
    FIRMWARE_ROOT.parent / "boards" if FIRMWARE_ROOT.name == "firmware" else FIRMWARE_ROOT / "faultloc_boards"
)


@dataclass(frozen=True)
class BoardKind:
    """`common` names its modules in boards/common. Each channel is sampled `skew_s` after the one before."""

    common: tuple[str, ...]
    has_converter: bool = True
    full_scale_counts: float = 32768
    skew_s: float = 0.0
    step_counts: int = 1


_PICO = ("ufault_console.py", "ufault_chip.py", "ufault_sampler.py", "ufault_pico.py")
BOARDS = {
    "pico-ad7606": BoardKind(_PICO),
    "pico-mcp3208": BoardKind(_PICO, full_scale_counts=2048 * 65535 / 4095, skew_s=20.5e-6, step_counts=16),
    "generic": BoardKind(("ufault_console.py",), has_converter=False),
}

# By their numbers in the .mpy format.
_ARCHITECTURE_NAMES = "x86 x64 armv6 armv6m armv7m armv7em armv7emsp armv7emdp xtensa xtensawin rv32imc"
_ARCHITECTURES = dict(enumerate(_ARCHITECTURE_NAMES.split(), start=1))
_VIPER_DECORATOR = re.compile(r"^[ \t]*@micropython\.viper[ \t]*$", re.MULTILINE)


def _without_viper(source: str) -> str:
    return _VIPER_DECORATOR.sub("", source)


def bundle_without_viper(root: Path) -> None:
    """Write the package into `root` for a runtime that has no viper. Line numbers are kept."""
    for source in (FIRMWARE_ROOT / "ufault").rglob("*.py"):
        target = root / source.relative_to(FIRMWARE_ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(_without_viper(source.read_text("utf-8")), "utf-8")


def board_sources(board: str) -> dict[str, Path]:
    """Each source file that `board` needs, by its path on the board."""
    if board not in BOARDS:
        raise InputError(f"{board}: not a board. Choose from {', '.join(BOARDS)}.")
    package = sorted((FIRMWARE_ROOT / "ufault").rglob("*.py"))
    own = [
        *(BOARDS_ROOT / "common" / name for name in BOARDS[board].common),
        *sorted((BOARDS_ROOT / board).glob("*.py")),
    ]
    return {
        **{f"lib/{path.relative_to(FIRMWARE_ROOT).as_posix()}": path for path in package},
        **{path.name if path.name == "main.py" else f"lib/{path.name}": path for path in own},
    }


def mpy_cross(*arguments: str) -> str:
    """Run the cross-compiler and return what it prints."""
    import mpy_cross as compiler

    compiler.fix_perms()
    done = subprocess.run([compiler.mpy_cross, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise LinkError(f"mpy-cross failed: {' '.join(done.stderr.split())}")
    return done.stdout


def compiled(sources: Mapping[str, str], architecture: str | None) -> dict[str, bytes]:
    """Path -> source becomes path -> .mpy. With no `architecture`, viper functions become bytecode.

    main.py stays source, because MicroPython starts nothing else.
    """
    files = {}
    with tempfile.TemporaryDirectory(prefix="faultloc-") as folder:
        source, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        for path, text in sources.items():
            if path == "main.py":
                files[path] = text.encode()
                continue
            if path.endswith("_thumb.py") and not (architecture or "").startswith("arm"):
                continue  # assembly, which only ARM boards import
            source.write_text(text if architecture else _without_viper(text), "utf-8")
            march = [f"-march={architecture}"] if architecture else []
            # -O3 leaves out line numbers, which mean nothing once linked. Errors still name their function.
            mpy_cross(*march, "-O3", "-s", path.removeprefix("lib/"), "-o", str(output), str(source))
            files[path.removesuffix(".py") + ".mpy"] = output.read_bytes()
    return files


def read_sources(board: str) -> dict[str, str]:
    """Linked, as a board is given them, and with their digest in the firmware's version."""
    sources = {path: source.read_text("utf-8") for path, source in board_sources(board).items()}
    digest = hashlib.sha256(repr(sources).encode()).hexdigest()[:8]
    path = "lib/ufault/link/protocol.py"
    sources[path] = sources[path].replace(f'"{FIRMWARE}"', f'"{FIRMWARE}+{digest}"')
    return dict(_linked(tuple(sources.items())))


@lru_cache(maxsize=len(BOARDS))
def _linked(sources: tuple[tuple[str, str], ...]) -> dict[str, str]:
    """Linking takes about a second, and every start of an emulated board asks for it."""
    return link(dict(sources))


def architecture_for(mpy: int, runtime: str) -> str | None:
    """What to compile for, given a board's `sys.implementation._mpy`. None if it runs no native code.

    Raises InputError, naming `runtime`, if the board cannot load what mpy-cross writes.
    """
    banner = mpy_cross("--version")
    found = re.search(r"MicroPython v(\d+\.\d+).* mpy v(\d+)\.(\d+)", banner)
    if found is None:
        raise LinkError(f"mpy-cross gives no version that faultloc knows: {banner.strip()}. Reinstall it.")
    loads, writes = (mpy & 0xFF, mpy >> 8 & 3), (int(found[2]), int(found[3]))
    if loads != writes:
        remedy = (
            f"Flash MicroPython {found[1]} from micropython.org."
            if loads < writes
            else "Install the mpy-cross of that MicroPython version with pip."
        )
        has = f"loads .mpy version {loads[0]}.{loads[1]}" if mpy else "does not say which .mpy files it loads"
        raise InputError(
            f"{runtime} {has}, and mpy-cross {found[1]} writes {writes[0]}.{writes[1]}.\n{remedy}"
        )
    return _ARCHITECTURES.get(mpy >> 10 & 0xF)
