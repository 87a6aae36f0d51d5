"""The status channels that change: as bars on the waveforms' time axis, and as a table of their changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from faultloc.records import Record
from faultloc.reports.figures import INK
from faultloc.reports.page.plots import MARGIN, Plot, axis, packed, plot

_MOST_ROWS = 400
_MOST_CHANGES = 400  # of one channel; a contact that chatters more is drawn as on from there
_MOST_LISTED = 2000
_ROW_PX, _AXIS_PX = 24, 26  # page.css lays out the names to match
_BAR_BELOW_NAME = 0.2  # of a row


@dataclass(frozen=True)
class Status:
    """`time_axis` is a plot of its own, so that it can stay in view while the bars scroll.

    `changes` is a table, headings first. `steady` lists each end's channels that were on throughout, and
    `notes` say what was left out.
    """

    steady: dict[str, list[str]]
    bars: Plot | None = None
    time_axis: Plot | None = None
    names: list[str] = field(default_factory=list)
    changes: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Channel:
    """`changes` holds the first sample of each new state."""

    name: str
    on: np.ndarray
    time_ms: np.ndarray
    changes: np.ndarray

    def pulses_ms(self) -> np.ndarray:
        """A row for each time that the channel was on: from, to, and NaN to lift the pen."""
        edges = np.flatnonzero(np.diff(self.on, prepend=False, append=False))
        edges = np.append(edges[:-1][: _MOST_CHANGES - 1], edges[-1])
        pairs = self.time_ms[np.minimum(edges, len(self.on) - 1)].reshape(-1, 2)
        return np.column_stack([pairs, np.full(len(pairs), np.nan)])


def status_of(records: Sequence[tuple[str, Record, int]], view_ms: tuple[float, float]) -> Status:
    """Each record comes with its end's name, and with the time by its clock from which the axis counts."""
    channels: list[_Channel] = []
    steady: dict[str, list[str]] = {}
    notes = []
    for end, record, zero_ns in records:
        time_ms, changing = (record.start_ns - zero_ns) / 1e6 + 1e3 * record.time_s, []
        for channel in record.status:
            on = channel.values.astype(bool)
            if on.all():
                steady.setdefault(end, []).append(channel.name)
            elif on.any():
                changes = np.flatnonzero(np.diff(on)) + 1
                changing.append(_Channel(f"{end} {channel.name}".strip(), on, time_ms, changes))
        most = _MOST_ROWS // len(records)
        channels += sorted(changing, key=lambda one: one.changes[0])[:most]
        if len(changing) > most:
            notes.append(f"Of {len(changing)} that change in {record.name}, the first {most} are shown.")
    if not channels:
        return Status(steady)
    if chattering := [one.name for one in channels if len(one.changes) > _MOST_CHANGES]:
        notes.append(f"After {_MOST_CHANGES} changes, these are drawn as on: {', '.join(chattering)}.")
    changes_table, count = _changes(channels), sum(len(one.changes) for one in channels)
    if len(changes_table) - 1 < count:
        notes.append(
            f"The table lists {len(changes_table) - 1:,} of {count:,} changes, each channel's earliest."
        )
    names = [one.name for one in channels]
    return Status(steady, _bars(channels, view_ms), _time_axis(view_ms), names, changes_table, notes)


def _changes(channels: Sequence[_Channel]) -> list[tuple[str, ...]]:
    found = [
        (float(one.time_ms[sample]), one.name, "on" if one.on[sample] else "off")
        for one in channels
        for sample in one.changes[:_MOST_CHANGES]
    ]
    found.sort(key=lambda change: change[0])
    rows = [(f"{at_ms:.1f}", name, state) for at_ms, name, state in found[:_MOST_LISTED]]
    return [("Time (ms)", "Channel", "Turns"), *rows]


def _bars(channels: Sequence[_Channel], view_ms: tuple[float, float]) -> Plot:
    pulses = [one.pulses_ms().ravel() for one in channels]
    rows = [np.full(one.size, row + _BAR_BELOW_NAME) for row, one in enumerate(pulses)]
    bars = {
        "x": packed(np.concatenate(pulses)),
        "y": packed(np.concatenate(rows)),
        "mode": "lines",
        "line": {"color": INK, "width": 6, "simplify": False},
        "hovertemplate": "%{x:.1f} ms<extra></extra>",
    }
    # The names stand behind the plot as plain HTML: as hundreds of ticks they would take seconds to lay out.
    return plot(
        [bars],
        _ROW_PX * len(channels),
        xaxis=axis("", range=view_ms, showticklabels=False),
        yaxis={"range": [len(channels) - 0.5, -0.5], "fixedrange": True, "visible": False},
        margin=MARGIN | {"t": 0, "b": 0},
        paper_bgcolor="rgba(0,0,0,0)",
        plot_bgcolor="rgba(0,0,0,0)",
    )


def _time_axis(view_ms: tuple[float, float]) -> Plot:
    return plot(
        [],
        _AXIS_PX,
        xaxis=axis("", range=view_ms, side="top", ticksuffix=" ms", tickangle=0),
        yaxis={"fixedrange": True, "visible": False},
        margin=MARGIN | {"t": _AXIS_PX - 4, "b": 0},
        minreducedheight=2,
    )
