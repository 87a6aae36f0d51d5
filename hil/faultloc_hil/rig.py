"""Relays that keep running from one case to the next, and start afresh after a failure."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path as FilePath
from typing import TYPE_CHECKING

from faultloc.analysis.describing import described
from faultloc.analysis.method_choice import AnyMethod
from faultloc.analysis.request import Request
from faultloc.analysis.sampling import DEFAULT_SAMPLING, Sampling
from faultloc.errors import InputError
from faultloc.protection.settings import Protection
from faultloc.protection.trips import Trip
from faultloc.records.recordings import Path, Recordings
from faultloc.result import Result
from faultloc_hil.comparison.comparing import compare
from faultloc_hil.comparison.stage import Comparison
from faultloc_hil.injection.locating import on_relays
from faultloc_hil.injection.tripping import Bench, OnHost, OverSerial, Shoot, by_reference
from faultloc_hil.injection.without_relays import IN_PROCESS, REFERENCE, in_process
from faultloc_hil.link.client import RelayClient
from faultloc_hil.targets.connecting import EMULATORS, check_spelling, open_relays

if TYPE_CHECKING:
    from faultloc_hil.comparison.trips import TripComparison


class TooFewRelays(InputError):
    """A case has more records than there are relays."""


@dataclass(frozen=True)
class Tripping:
    trips: list[Trip]
    warnings: list[str]
    comparison: TripComparison | None = None


class Rig:
    """`on` is `host`, `reference`, an emulator's name, or a port for each terminal. Relays start when
    first needed."""

    def __init__(self, on: Sequence[str] = ("emulator",), image: Path | None = None) -> None:
        check_spelling(on)
        self.on = tuple(on)
        self._image = FilePath(image) if image else None
        self._stack = ExitStack()
        self._clients: list[RelayClient] = []
        self._folder: tempfile.TemporaryDirectory[str] | None = None  # the emulators' flash
        for name in IN_PROCESS:
            if name in self.on and len(self.on) > 1:
                raise InputError(f"{name} stands for every terminal. Give it alone, or a relay for each.")

    @property
    def is_host(self) -> bool:
        """Whether the answers come from this process, with no relay."""
        return self.on[0] in IN_PROCESS

    @property
    def is_unlimited(self) -> bool:
        """Whether any number of relays can be had."""
        return self.is_host or (len(self.on) == 1 and self.on[0] in EMULATORS)

    def check_count(self, count: int) -> None:
        if not self.is_unlimited and count > len(self.on):
            raise TooFewRelays(
                f"{count} records need {count} relays, and there is only {', '.join(self.on)}. "
                "Give a port for each terminal, in the records' order."
            )

    @contextmanager
    def clients(self, count: int) -> Iterator[list[RelayClient]]:
        """`count` connected relays. Any failure but bad input stops them all, and the next use restarts."""
        self.check_count(count)
        if len(self._clients) < count:
            self._stop()
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="faultloc-")
            relays = open_relays(self.on[:count], count, self._image, FilePath(self._folder.name))
            self._clients = self._stack.enter_context(relays)
        try:
            yield self._clients[:count]
        except InputError:
            raise
        except BaseException:
            self._clients = []
            # They close with the error in flight, so that a dead emulator can add its last words.
            with self._stack:
                raise

    def answer(self, request: Request, method: AnyMethod = "auto") -> Result:
        """As `faultloc.locate` gives it."""
        return described(request, self.bare_answer(request, method))

    def bare_answer(self, request: Request, method: AnyMethod = "auto") -> Result:
        """Without the time, the ends and the route, which cost another pass over the records."""
        request.terminals(method)
        if self.is_host:
            return in_process(self.on[0], request, method)
        with self.clients(len(request.waveforms)) as clients:
            return on_relays(clients, request, method)

    def compare(self, request: Request, method: AnyMethod = "auto") -> Comparison:
        if self.is_host:
            raise InputError(
                f"--compare sets a relay beside the reference. Leave out --on {self.on[0]}, or name a relay."
            )
        request.terminals(method)
        with self.clients(len(request.waveforms)) as clients:
            comparison = compare(clients, request, method)
        return replace(comparison, relay=described(request, comparison.relay))

    @contextmanager
    def tripping_relay(self) -> Iterator[tuple[str, Shoot]]:
        """Words for what answers, and the way to play waveforms into it."""
        if self.on[0] == REFERENCE:
            yield "the floating-point reference", by_reference
        elif self.is_host:
            yield "the relay's code, on the host's Python", OnHost()
        else:
            with self.clients(1) as (client,):
                yield f"{self.on[0]}: {client.hello}", OverSerial(client)
                client.release()

    def trips(
        self,
        recordings: Recordings,
        protection: Protection,
        sampling: Sampling = DEFAULT_SAMPLING,
        drive_pin: bool = False,
        compare: bool = False,
    ) -> Tripping:
        """Of the first record, in seconds from its first sample."""
        from faultloc_hil.comparison.trips import compare_trips

        if compare and self.on[0] == REFERENCE:
            raise InputError("--compare sets a relay beside the reference. Leave out --on reference.")
        terminal, waveforms = next(iter(recordings.waveforms.items()))
        record = recordings.records.get(terminal)
        start_s = (waveforms.start_ns - record.start_ns) / 1e9 - float(record.time_s[0]) if record else 0
        bench = Bench(recordings.line, terminal, protection, sampling, drive_pin)
        bench.injection(waveforms)  # bad settings are refused before a relay is touched
        with self.tripping_relay() as (_, shoot):
            trips = [one.later(start_s) for one in shoot(bench, waveforms)]
        warnings = [one.text for one in recordings.findings] + protection.warnings(recordings.line)
        warnings += bench.warnings(waveforms)
        return Tripping(trips, warnings, compare_trips(bench, waveforms, trips, start_s) if compare else None)

    def restart(self) -> None:
        """Every relay starts afresh from its files: a board by a soft reset, an emulator as a process."""
        from faultloc_hil.link.repl import open_repl

        if self.on == ("emulator",):
            self._stop()
            return
        with self.clients(max(len(self._clients), len(self.on))) as clients:
            for client in clients:
                if "board" not in client.health():
                    raise InputError(
                        f"{client.link.name}: this relay cannot be restarted from here. "
                        "Use a board, emulator, rp2040 or rp2350."
                    )
                with client.link.lent() as address, open_repl(address) as repl:
                    repl.start_relay()
                client.reconnect()

    def _stop(self) -> None:
        self._clients = []
        self._stack.close()

    def close(self) -> None:
        self._stop()
        if self._folder:
            self._folder.cleanup()
            self._folder = None
