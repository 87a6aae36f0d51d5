"""MicroPython's own names, with stand-ins on CPython.

The compiler knows `@micropython.viper`, `const`, `uint` and the pointer casts by their spelling, so they
cannot be renamed. The same source must give the same bits in viper and in plain Python, where a cast does
nothing. So 16-bit arrays are unsigned and hold their value plus 32768, and a signed 32-bit load is masked
before it is compared: such loads are signed on 32-bit ports and unsigned on 64-bit ones.
"""

import gc
import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

    T = TypeVar("T")

_PACKING_BYTES = 8192  # allocated between two collections


def _unchanged(value: "T") -> "T":
    return value


def _cast(buffer: "Any") -> "Any":
    return buffer


def _halfwords(buffer: "Any") -> "Any":
    """Raw bytes are only ever read through a 16-bit pointer, so a copy serves."""
    return array("H", bytes(buffer)) if isinstance(buffer, (bytes, bytearray)) else buffer


class _StandIn:
    viper = native = staticmethod(_unchanged)


micropython: "Any"
try:
    micropython = __import__("micropython")
except ImportError:
    micropython = _StandIn

const = _unchanged
ptr8 = ptr32 = _cast
ptr16 = _halfwords
uint = int


@micropython.viper
def _as_machine_word(value: int) -> int:
    return value


# Only code that was really compiled by viper turns True into 1.
HAS_VIPER = _as_machine_word(True) is not True


def forget(module: str) -> None:
    """Frees the heap that a seldom used module takes. It is read from flash again when next imported."""
    if sys.implementation.name == "micropython":
        package, _, name = module.rpartition(".")
        del sys.modules[module]
        delattr(sys.modules[package], name)


def borrowed(module: str) -> "Any":
    """A seldom used module, which takes heap only while the caller holds it."""
    found = __import__(module, None, None, ("*",))
    forget(module)
    return found


class Packed:
    """A block that makes what will live long. Made among garbage, that would splinter the heap, so frequent
    collections pack it together. A function would cost stack that a Pico's imports need."""

    def __enter__(self) -> None:
        gc.collect()
        getattr(gc, "threshold", int)(_PACKING_BYTES)

    def __exit__(self, *_: object) -> None:
        getattr(gc, "threshold", int)(-1)


def heap_bytes() -> float:
    """Used and free."""
    return gc.mem_alloc() + gc.mem_free() if hasattr(gc, "mem_free") else float("inf")  # type: ignore[attr-defined]
