"""Proves that a board's heap holds its line's worst fault, by having it locate one."""

from dataclasses import replace
from typing import Any

import numpy as np

from faultloc.analysis.measuring import measure_all
from faultloc.analysis.sampling import Sampling, converted
from faultloc.errors import InputError, LinkError
from faultloc.lines.line import Line
from faultloc.records import load_waveforms
from faultloc.simulator import Case, Fault, Instruments, Source, simulate
from faultloc_hil.boards.setup import Setup
from faultloc_hil.injection.counts import injection
from faultloc_hil.injection.playing import inject
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import FirmwareFailed, RelaySilent
from ufault.station import ROOM_FOR_ALL

Settings = dict[str, Any] | None

# In service a relay also holds up to 22 phasor messages and their times, which take 9.2 kB. The trial's own
# samples and pairing take 4.3 kB. A relay keeps whatever its settings hold, so 6 kB of these stand in for the
# rest: a list of 129 items has grown to 256 words.
_BALLAST = [[0] * 129] * 6
_FEEDER_BALLAST = [[0] * 129] * 8  # a feeder has no peer, but holds its events' places and an earth fault
_CYCLES = 9  # more than a capture holds
_PLACE = 0.8  # of the section from the relay: beyond most series capacitors
_SOURCE = 0.3  # of the section's impedance, where the line file gives no source
_KNEE_KA = 2.0  # low enough for a transmission line's fault to saturate the CTs


def has_room_for_all(health: dict[str, Any]) -> bool:
    """Whether a relay takes a peer even when it has protection."""
    return (
        health["heap_used_bytes"] is None
        or health["heap_used_bytes"] + health["heap_free_bytes"] >= ROOM_FOR_ALL
    )


def _locate_worst_fault(
    client: RelayClient, line: Line, terminal: str, setup: Setup, protected: Settings
) -> list[str]:
    """A ground fault that fills the capture, with saturated CTs and a reversed VT, which loads every check.

    Where the neutral is not earthed, it is between two phases. It is located from one end, and then with any
    peer's phasors, for which the host's stand in.
    Gives what went wrong in a user's method.
    """
    section = next(one for one in line.sections if terminal in (one.start, one.end))
    km = section.length_km * (_PLACE if terminal == section.start else 1 - _PLACE)
    instruments = {terminal: Instruments(ct_knee_ka=_KNEE_KA)}
    source = Source(z1_ohm=_SOURCE * section.length_km * section.z1_ohm_per_km)
    sources = {name: source for name, end in line.terminals.items() if end.source_z1_ohm is None}
    kind = "BC" if line.unearthed else "AG"
    case = Case(Fault(kind, section.name, km, 0.1, 0), (), sources, instruments, cycles_after=_CYCLES)
    records = simulate(line, [case])[0]
    waveforms = load_waveforms(records[terminal], line, terminal)
    played = injection(line, terminal, waveforms, setup.method or "auto", Sampling(setup.phasors or "fit"))
    if protected:  # the elements need the board's own ranges
        gains = np.array([channel["gain"] for channel in protected["channels"]])
        played = replace(played, settings=protected, counts=converted(waveforms, gains))
    played.counts[:, 2] *= -1
    peers = [name for name in line.terminals if name != terminal][:1]
    if protected and not has_room_for_all(client.health()):
        peers = []
    ballast = _BALLAST if peers else _FEEDER_BALLAST
    inject([client], [replace(played, settings=played.settings | {"ballast": ballast})])
    for peer in peers:
        for measured in measure_all(line, peer, load_waveforms(records[peer], line, peer)):
            client.forward(measured.encode())
    reports = client.reports()
    if not reports:
        raise LinkError(
            f"{client.link.name}: the relay did not see a trial fault on {section.name}. "
            "Check the line file's sources and rating_a."
        )
    failures = [one["text"] for one in reports[0].get("findings", ()) if one["code"] == "method-failed"]
    return [f"The method failed on a trial fault: {text}." for text in failures]


def _end_trial(client: RelayClient, errors_before: int, problems: list[str]) -> None:
    """Raises LinkError if the heap ran out: in a request, in a user's method, or as a reply was sent."""
    client.resume()
    health = client.health()
    if health["errors"] > errors_before:
        problems = [*problems, health["last_error"]]
    if any("MemoryError" in problem for problem in problems):
        raise LinkError(
            f"{client.link.name}: this board has too little memory to locate a fault on this line, so it "
            "keeps the settings that it had.\n"
            "A Pico 2 has twice the memory of a first Pico, with the same pins and the same --board.\n"
            "A first Pico has the most room without wireless, and deployed without --settings-only."
        ) from None


def prove_room(
    client: RelayClient, line: Line, terminal: str, setup: Setup, protected: Settings = None
) -> list[str]:
    """Gives warnings, and raises LinkError if the heap runs out. `protected` are settings with protection.

    Nothing is stored, and the relay returns to its settings.
    """
    errors_before = client.health()["errors"]
    try:
        warnings = _locate_worst_fault(client, line, terminal, setup, protected)
    except (FirmwareFailed, InputError, RelaySilent) as failure:
        client.reconnect()  # a relay with no room for a frame has lost count of the requests
        _end_trial(client, errors_before, [str(failure)])
        raise
    _end_trial(client, errors_before, warnings)
    return warnings
