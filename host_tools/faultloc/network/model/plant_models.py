"""A plant's model number, as the engine can take it.

Published models give numbers that this engine rejects, such as a generator's 7 on a PV system, or that call
for a library, which is never loaded. The number only shapes the power flow: in a fault, a plant's current is
an unknown.
"""

from __future__ import annotations

from faultloc.network.model.syntax import Word

_BUILT_IN = {"pvsystem": (1, 2), "storage": (1, 2), "generator": (1, 2, 3, 4, 5, 7)}
_CONSTANT_POWER = "1"


def with_built_in_model(kind: str, word: Word) -> Word:
    """`word` is any property of an object of class `kind`, under its full name."""
    is_a_model_number = word.name == "model" and word.value.isdecimal() and len(word.value) < 10
    if kind in _BUILT_IN and is_a_model_number and int(word.value) not in _BUILT_IN[kind]:
        return word._replace(value=_CONSTANT_POWER)
    return word
