"""Keeps a relay's clock set from this computer's."""

import math
import time
from typing import Any

from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import RequestRefused

_TOLERANCE_NS = 20_000_000  # two relays pair time stamps that are within 50 ms
# A busy relay's clock lags with its samples for a moment, so one look proves nothing.
_OFF_FOR_S = 3.0
# Setting the clock makes a relay forget the disturbances that wait for its peer's phasors.
_AFTER_DISTURBANCE_S = 70.0
_BETWEEN_CORRECTIONS_S = 60.0


class ClockKeeper:
    """For one connection. Disturbances from before it are taken to have just happened."""

    def __init__(self, client: RelayClient) -> None:
        self._client = client
        self._disturbances = 0
        self._right_at_s = time.monotonic()
        self._wait_until_s = -math.inf

    def keep(self, health: dict[str, Any], asked_ns: int, answered_ns: int) -> None:
        """The relay gave its `health` between those two times on this computer's clock."""
        now_s = time.monotonic()
        if health["disturbances"] != self._disturbances:
            self._disturbances = health["disturbances"]
            self._wait_until_s = now_s + _AFTER_DISTURBANCE_S

        is_right = asked_ns - _TOLERANCE_NS <= health["time_ns"] <= answered_ns + _TOLERANCE_NS
        # A fed relay's time is that of the samples which it was last given.
        if is_right or health["mode"] == "fed":
            self._right_at_s = now_s

        is_off = now_s - self._right_at_s > _OFF_FOR_S
        if not health["clock_set"] or (is_off and now_s >= self._wait_until_s):
            self._set(now_s)

    def _set(self, now_s: float) -> None:
        try:
            self._client.set_clock(time.time_ns())
        except RequestRefused:
            return  # it is busy with a fault, and the next poll tries again
        self._wait_until_s = max(self._wait_until_s, now_s + _BETWEEN_CORRECTIONS_S)
