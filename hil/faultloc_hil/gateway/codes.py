"""Words and sets as the numbers that the relay's Modbus registers give them."""

from collections.abc import Collection, Iterable

from ufault.model.sequence import FAULT_TYPES

_VERDICTS = ("internal", "external", "unknown", "none")
_DIRECTIONS = ("forward", "reverse", "unknown")
_LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA", "ABC")


def _counted_from_one(word: str | None, words: tuple[str, ...]) -> int:
    return words.index(word) + 1 if word in words else 0


def verdict(word: str) -> int:
    return _counted_from_one(word, _VERDICTS)


def fault_type(word: str | None) -> int:
    return _counted_from_one(word, FAULT_TYPES)


def loop(word: str | None) -> int:
    """Two phases are one loop, with or without ground."""
    if word and word not in _LOOPS:
        word = word.removesuffix("G")
    return _counted_from_one(word, _LOOPS)


def phase(word: str | None) -> int:
    return _counted_from_one(word, ("A", "B", "C"))


def direction(word: str | None) -> int:
    return _counted_from_one(word, _DIRECTIONS)


def bits(present: Collection[str], names: Iterable[str]) -> int:
    """Bit k is set if the k-th of `names` is `present`."""
    return sum(1 << k for k, name in enumerate(names) if name in present)
