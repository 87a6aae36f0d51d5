"""Values in the units that suit their size, so that a bench's 300 W need not be written as 0.0003 MW."""

from __future__ import annotations

_PREFIXES = {"M": 1e6, "k": 1e3, "m": 1e-3, "": 1.0}


def _split(unit: str) -> tuple[float, str]:
    """The size of a unit's prefix, and the rest of it."""
    prefix = next(prefix for prefix in _PREFIXES if unit.startswith(prefix))
    return _PREFIXES[prefix], unit.removeprefix(prefix)


def read_quantity(text: str, unit: str) -> float:
    """A number of `unit`, unless the text ends in another multiple, as in "300W" for MW.

    Raises `ValueError`. Case matters, since "mw" could mean either of two units.
    """
    size, base = _split(unit)
    for prefix, given_size in _PREFIXES.items():
        if text.endswith(prefix + base):
            return float(f"{float(text.removesuffix(prefix + base)) * given_size / size:.15g}")
    return float(text)


def spelt(value: float, unit: str) -> str:
    """`value` is in `unit`, and is written to four figures in the multiple that suits it."""
    size, base = _split(unit)
    amount = value * size
    fitting = [prefix for prefix, one in _PREFIXES.items() if one <= abs(amount)]
    prefix = max(fitting, key=_PREFIXES.__getitem__, default="m" if amount else "")
    return f"{amount / _PREFIXES[prefix]:.4g} {prefix}{base}"


def time_apart(seconds: float) -> str:
    hours, rest = divmod(round(abs(seconds)), 3600)
    parts = zip((hours, *divmod(rest, 60)), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or f"{abs(seconds):.2f} s"
