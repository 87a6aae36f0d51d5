"""An earth fault that an unearthed network rides through is one event, however it stands or restrikes."""

from ufault.model.finding import Finding
from ufault.model.neutral import DISPLACED, GREW
from ufault.pipeline.reports import worded
from ufault.runtime import TYPE_CHECKING, const
from ufault.verdict.decide import UNKNOWN

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ufault.relay import Relay

    Report = dict[str, Any]
    Revise = Callable[[Relay, int, Report], None]

_RESET_RATIO = const(0.9)
_QUIET_MS = const(2000)  # for which the neutral must be back at earth; an arc restrikes sooner than this


def follow(relay: "Relay", number: int, report: "Report", revise: "Revise") -> int:
    """Takes up an earth fault's report. Gives its event's `number`, or 0 if it is the one that stands."""
    if relay.earth_fault:
        if relay.earth_fault.takes_in(report):
            return 0
        relay.earth_fault.end()
    relay.earth_fault = StandingEarthFault(relay, number, report, revise)
    return number


class StandingEarthFault:
    """`revise` publishes and stores a changed answer. Times count from the relay's start, so that setting its
    clock does not move them."""

    def __init__(self, relay: "Relay", number: int, report: "Report", revise: "Revise") -> None:
        self._relay, self._number, self._report, self._revise = relay, number, report, revise
        self._began_ms, self._seen_ms = self._captured_ms(report)
        self._has_news = False
        # A coil near resonance holds even a healthy network's neutral well away from earth.
        before = report["terminals"][relay.settings.terminal]["pre"] or []
        healthy_v = abs(sum(complex(*pair) for pair in before[:3])) / 3
        self._back_v = max(_RESET_RATIO * DISPLACED * relay.settings.line.phase_v, GREW * healthy_v)

    def _ms(self, time_ns: int) -> int:
        return (time_ns - self._relay.start_ns) // 1_000_000

    def _captured_ms(self, report: "Report") -> tuple[int, int]:
        """When the fault began, and until when its capture shows it."""
        settings = self._relay.settings
        measured = report["terminals"][settings.terminal]
        began_ms = self._ms(measured["time_ns"])
        return began_ms, began_ms + 1000 * measured["duration"] // settings.rate_hz

    def takes_in(self, report: "Report") -> bool:
        """Whether a later earth fault is this one again. A restrike may show a side that was not known."""
        own, other = self._report["earth_fault"], report["earth_fault"]
        differs = other["direction"] not in (UNKNOWN, own["direction"])
        if other["phase"] != own["phase"] or (differs and own["direction"] != UNKNOWN):
            return False
        self._seen_ms = max(self._seen_ms, self._captured_ms(report)[1])
        if differs:
            report["terminals"] = self._report["terminals"]
            self._report, self._has_news = report, True
        return True

    def step(self) -> None:
        """Call often, once the event is stored. After a gap in the samples, the neutral cannot be judged."""
        relay = self._relay
        assert relay.neutral
        now_ms = self._ms(relay.now_ns())
        if not (relay.is_settled() and relay.neutral.volts() < self._back_v):
            self._seen_ms = now_ms
        if now_ms - self._seen_ms > _QUIET_MS:
            self.end()
        elif self._has_news:
            self._has_news = False
            self._revise(relay, self._number, self._report)

    def end(self) -> None:
        self._relay.earth_fault = None
        duration_ms = self._seen_ms - self._began_ms
        ended = worded(
            {"warnings": [Finding("earth-fault-ended", seconds=duration_ms / 1000)], "reason": None}
        )
        report = worded(self._report)
        report["duration_ms"] = duration_ms
        report["findings"] += ended["findings"]
        report["warnings"] += ended["warnings"]
        self._revise(self._relay, self._number, self._report)

    def status(self) -> "dict[str, Any]":
        found = {"event": self._number, "duration_s": (self._seen_ms - self._began_ms) / 1000}
        found.update(self._report["earth_fault"])
        return found
