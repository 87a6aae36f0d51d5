"""Tells a travelling-wave record from an ordinary one, and finds the channels that may show a front."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from faultloc.errors import ChannelError
from faultloc.records.channels.expressions import format_terms, parse_terms
from faultloc.records.naming import phase_sets
from faultloc.records.record import Floats, Record, Terms
from faultloc.records.units import CURRENT, VOLTAGE, is_other_unit, si_factor

LEAST_RATE_HZ = 500_000  # a sample is then 300 m of line
_LONGEST_STEP_S = 1.01 / LEAST_RATE_HZ
_SHORTEST_RECORD_S = 200e-6  # a simulator may take a few short steps at a switching
_SHORTEST_STEP_US = 0.05  # no instrument transformer passes more, and the filters' work grows with the rate
_ABSURD = 1e12  # volts or amperes


@dataclass(frozen=True)
class ChannelSet:
    """The phases of one quantity. `kind` is `CURRENT`, `VOLTAGE`, or None if the record does not say."""

    kind: str | None
    phases: tuple[Terms, ...]


@dataclass(frozen=True, eq=False)
class Signals:
    """A row of `values` for each phase, `step_us` apart. The first sample is at `start_ns`."""

    names: tuple[str, ...]
    kind: str | None
    values: Floats
    start_ns: int
    step_us: float
    resolution: float = 0.0

    def count(self, duration_us: float) -> int:
        return max(round(duration_us / self.step_us), 1)

    def time_ns(self, sample: float) -> int:
        return self.start_ns + round(sample * self.step_us * 1e3)

    def sample(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / 1e3 / self.step_us

    def averaged(self, count: int) -> Signals:
        """With one sample for every `count`."""
        whole = self.values.shape[1] // count * count
        values = self.values[:, :whole].reshape(len(self.values), -1, count).mean(axis=2)
        return replace(
            self, values=values, start_ns=self.time_ns((count - 1) / 2), step_us=count * self.step_us
        )

    def part(self, first: int, stop: int) -> Signals:
        """A copy, so that the rest can be freed."""
        first = max(first, 0)
        return replace(self, values=self.values[:, first:stop].copy(), start_ns=self.time_ns(first))


def is_wave_record(record: Record) -> bool:
    fast = _fast_stretch(record)
    return bool(record.time_s[fast.stop - 1] - record.time_s[fast.start] >= _SHORTEST_RECORD_S)


def _fast_stretch(record: Record) -> slice:
    """The longest run of samples at a travelling-wave recorder's rate."""
    is_fast = np.diff(record.time_s) <= _LONGEST_STEP_S
    runs = np.flatnonzero(np.diff(is_fast, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        return slice(0, 1)
    first, last = runs[np.diff(record.time_s[runs]).argmax()]
    return slice(int(first), int(last) + 1)


def channel_sets(record: Record, named: Mapping[str, str]) -> list[ChannelSet]:
    """`named` is the terminal's `channels`. It may describe the end's ordinary recorder instead."""
    if chosen := [found for kind in (CURRENT, VOLTAGE) if (found := _named_set(record, kind, named))]:
        return chosen
    if sets := phase_sets(record):
        return [ChannelSet(one.kind, tuple(one.terms())) for one in sets]
    unnamed = [k for k, channel in enumerate(record.channels) if not is_other_unit(channel.unit)]
    if 0 < len(unnamed) <= 3:
        return [ChannelSet(None, tuple(((1, k),) for k in unnamed))]
    if lettered := _by_phase_field(record, unnamed):
        return lettered
    raise ChannelError(
        f"{record.name}: found no three phases to read travelling waves in. Name them in the line file's "
        'terminal table: channels = { ia = "...", ib = "...", ic = "..." }'
    )


def _named_set(record: Record, kind: str, named: Mapping[str, str]) -> ChannelSet | None:
    roles = [kind + phase for phase in "abc"]
    try:
        return ChannelSet(kind, tuple(parse_terms(record, role, named[role]) for role in roles))
    except (KeyError, ChannelError):
        return None


def _by_phase_field(record: Record, indices: list[int]) -> list[ChannelSet]:
    """A wave recorder's inputs often have no unit, and are marked only as A, B and C."""
    fields = [record.channels[k].phase.upper() for k in indices]
    firsts = [n for n in range(len(indices)) if fields[n : n + 3] == ["A", "B", "C"]]
    return [ChannelSet(None, tuple(((1, k),) for k in indices[n : n + 3])) for n in firsts]


def signals_of(record: Record, chosen: ChannelSet) -> Signals:
    """On an even time axis, with lost samples bridged."""
    fast = _fast_stretch(record)
    time_s = record.time_s[fast]
    even_s = np.linspace(time_s[0], time_s[-1], len(time_s))
    step_s = float(even_s[1] - even_s[0])
    is_even = np.abs(time_s - even_s).max() < step_s / 10
    channels = [record.channels[k] for terms in chosen.phases for _, k in terms]
    skew_s = channels[0].skew_s
    values = np.zeros((len(chosen.phases), len(time_s)))
    for row, terms in zip(values, chosen.phases, strict=True):
        for factor, k in terms:
            channel = record.channels[k]
            samples = channel.values[fast]
            kept = np.abs(samples) < _ABSURD
            if kept.any() and not (is_even and kept.all() and channel.skew_s == skew_s):
                samples = np.interp(even_s, time_s[kept] + channel.skew_s - skew_s, samples[kept])
            row += factor * si_factor(channel) * samples if kept.any() else 0
    signals = Signals(
        names=tuple(format_terms(record, terms) for terms in chosen.phases),
        kind=chosen.kind,
        values=values,
        start_ns=record.start_ns + round((time_s[0] + skew_s) * 1e9),
        step_us=step_s * 1e6,
        resolution=max(channel.resolution * si_factor(channel) for channel in channels),
    )
    count = int(_SHORTEST_STEP_US / signals.step_us)
    return signals.averaged(count) if count > 1 else signals
