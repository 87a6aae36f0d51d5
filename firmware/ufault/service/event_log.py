"""Each disturbance's way from a capture to a published and stored answer."""

import gc

from ufault.model.finding import Finding
from ufault.model.measurement import WITH_TRACKS, decode, version_1
from ufault.pipeline import reports
from ufault.ports import since_ms, ticks_ms
from ufault.runtime import TYPE_CHECKING, borrowed, const
from ufault.verdict.decide import NONE

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ufault.model.measurement import Measurement
    from ufault.relay import Relay
    from ufault.sampling.capture import Capture
    from ufault.service.peer import Peer
    from ufault.service.store import Store

    Report = dict[str, Any]

_UNPAIRED = const(8)
_MOST_UNWRITTEN = const(2)
_RECALLED = const(8)
_TRIPS = "ufault.service.trips"


class Log:
    """`on_answer` lists functions of (number, terminal, report), called before the flash is written,
    and before the report has its sentences."""

    def __init__(self, store: "Store", injected: bool) -> None:
        self.store, self._injected = store, injected
        self.peer: Peer | None = None
        self.on_answer: list[Callable[[int, str, Report], None]] = []
        self.peer_wait_ms = 100
        self.last = self.disturbances = 0
        self.clock_set = False
        self._job: Iterator[bool] | None = None
        self._unstored: list[Iterator[bool]] = []  # located, in the order of their captures
        self._unwritten: list[Iterator[None]] = []  # writes that hold no capture, and wait behind those
        self._paused: list[Iterator[Any]] | None = None  # the queue whose first write is half done
        self._hurry, self._collected = injected, False
        self.forget()

    def forget(self) -> None:
        """Time stamps so far mean nothing from here on."""
        # Inception, event number (0 if it seemed no fault) and phasor message.
        self._unpaired: list[tuple[int, int, bytes]] = []

    def recall(self, fail: "Callable[[Exception], None]") -> None:
        """Takes up the numbering after a restart, and publishes the newest stored events again."""
        try:
            self.last = self.store.recall()
            numbers = self.store.numbers()
        except OSError as error:
            fail(error)
            return
        for number in numbers[-_RECALLED:]:
            try:
                for listener in self.on_answer:
                    listener(number, *self.store.summary(number))
            except Exception as error:
                fail(error)

    def step(self, relay: "Any") -> bool:
        """Does one stage of the pending work, so that the ports are served in between. False if idle."""
        unstored, faulted = self._unstored, relay.detector.picked_up
        if relay.protection:
            relay.operations()  # or a long timer would let the elements' ring of changes fill
        if self._job is None and (capture := relay.waiting(len(unstored))):
            self._job = self.stages(relay, None, capture)
        if self._job:
            unstored.append(self._job)  # even if it fails, its capture is released in turn
            self._job = None
            for located in unstored[-1]:
                self._job = None if located else unstored.pop()
                break
            return True
        # Writing the flash stops everything else, so it gives way to a fault that has a capture to go to.
        may_write, waiting = self._may_write(relay), len(unstored)
        if may_write and self._paused is self._unwritten:  # all events are written through one draft
            return self._write(relay, self._unwritten)
        if unstored and may_write and (self._hurry or len(unstored) > 1 or not faulted):
            try:
                return self._write(relay, unstored)
            finally:
                if len(unstored) < waiting:
                    relay.release()
        if faulted and not self._collected:
            gc.collect()  # while the fault lasts, so that locating it starts with all the room there is
        self._collected = faulted
        if unstored or not may_write:
            return len(self._unwritten) < _MOST_UNWRITTEN and self._pair_late(relay)
        if self._unwritten:
            return self._write(relay, self._unwritten)
        if self._take_up_a_trip(relay):
            return True
        if relay.earth_fault:
            relay.earth_fault.step()
        return self._pair_late(relay)

    def _may_write(self, relay: "Relay") -> bool:
        """A write would delay a trip. Injected samples wait for it, so there it delays nothing."""
        return self._hurry or not relay.is_timing()

    def _write(self, relay: "Relay", queue: "list[Iterator[Any]]") -> bool:
        """Goes on with the first in the queue, until it is done or an element picks up."""
        if self._is_ready_to_write(relay):
            writing, self._paused = queue.pop(0), None
            for _ in writing:
                if not self._is_ready_to_write(relay):
                    queue.insert(0, writing)
                    self._paused = queue
                    break
        return True

    def _is_ready_to_write(self, relay: "Relay") -> bool:
        self.store.drain()  # which can take long enough for an element to pick up
        return self._may_write(relay)

    def write_later(self, writing: "Iterator[None]") -> None:
        self._unwritten.append(writing)

    def has_unmeasured(self, relay: "Relay") -> bool:
        """Whether a disturbance has begun of which the peer has not been told."""
        return bool(relay.detector.is_capturing() or relay.waiting(len(self._unstored)))

    def is_busy(self, relay: "Relay") -> bool:
        return bool(self._job or self._unwritten or relay.waiting())

    def flush(self, relay: "Relay", fail: "Callable[[Exception], None]") -> None:
        """Finishes all that is pending, without waiting for the peer."""
        self._hurry = True
        while True:
            try:
                if not (self.step(relay) if self.is_busy(relay) else self._take_up_a_trip(relay)):
                    break
            except Exception as error:
                fail(error)
        self._hurry = self._injected

    def stages(self, relay: "Relay", measured: "Measurement | None", capture: "Capture") -> "Iterator[bool]":
        """Pauses between stages, with True when all that remains is to store. It calls for the report
        itself, as each call between here and the methods takes 230 bytes of a Pico's 8 kB of stack."""
        measured = measured or relay.measure(capture)
        peer, partner, message = self.peer, None, b""
        first_ns, began_ms = relay.first_ns(capture), ticks_ms()
        self.disturbances += 1
        if peer and peer.alive:  # a silent one can wait until the answer is out
            peer.send(measured, message := measured.encode())
        yield False
        while peer and not (partner := peer.partner(measured.time_ns)):
            if self._hurry or not peer.is_prompt() or since_ms(began_ms) >= self.peer_wait_ms:
                break
            yield False
        ends = [measured, decode(partner)] if partner else [measured]
        report = reports.report(relay.answer(relay.settings.line, ends, relay.method), ends)
        if peer and not partner:
            report["warnings"].append(Finding("no-peer"))
        number = 0 if report["verdict"] == NONE else self.last + 1
        if "earth_fault" in report and relay.settings.line.unearthed:
            from ufault.service.earth_fault import follow

            number = follow(relay, number, report, self._revise)
        if relay.protection:
            number = borrowed(_TRIPS).claim(relay, capture, measured, report, number, self.last + 1)
        if number:
            self.publish(relay, number, report)
        if peer and not message:
            peer.send(measured, message := measured.encode())
        if not partner:
            self._keep_unpaired(measured.time_ns, number, message or measured.encode())
        if number:
            # Behind an element that is timing it may wait long, and as text it splinters the heap less.
            if not relay.protection:
                yield True
            channels = [memoryview(samples)[: capture.count] for samples in capture.channels]
            writing = self._adding(relay, number, first_ns, channels, report)
            del measured, ends, report
            yield True
            yield from writing

    def _keep_unpaired(self, time_ns: int, number: int, message: bytes) -> None:
        unpaired = self._unpaired
        if len(unpaired) == _UNPAIRED:
            unpaired.remove(min(unpaired, key=lambda one: one[1]))
        if len(unpaired) >= WITH_TRACKS:
            older = unpaired[-WITH_TRACKS]
            unpaired[-WITH_TRACKS] = (older[0], older[1], version_1(older[2]))
        unpaired.append((time_ns, number, message))

    def publish(self, relay: "Relay", number: int, report: "Report") -> None:
        self.last = max(self.last, number)
        for listener in self.on_answer:
            listener(number, relay.settings.terminal, report)

    def _revise(self, relay: "Relay", number: int, report: "Report") -> None:
        self.publish(relay, number, report)
        self.write_later(self._revising(relay, number, report))

    def _revising(self, relay: "Relay", number: int, report: "Report") -> "Iterator[None]":
        if number not in self.store.numbers():
            return  # newer events have taken its place, or the store has said already that it is failing
        if relay.protection:
            stored = self.store.summary(number)[1]
            report["trips"], report["rate_hz"] = stored.get("trips", []), relay.settings.rate_hz
        yield from self.store.revising(number, reports.worded(report))

    def add_without_waveform(self, relay: "Relay", time_ns: int, report: "Report") -> None:
        self.publish(relay, self.last + 1, report)
        self.write_later(self._adding(relay, self.last, time_ns, [], report))

    def _take_up_a_trip(self, relay: "Any") -> bool:
        """One that came after its event was stored, or that has none. False if there is no such trip."""
        tripped = relay.protection and relay.unstored_trip()
        if tripped:
            borrowed(_TRIPS).store_late(self, relay, tripped)
        return bool(tripped)

    def _adding(
        self, relay: "Relay", number: int, first_ns: int, channels: list, report: "Report"
    ) -> "Iterator[Any]":
        settings = relay.settings
        head = {
            "terminal": settings.terminal,
            "first_ns": first_ns,
            "rate_hz": settings.rate_hz,
            "channels": settings.document["channels"],
            "injected": self._injected,
            "clock_set": self.clock_set,
        }
        return self.store.adding(number, head, channels, reports.worded(report))

    def _pair_late(self, relay: "Relay") -> bool:
        peer = self.peer
        if peer and peer.has_news:
            for time_ns, _, message in self._unpaired:
                if partner := peer.partner(time_ns):
                    ends = [decode(message), decode(partner)]
                    report = reports.report(relay.answer(relay.settings.line, ends, relay.method), ends)
                    self.improve(relay, time_ns, report)
                    return True
            peer.has_news = False
        return False

    def improve(self, relay: "Relay", time_ns: int, report: "Report") -> None:
        """Replaces the one-end answer to the disturbance that began at `time_ns`, if it still stands."""
        for entry in self._unpaired:
            if entry[0] == time_ns:
                self._unpaired.remove(entry)
                if entry[1]:
                    self._revise(relay, entry[1], report)
                elif report["verdict"] != NONE:
                    # One end alone saw no fault, so its waveform was not kept.
                    self.add_without_waveform(relay, time_ns, report)
                return
