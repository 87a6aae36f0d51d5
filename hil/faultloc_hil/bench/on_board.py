"""The part of the benchmark that runs on MicroPython. `cycles(function, repeat)` comes from the emulator."""

import gc
import json
from array import array
from math import cos, pi, sin

from ufault.runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    def cycles(function: Callable[[], object], repeat: int = 1) -> float: ...


_ROW_BYTES = 12
_BASES = (
    ("viper", "ufault.phasors.basis"),
    ("ulab", "ufault.phasors.basis_ulab"),
    ("bytecode", "basis_bytecode"),
)


def _relay(name: str = "settings") -> "Any":
    from ufault.service.server import relay_class
    from ufault.settings import Settings

    with open(name) as file:
        settings = Settings(json.load(file))
    return relay_class(settings)(settings)


def _stream(relay: "Any", rows: int, name: str) -> tuple[float, float]:
    """Cycles and bytes allocated for each sample of a file, fed `rows` at a time."""
    block, total, count, allocated = bytearray(_ROW_BYTES * rows), 0.0, 0, 0
    feed, used = relay.feed, getattr(gc, "mem_alloc")  # noqa: B009
    relay.start(0)
    with open(name, "rb") as file:
        while file.readinto(block) == len(block):
            total += cycles(lambda: feed(block, rows))
            count += rows
    relay.start(0)
    with open(name, "rb") as file:
        gc.collect()
        gc.disable()
        before = used()
        while file.readinto(block) == len(block):
            feed(block, rows)
        allocated = used() - before
        gc.enable()
    return total / count, allocated / count


def _float_dft() -> float:
    """The plain way: six full-cycle sums, afresh for each sample."""
    real, imaginary = ([wave(pi * n / 16) for n in range(32)] for wave in (cos, sin))
    channels = [array("h", range(32)) for _ in range(6)]

    def one_sample() -> None:
        for x in channels:
            a = b = 0.0
            for n in range(32):
                a += x[n] * real[n]
                b -= x[n] * imaginary[n]

    return cycles(one_sample, 4)


def _ulab_dft() -> float:
    from ulab import numpy as np  # type: ignore[import-not-found]

    angles = np.arange(32, dtype=np.float) * (pi / 16)
    table, window = np.array([np.cos(angles), -np.sin(angles)]), np.ones((32, 6))
    return cycles(lambda: np.dot(table, window), 4)


def _kernel(advance: "Any") -> float:
    from ufault.sampling.dft import DUE, SlidingDft

    dft, block = SlidingDft(6), bytearray(_ROW_BYTES * 8)
    state, ring = dft.state, dft.ring
    state[DUE] = 1000
    return cycles(lambda: advance(state, ring, block, 8), 32) / 8


def sample_path() -> None:
    from ufault.sampling import kernel, kernel_thumb

    relay = _relay()
    per_sample, allocated = _stream(relay, 8, "fault")
    found = {
        "cycles_per_sample": per_sample,
        "bytes_allocated_per_sample": allocated,
        "healthy_cycles_per_sample": _stream(relay, 8, "healthy")[0],
        "healthy_cycles_per_sample_in_32s": _stream(relay, 32, "healthy")[0],
        "assembly_kernel_cycles_per_sample": _kernel(kernel_thumb.advance),
        "viper_kernel_cycles_per_sample": _kernel(kernel.advance),
        "float_dft_cycles_per_sample": _float_dft(),
    }
    print(json.dumps(found))


def with_protection() -> None:
    """`standing` is a fault that is never cleared, and in which every element picks up."""
    relay = _relay("protected")
    per_sample, allocated = _stream(relay, 8, "fault")
    standing, allocated_standing = _stream(relay, 8, "standing")
    found = {
        "protected_cycles_per_sample": per_sample,
        "protected_standing_cycles_per_sample": standing,
        "protected_elements_picked_up": len({one.element for one in relay.operations()}),
        "protected_healthy_cycles_per_sample": _stream(relay, 8, "healthy")[0],
        "protected_bytes_allocated_per_sample": max(allocated, allocated_standing),
    }
    print(json.dumps(found))


def with_ulab() -> None:
    """`basis_bytecode` is the firmware's `basis` without viper, as a port that lacks it would run it."""
    from ufault.phasors.measure import measure

    found = {"ulab_dft_cycles_per_sample": _ulab_dft()}
    relay = _relay()
    _stream(relay, 128, "fault")
    capture, settings = relay.waiting(), relay.settings
    del relay  # ulab's float arrays need their room
    for name, module in _BASES:
        setattr(  # noqa: B010
            __import__("ufault.core_measuring").core_measuring,
            "Basis",
            __import__(module, None, None, ("Basis",)).Basis,
        )
        gc.collect()
        found["fit_ms_" + name] = cycles(lambda: measure(capture, settings, 0)) / 125_000
    print(json.dumps(found))
