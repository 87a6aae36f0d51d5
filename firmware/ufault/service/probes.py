"""Shows a host what the relay's stages hold, so that it can check each. Loaded only for a comparison."""

import gc

from ufault.model.end import End
from ufault.model.measurement import SAMPLES_PER_CYCLE, Measurement
from ufault.pipeline.reports import pairs
from ufault.relay import Relay
from ufault.runtime import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def probe(relay: Relay, index: int | None) -> "dict[str, Any] | None":
    """Of the event with that index, or else of the sample path. None past the last event."""
    if index is None:
        return sample_path(relay)
    gc.collect()
    return method_input(relay, relay.events[index]) if 0 <= index < len(relay.events) else None


def sample_path(relay: Relay) -> "dict[str, Any]":
    """The last cycle in the ring, and the sliding DFT of it. Each channel's counts come with its gain."""
    settings, dft = relay.settings, relay.dft
    channels = range(settings.channel_count)
    return {
        "counts": [[dft.sample(k, age) for age in range(SAMPLES_PER_CYCLE - 1, -1, -1)] for k in channels],
        "gains": settings.gains,
        "dft": pairs([dft.phasor(k) * settings.scales[k] for k in channels]),
    }


def method_input(relay: Relay, event: Measurement) -> "dict[str, Any]":
    """What the method was given for an event, after conditioning."""
    found = relay.answer(relay.settings.line, relay.with_peers(event), relay.method)
    line = found.given.line
    ends = found.given.ends
    return {
        "fault_type": found.location.fault_type or found.evidence.fault_type,
        "frequency_hz": line.frequency_hz * line.scale.get("frequency", 1 + 0j).real,
        "ends": [_as_given(end) for end in ends],
    }


def _as_given(end: End) -> "dict[str, Any]":
    return {
        "terminal": end.name,
        "pre": pairs(end.pre),
        "fault": pairs(end.fault),
        "same_window": end.window == end.measured.window and not end.drift,
    }
