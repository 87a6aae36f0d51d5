"""A relay's protection: its settings, their file, and what its elements did. See docs/protection.md."""

from typing import TYPE_CHECKING

from faultloc.lazy import exports

if TYPE_CHECKING:
    from faultloc.protection.file import load_protection
    from faultloc.protection.settings import Protection
    from faultloc.protection.trips import Trip

__all__ = ["Protection", "Trip", "load_protection"]

__getattr__ = exports(
    __name__,
    {
        "faultloc.protection.file": "load_protection",
        "faultloc.protection.settings": "Protection",
        "faultloc.protection.trips": "Trip",
    },
)
