"""Plays a record into a relay with protection, and collects what its elements did."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from faultloc.analysis.sampling import DEFAULT_SAMPLING, Sampling, as_counts
from faultloc.errors import InputError
from faultloc.lines.line import Line
from faultloc.protection.settings import Protection, Zone
from faultloc.protection.trips import Trip, in_order
from faultloc.records.waveforms import Waveforms
from faultloc_hil.boards.setup import range_a, with_protection
from faultloc_hil.injection.playing import Injection
from faultloc_hil.link.client import RelayClient
from ufault.elements.building import DEAD, HEALTHY
from ufault.link.protocol import MAX_ROWS
from ufault.protected_relay import ProtectedRelay
from ufault.settings import Settings

IsEnough = Callable[[list[Trip]], bool]

# A relay keeps only its latest operations, so a long record's are fetched as it plays.
_ROWS_BETWEEN_READS = 8 * MAX_ROWS


@dataclass(frozen=True)
class Bench:
    """One relay's place and settings. With `drive_pin`, an injection may raise its real trip output."""

    line: Line
    terminal: str
    protection: Protection
    sampling: Sampling = DEFAULT_SAMPLING
    drive_pin: bool = False

    def injection(self, waveforms: Waveforms) -> Injection:
        """Raises `InputError` for a setting that the inputs' range cannot reach or resolve."""
        sampling = self.sampling
        if sampling.full_scale_a is None:
            sampling = replace(
                sampling, full_scale_a=range_a(self.line, self.terminal, self.protection, waveforms)
            )
        settings, counts = as_counts(self.line, self.terminal, waveforms, sampling=sampling)
        settings = with_protection(settings, self.line, self.protection, sampling.step_counts)
        if self.drive_pin:
            settings["protection"]["drive_pin"] = True
        return Injection(settings, waveforms.start_ns, counts)

    def warnings(self, waveforms: Waveforms) -> list[str]:
        """Of a record in which elements hold back for a cause that its user may not see."""
        needs_voltage = any(
            isinstance(one, Zone) or getattr(one, "direction", None) for one in self.protection.elements
        )
        opening_v = np.abs(waveforms.phasors()[:3, 0]).mean()
        share = opening_v / (1000 * self.line.voltage_kv / np.sqrt(3))
        if not (needs_voltage and DEAD < share < HEALTHY):
            return []
        return [
            f"The record begins at {100 * share:.0f} % of voltage_kv. The relay takes that for a failed VT, "
            "and blocks its zones and directional elements. Check the line file, and that the record begins "
            "on load."
        ]


def as_trip(report: dict[str, Any], rate_hz: int) -> Trip:
    """From a relay's report of one operation, which counts samples."""
    pick_up_s, trip_s, reset_s = (
        None if report[key] is None else report[key] / rate_hz for key in ("pick_up", "trip", "reset")
    )
    return Trip(report["element"], pick_up_s or 0.0, trip_s, report["phases"], reset_s, report["alarm"])


def _never(trips: list[Trip]) -> bool:
    return False


class Shoot(Protocol):
    """Plays waveforms, and gives the operations in seconds from their first sample. It may stop early, once
    the operations so far are enough."""

    def __call__(self, bench: Bench, waveforms: Waveforms, is_enough: IsEnough = _never) -> list[Trip]: ...


class _Feeding(ABC):
    """Fetches a relay's operations as it plays. Times are by the relay's own count of samples."""

    def __call__(self, bench: Bench, waveforms: Waveforms, is_enough: IsEnough = _never) -> list[Trip]:
        injection = bench.injection(waveforms)
        counts = injection.counts.astype("<i2", copy=False)
        found: dict[tuple[str, int], Trip] = {}
        self._start(injection)
        for first in range(0, len(counts), _ROWS_BETWEEN_READS):
            for row in range(first, min(first + _ROWS_BETWEEN_READS, len(counts)), MAX_ROWS):
                self._feed(counts[row : row + MAX_ROWS])
            found |= {
                (one["element"], one["pick_up"]): as_trip(one, waveforms.rate_hz) for one in self._trips()
            }
            if is_enough(list(found.values())):
                break
        self._finish()
        return in_order(found.values())

    @abstractmethod
    def _start(self, injection: Injection) -> None: ...

    @abstractmethod
    def _feed(self, rows: NDArray[np.int16]) -> None: ...

    @abstractmethod
    def _trips(self) -> list[dict[str, Any]]: ...

    @abstractmethod
    def _finish(self) -> None: ...


class OverSerial(_Feeding):
    """A relay's settings are sent only when they change."""

    def __init__(self, client: RelayClient) -> None:
        if "trip" not in client.hello.abilities:
            raise InputError(
                f"{client.link.name}: this firmware cannot trip. Update it with `faultloc deploy`."
            )
        self._client = client
        self._settings: dict[str, Any] = {}

    def _start(self, injection: Injection) -> None:
        if injection.settings != self._settings:
            self._client.configure(injection.settings)
            self._settings = injection.settings
        self._client.start(injection.start_ns)

    def _feed(self, rows: NDArray[np.int16]) -> None:
        self._client.feed(rows.tobytes())

    def _trips(self) -> list[dict[str, Any]]:
        return self._client.trips()

    def _finish(self) -> None:
        self._client.finish()


class OnHost(_Feeding):
    """The relay's own code, in this process."""

    def _start(self, injection: Injection) -> None:
        self._relay = ProtectedRelay(Settings(injection.settings))

    def _feed(self, rows: NDArray[np.int16]) -> None:
        self._relay.feed(rows.tobytes(), len(rows))
        self._relay.operations()

    def _trips(self) -> list[dict[str, Any]]:
        return self._relay.trips()

    def _finish(self) -> None:
        self._relay.finish()


def by_reference(bench: Bench, waveforms: Waveforms, is_enough: IsEnough = _never) -> list[Trip]:
    from faultloc.reference.elements import trips

    bench.injection(waveforms)  # it takes no settings that a relay would refuse
    return trips(bench.line, bench.terminal, waveforms, bench.protection)
