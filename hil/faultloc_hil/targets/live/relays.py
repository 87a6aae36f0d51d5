"""Starts a live relay, or a linked pair, on MicroPython's Unix port."""

import json
import os
import socket
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from faultloc.analysis.sampling import Sampling, as_counts
from faultloc.errors import InputError, LinkError
from faultloc.lines.line import Line
from faultloc.protection.settings import Protection
from faultloc.records.waveforms import Waveforms
from faultloc_hil.boards.bundle import BOARDS
from faultloc_hil.boards.setup import Setup, range_a, relay_settings
from faultloc_hil.link.client import Hello
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import connect_emulator
from faultloc_hil.targets.emulator import Emulator
from faultloc_hil.targets.live.inputs import LOAD_ROWS
from faultloc_hil.targets.radio import CABLE, LinkQuality, linked_sockets
from ufault.service.store import Store

_BOARD = "generic"  # for the settings: its counts have no skew, and it takes a double circuit
_NONE = Protection(())
_CUE_ROWS = 3 * LOAD_ROWS  # of notice, so that every relay has its cue before the record is due


@dataclass(frozen=True)
class LiveRelay:
    terminal: str
    emulator: Emulator
    modbus_port: str
    hello: Hello


@dataclass(frozen=True)
class LiveLine:
    """`duration_s` is how long a play lasts, from the call."""

    relays: list[LiveRelay]
    duration_s: float
    _rate_hz: int
    _epoch_ns: int
    _cues: list[socket.socket]

    def play(self) -> None:
        """Every relay leaves its load for its record at one instant, and comes back at the end."""
        row = (time.time_ns() - self._epoch_ns) * self._rate_hz // 10**9 + _CUE_ROWS
        for cue in self._cues:
            cue.send(b"%d\n" % (row - row % LOAD_ROWS))


def _claim(stack: ExitStack, folder: Path) -> dict[str, Any] | None:
    """Makes and locks a relay's folder, and returns the settings that it holds."""
    import fcntl

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return json.loads(Store(str(folder)).settings() or "null")
    except BlockingIOError:
        raise InputError(f"{folder}: another emulated relay uses it. Stop that, or name another.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot hold a relay's files: {error.strerror}. Name another.") from None
    except ValueError as error:
        raise InputError(f"{folder / 'settings'}: {error}. Remove it, or name another folder.") from None


def _install(
    stack: ExitStack, line: Line, terminal: str, waveforms: Waveforms, folder: Path, setup: Setup
) -> bytes:
    """Stores settings whose ranges fit the waveforms, with the folder's calibration. Returns the counts."""
    sampling = Sampling(full_scale_a=range_a(line, terminal, setup.protection or _NONE, waveforms))
    fitted, counts = as_counts(line, terminal, waveforms, sampling=sampling)
    kv, ka = (fitted["channels"][k]["gain"] * BOARDS[_BOARD].full_scale_counts / 1000 for k in (0, 3))
    setup = replace(setup, full_scale_kv=kv, full_scale_ka=ka).over(_claim(stack, folder), _BOARD)
    Store(str(folder)).save_settings(json.dumps(relay_settings(line, terminal, _BOARD, setup)).encode())
    return counts.astype("<i2").tobytes()


def _commissioned(terminal: str, emulator: Emulator, modbus_port: str, ahead_s: float) -> LiveRelay:
    with connect_emulator(emulator) as client:
        client.set_clock(time.time_ns() + round(1e9 * ahead_s))
        if cause := client.health()["settings_error"]:
            raise LinkError(f"The emulated relay at {terminal} does not run: {cause}.")
        return LiveRelay(terminal, emulator, modbus_port, client.hello)


@contextmanager
def start(
    line: Line,
    inputs: Mapping[str, Waveforms],
    folder: Path | None = None,
    protection: Protection = _NONE,
    quality: LinkQuality = CABLE,
    peer_clock_s: float = 0,
) -> Iterator[LiveLine]:
    """A relay for each of one or two terminals, on the first `LOAD_ROWS` of its `inputs` until `play`.

    The first keeps its files in `folder`, and the second in `folder/peer`. The second's clock is
    `peer_clock_s` ahead.
    """
    if unix_port.wheel_folder() is None:
        raise InputError("A live relay needs MicroPython, whose wheel is for Linux x86-64 and macOS arm64.")
    source = Path(__file__).with_name("on_micropython.py")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="faultloc-")))
        home, epoch_ns = (folder or scratch).absolute(), time.time_ns()
        link, cues, starting = stack.enter_context(linked_sockets(quality)), [], []
        setup = Setup(protection=protection, link_baud=quality.baud)
        for k, (terminal, waveforms) in enumerate(inputs.items()):
            own, samples = home / "peer" if k else home, scratch / f"samples{k}"
            samples.write_bytes(_install(stack, line, terminal, waveforms, own, setup))
            modbus_end, modbus_port = stack.enter_context(unix_port.serial_port())
            cue, cue_end = stack.enter_context(linked_sockets(CABLE))
            ends = {"modbus": modbus_end.fileno(), "cues": cue_end.fileno()}
            ends |= {"peer": link[k].fileno()} if len(inputs) > 1 else {}
            playback = (str(samples), LOAD_ROWS, len(waveforms.samples), waveforms.rate_hz, epoch_ns)
            code = f"execfile({str(source)!r})\nserve(stream, {str(own)!r}, {ends}, *{playback})"
            process = unix_port.start(code, descriptors=list(ends.values()))
            starting.append((terminal, stack.enter_context(process), modbus_port, k * peer_clock_s))
            cues.append(cue)
        duration_s = (waveforms.samples.shape[1] + _CUE_ROWS) / waveforms.rate_hz
        yield LiveLine(
            [_commissioned(*one) for one in starting], duration_s, waveforms.rate_hz, epoch_ns, cues
        )
