"""The right-hand side of a `channels` entry: a sum of channels, as in "IAW+IAX", "-IA" or "400*IA"."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from faultloc.errors import ChannelError
from faultloc.files.toml_table import suggestion
from faultloc.records.record import Record
from faultloc.records.record import Terms as Terms

_FACTOR = re.compile(r"(\d{1,9}(?:\.\d{1,17})?)(?:/(\d{1,9}(?:\.\d{1,17})?))?\*")


def parse_terms(record: Record, role: str, text: str) -> Terms:
    """Names may hold + and - themselves, so the longest name that fits is taken at each place."""
    labels = [(_folded(channel.name), index) for index, channel in enumerate(record.channels)]
    labels += [(f"#{index + 1}", index) for index in range(len(record.channels))]
    rest = _folded(text)
    terms = []
    while True:
        factor = 1.0
        while not (fits := [(len(name), i) for name, i in labels if _opens(rest, name)]):
            scale = _FACTOR.match(rest)
            if scale and abs(factor) == 1 and float(scale[1]) and float(scale[2] or 1):
                factor, rest = factor * float(scale[1]) / float(scale[2] or 1), rest[scale.end() :]
                continue
            if not rest.startswith(("+", "-")):
                wanted = re.split(r"[+]", rest)[0]
                names = [channel.name for channel in record.channels]
                raise ChannelError(
                    f"{record.name}: channels.{role} = {text!r} names a channel that is not in the record. "
                    + suggestion(wanted, names)
                )
            factor, rest = -factor if rest[0] == "-" else factor, rest[1:]
        length = max(fits)[0]
        indices = sorted({index for size, index in fits if size == length})
        if len(indices) > 1:
            numbers = " or ".join(f'"#{index + 1}"' for index in indices)
            raise ChannelError(f"{record.name}: channels.{role} = {text!r} fits several. Write {numbers}.")
        terms.append((factor, indices[0]))
        rest = rest[length:]
        if not rest:
            return tuple(terms)


def format_terms(record: Record, terms: Terms) -> str:
    """The text that `parse_terms` reads back. A channel whose name is not unique goes by its number."""
    folded = [_folded(channel.name) for channel in record.channels]
    text = ""
    for factor, index in terms:
        name = record.channels[index].name if folded.count(folded[index]) == 1 else f"#{index + 1}"
        scale = "" if abs(factor) == 1 else f"{abs(factor):f}".rstrip("0").rstrip(".") + "*"
        text += ("-" if factor < 0 else "+" if text else "") + scale + name
    return text


def times(factor: float, terms: Terms) -> Terms:
    return tuple((factor * own, index) for own, index in terms)


def cancel(sums: Iterable[Terms]) -> bool:
    """Whether some sums of channels add up to nothing, whatever the channels hold."""
    totals: defaultdict[int, float] = defaultdict(float)
    for factor, index in chain(*sums):
        totals[index] += factor
    return not any(totals.values())


def _folded(text: str) -> str:
    return "".join(text.split()).casefold()


def _opens(text: str, name: str) -> bool:
    return bool(name) and text.startswith(name) and text[len(name) : len(name) + 1] in ("", "+", "-")
