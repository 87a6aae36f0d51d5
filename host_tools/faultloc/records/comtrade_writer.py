"""Write a record as COMTRADE (IEEE C37.111): a .cfg and a .dat, in primary values."""

from __future__ import annotations

import os
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from faultloc.errors import RecordError
from faultloc.files.outputs import printable
from faultloc.records.formats.comtrade_header import SAMPLE_TYPES
from faultloc.records.record import Channel, Floats, Record

# The largest count of each type, and the count that marks a lost sample.
COUNTS = {"BINARY32": (2**31 - 1, -(2**31)), "BINARY": (2**15 - 1, -(2**15)), "ASCII": (99998, 99999)}
_MAX_STAMP = 2**32 - 2
_MAX_NAME_LENGTH = 64


def write_comtrade(
    record: Record, cfg_path: str | os.PathLike[str], sample_type: str = "BINARY32", device: str = "faultloc"
) -> None:
    """Write `cfg_path` and the .dat beside it. Files already there are replaced only by whole ones."""
    cfg, dat = encode_comtrade(record, sample_type, device)
    contents = {Path(cfg_path).with_suffix(".dat"): dat, Path(cfg_path): cfg}
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    try:
        for path, content in contents.items():
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as cause:
        raise RecordError(f"{path}: cannot be written: {cause.strerror}. Choose another folder.") from None
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):
                draft.unlink()


def encode_comtrade(
    record: Record, sample_type: str = "BINARY32", device: str = "faultloc"
) -> tuple[bytes, bytes]:
    """The .cfg and the .dat. They follow the 1999 revision, unless 32 bits or nanoseconds need 2013's."""
    if sample_type not in COUNTS:
        raise RecordError(f"{record.name}: cannot be written as {sample_type!r}. Use {', '.join(COUNTS)}.")
    top, lost = COUNTS[sample_type]
    gains = [_gain(channel, top) for channel in record.channels]
    scaled = np.array([c.values / gain for c, gain in zip(record.channels, gains, strict=True)])
    scaled = scaled.reshape(len(gains), len(record.time_s)).T
    counts = np.where(np.isfinite(scaled), np.rint(scaled), lost).astype(np.int64)

    time_s = record.time_s - record.time_s[0]
    start_ns = record.start_ns + round(record.time_s[0] * 1e9)
    trigger_ns = start_ns if record.trigger_s is None else record.start_ns + round(record.trigger_s * 1e9)
    digits = 9 if start_ns % 1000 else 6
    ticks = time_s * 10**digits
    multiplier = int(ticks[-1] // _MAX_STAMP) + 1
    revision = 2013 if sample_type == "BINARY32" or digits == 9 else 1999
    lines = [
        f"{_field(record.station or record.name)},{_field(device)},{revision}",
        f"{len(gains) + len(record.status)},{len(gains)}A,{len(record.status)}D",
        *(_analog(n + 1, channel, gains[n], top) for n, channel in enumerate(record.channels)),
        *(f"{n + 1},{_field(channel.name)},,,0" for n, channel in enumerate(record.status)),
        f"{record.frequency_hz or 0:g}",
        *_rates(time_s),
        _instant(start_ns, digits),
        _instant(trigger_ns, digits),
        sample_type,
        str(multiplier),
        # On UTC. Nothing shows that the clock was locked (F: not reliable), or knew of leap seconds (3).
        *(["0,0", "F,3"] if revision == 2013 else []),
    ]
    table = np.column_stack(
        [np.arange(len(time_s)) + 1, np.rint(ticks / multiplier).astype(np.int64), counts]
    )
    bits = np.array([channel.values for channel in record.status], bool).reshape(-1, len(time_s)).T
    if sample_type == "ASCII":
        return _text(lines), _text([",".join(map(str, row)) for row in np.hstack([table, bits]).tolist()])
    words = np.packbits(np.pad(bits, ((0, 0), (0, -len(record.status) % 16))), axis=1, bitorder="little")
    parts = (table[:, :2].astype("<u4"), table[:, 2:].astype(SAMPLE_TYPES[sample_type]), words)
    return _text(lines), np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in parts]).tobytes()


def _gain(channel: Channel, top: int) -> float:
    """The recorder's own step if its counts fit, so that they are kept exactly."""
    values = channel.values[np.isfinite(channel.values)]
    peak = float(np.abs(values).max(initial=0))
    step = float(channel.resolution)
    if step and peak / step < top + 0.5 and np.allclose(values / step, np.rint(values / step), 0, 1e-4):
        return step
    return peak / top if peak > 1e-30 else 1.0


def _analog(number: int, channel: Channel, gain: float, top: int) -> str:
    names = ",".join(_field(text) for text in (channel.name, channel.phase, channel.circuit, channel.unit))
    return f"{number},{names},{gain!r},0,{channel.skew_s * 1e6:.9g},{-top},{top},1,1,P"


def _rates(time_s: Floats) -> list[str]:
    """One rate if the samples are even. Otherwise none, which means that the stamps count."""
    step_s = time_s[-1] / (len(time_s) - 1)
    if np.abs(time_s - step_s * np.arange(len(time_s))).max() < 1e-9:
        return ["1", f"{1 / step_s:.13g},{len(time_s)}"]
    return ["0", f"0,{len(time_s)}"]


def _instant(time_ns: int, digits: int) -> str:
    seconds, fraction = divmod(round(time_ns, digits - 9) // 10 ** (9 - digits), 10**digits)
    return f"{datetime(1970, 1, 1) + timedelta(seconds=seconds):%d/%m/%Y,%H:%M:%S}.{fraction:0{digits}}"


def _field(text: str) -> str:
    """The format has no way to quote a comma or a line end."""
    return printable(" ".join(text.replace(",", " ").split()))[:_MAX_NAME_LENGTH]


def _text(lines: list[str]) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode("utf-8", "replace")
