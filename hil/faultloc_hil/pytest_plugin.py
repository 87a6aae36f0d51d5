"""The `relay` fixture and the `--relay` option. docs/testing.md describes them.

pytest loads this in every run, so the rest of faultloc is imported only by a test that asks for a relay.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from faultloc.analysis.method_choice import AnyMethod
    from faultloc.analysis.request import Request
    from faultloc.lines.line import Line
    from faultloc.protection import Protection, Trip
    from faultloc.records.recordings import Path, Records
    from faultloc.result import Result
    from faultloc_hil.commissioning.events import StoredEvent
    from faultloc_hil.comparison.stage import Comparison
    from faultloc_hil.rig import Rig


class Relay:
    """The relays under test, as many as a line has terminals. A test that needs more is skipped."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig

    def locate(
        self,
        line: Line | Path,
        records: Records,
        method: AnyMethod = "auto",
        full_scale_a: float | None = None,
        phasors: str = "fit",
        adc_bits: int | None = None,
    ) -> Result:
        """Play each record into a relay and return their answer."""
        __tracebackhide__ = True
        with _skipped_if_too_few():
            return self.rig.answer(_request(line, records, phasors, full_scale_a, adc_bits), method)

    def compare(
        self,
        line: Line | Path,
        records: Records,
        method: AnyMethod = "auto",
        full_scale_a: float | None = None,
        phasors: str = "fit",
        adc_bits: int | None = None,
    ) -> Comparison:
        """As `locate`, with each of the relay's stages set beside the reference."""
        __tracebackhide__ = True
        self._need_firmware()
        with _skipped_if_too_few():
            return self.rig.compare(_request(line, records, phasors, full_scale_a, adc_bits), method)

    def pick_up_ms(
        self, line: Line | Path, records: Records, full_scale_a: float | None = None
    ) -> float | None:
        """From the fault's inception in the first record. None for no forward pick-up in four cycles."""
        from faultloc_hil.injection.pick_up import time_pick_up

        self._need_firmware()
        with self.rig.clients(1) as (client,):
            return time_pick_up(client, line, records, full_scale_a)

    def trips(
        self,
        line: Line | Path,
        records: Records,
        protection: Protection | Path,
        full_scale_a: float | None = None,
        adc_bits: int | None = None,
        drive_pin: bool = False,
        compare: bool = False,
    ) -> list[Trip]:
        """What the elements did with the first record, in order, and in seconds from its first sample.

        With `compare`, the test fails if the reference's elements disagree.
        """
        __tracebackhide__ = True
        from faultloc.analysis.sampling import Sampling
        from faultloc.protection import Protection, load_protection
        from faultloc.records.recordings import Recordings

        if not isinstance(protection, Protection):
            protection = load_protection(protection)
        sampling = Sampling(full_scale_a=full_scale_a, adc_bits=adc_bits)
        found = self.rig.trips(Recordings(line, records), protection, sampling, drive_pin, compare)
        if found.comparison and not found.comparison.agree:
            pytest.fail(f"The relay and the reference disagree: {found.comparison.checks}")
        return found.trips

    def events(
        self, index: int = 0, waveforms: bool = False, line: Line | Path | None = None
    ) -> list[StoredEvent]:
        """What a relay has stored, oldest first. `index` is that of its record."""
        from faultloc_hil.commissioning.events import stored_events

        self._need_firmware()
        with _skipped_if_too_few(), self.rig.clients(index + 1) as clients:
            return stored_events(clients[index], waveforms, line)

    def restart(self) -> None:
        """The relays forget all that they have not stored."""
        self._need_firmware()
        self.rig.restart()

    def _need_firmware(self) -> None:
        if self.rig.is_host:
            pytest.skip(f"--relay: this test needs a relay, and `{self.rig.on[0]}` runs none")


def _request(
    line: Line | Path, records: Records, phasors: str, full_scale_a: float | None, adc_bits: int | None
) -> Request:
    from faultloc.analysis.request import Request
    from faultloc.analysis.sampling import Sampling

    return Request(line, records, Sampling(phasors, full_scale_a, adc_bits))


@contextmanager
def _skipped_if_too_few() -> Iterator[None]:
    from faultloc_hil.rig import TooFewRelays

    try:
        yield
    except TooFewRelays as shortage:
        pytest.skip(f"--relay: {shortage}")


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("faultloc")
    group.addoption(
        "--relay",
        action="append",
        metavar="TARGET",
        help="what the relay fixture runs on: emulator (the default), ulab, rp2040, rp2350, host, reference, "
        "or a port or pyserial URL, repeated for each terminal",
    )
    group.addoption("--relay-image", metavar="UF2", help="the MicroPython image for --relay rp2040 or rp2350")


def pytest_sessionstart(session: pytest.Session) -> None:
    """A port that cannot be opened fails the run, even if every test would have been skipped."""
    targets = session.config.getoption("relay")
    if not targets or hasattr(session.config, "workerinput"):
        return
    from faultloc.errors import FaultlocError
    from faultloc_hil.injection.without_relays import IN_PROCESS
    from faultloc_hil.link.transport import open_port
    from faultloc_hil.targets.connecting import EMULATORS

    for target in targets:
        if target not in IN_PROCESS and target not in EMULATORS:
            try:
                open_port(target).close()
            except FaultlocError as error:
                raise pytest.UsageError(f"--relay: {error}") from None


@pytest.fixture(scope="session")
def relay(pytestconfig: pytest.Config) -> Iterator[Relay]:
    """Fault-locating relays on the target that --relay names: `relay.locate(line, records)`."""
    from faultloc_hil.link.transport import log
    from faultloc_hil.rig import Rig

    log.setLevel("DEBUG")  # pytest captures the serial log, and shows it with a test that fails
    rig = Rig(pytestconfig.getoption("relay") or ["emulator"], pytestconfig.getoption("relay_image"))
    if not rig.is_unlimited and getattr(pytestconfig, "workerinput", {}).get("workercount", 1) > 1:
        pytest.fail("--relay: workers cannot share a port. Run pytest without -n.", pytrace=False)
    with closing(rig):
        yield Relay(rig)
