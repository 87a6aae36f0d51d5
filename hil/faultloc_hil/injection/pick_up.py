"""Times a relay's pick-up from outside, as a test set times a contact."""

from typing import Any

from faultloc.analysis.request import Request
from faultloc.analysis.sampling import Sampling
from faultloc.lines.line import Line
from faultloc.records.recordings import Path, Records
from faultloc.records.waveforms import SAMPLES_PER_CYCLE
from faultloc_hil.injection.counts import injection
from faultloc_hil.injection.playing import inject
from faultloc_hil.link.client import RelayClient

_STEP_ROWS = 4
_PATIENCE_ROWS = 4 * SAMPLES_PER_CYCLE


class TimedClient(RelayClient):
    """From `inception_ns` on, feeds `client`'s relay a few samples at a time and asks if it has picked up.

    Time is counted in samples, so neither the link's speed nor the processor's is in `pick_up_ms`.
    """

    def __init__(self, client: RelayClient, inception_ns: int) -> None:
        super().__init__(client.link, client.notes)
        self.pick_up_ms: float | None = None
        self.is_forward: bool | None = None  # the pick-up's direction, from a relay that tells it
        self._inception_ns = inception_ns

    def configure(self, settings: dict[str, Any]) -> None:
        super().configure(settings)
        self.row_bytes = 2 * len(settings["channels"])
        self._rate_hz = SAMPLES_PER_CYCLE * settings["line"]["frequency_hz"]

    def start(self, time_ns: int) -> None:
        super().start(time_ns)
        self.fed = 0
        self.inception_row = (self._inception_ns - time_ns) * self._rate_hz / 1e9

    def feed(self, rows: bytes) -> list[bytes]:
        messages = []
        while rows and self.pick_up_ms is None and self.fed < self.inception_row + _PATIENCE_ROWS:
            due = int(max(self.fed, self.inception_row) // _STEP_ROWS + 1) * _STEP_ROWS
            size = min((due - self.fed) * self.row_bytes, len(rows))
            messages += super().feed(rows[:size])
            rows, self.fed = rows[size:], self.fed + size // self.row_bytes
            if self.fed == due and (state := self.health()["relay"])["picked_up"]:
                self.is_forward = state.get("forward")
                self.pick_up_ms = 1e3 * (due - 1 - self.inception_row) / self._rate_hz
        self.fed += len(rows) // self.row_bytes
        return messages + (super().feed(rows) if rows else [])


def time_pick_up(
    client: RelayClient, line: Line | Path, records: Records, full_scale_a: float | None = None
) -> float | None:
    """In ms from the inception, as the host finds it in the first record. None if the forward pin would not
    rise: for no pick-up, or one for a fault behind the relay."""
    request = Request(line, records)
    terminal, waveforms = next(iter(request.waveforms.items()))
    disturbances = request.measured(terminal)
    if not disturbances:
        return None
    timed = TimedClient(client, max(disturbances, key=lambda one: one.size_a()).time_ns)
    inject(
        [timed], [injection(request.line, terminal, waveforms, sampling=Sampling(full_scale_a=full_scale_a))]
    )
    timed.release()
    return None if timed.is_forward is False else timed.pick_up_ms
