"""What can be wrong with the input of a network study."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from faultloc.errors import InputError


class ModelError(InputError):
    """An OpenDSS model is unreadable, or does not solve."""


class MeterError(InputError):
    """The readings do not suit the model, or are too few for the method."""


class MissingExtra(InputError):
    """The libraries that networks need are not installed."""


@contextmanager
def computable(place: object, *also: type[Exception]) -> Iterator[None]:
    """Turns a matrix that the arithmetic cannot handle into an error in the model at `place`."""
    import numpy as np

    failures: tuple[type[Exception], ...] = (np.linalg.LinAlgError, OverflowError, ZeroDivisionError, *also)
    try:
        with np.errstate(all="ignore"):
            yield
    except failures:
        raise ModelError(
            f"{place}: an impedance, a length or a rating is no number, or too large or too small to "
            "compute with. Check the model's values and units."
        ) from None


def suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), 1)
    return f"Did you mean {close[0]}?" if close else "Check the name against the model."
