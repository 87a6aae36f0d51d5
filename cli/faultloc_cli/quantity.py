"""An option whose value may name its own unit."""

from argparse import ArgumentTypeError
from collections.abc import Callable

from faultloc.quantities import read_quantity, spelt


def quantity(unit: str) -> Callable[[str], float]:
    """The reader of a value in `unit`."""

    def read(text: str) -> float:
        try:
            return read_quantity(text, unit)
        except ValueError:
            example = spelt(0.003, unit).replace(" ", "")
            raise ArgumentTypeError(
                f"{text!r:.60} cannot be read. Give a number of {unit}, or name the unit, as in {example}."
            ) from None

    return read
