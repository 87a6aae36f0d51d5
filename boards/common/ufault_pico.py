"""A relay on a Raspberry Pi Pico or Pico 2: its pins, ports, timer and watchdog."""

import sys

import machine
from machine import UART, Pin
from ufault_chip import STACK_BYTES, WATCHDOG
from ufault_console import ConsolePort
from ufault_sampler import SYSTEM_HZ, Sampler

from ufault.ports import StreamPort
from ufault.runtime import TYPE_CHECKING, const, micropython
from ufault.station import Station

if TYPE_CHECKING:
    from typing import Any

    from ufault.settings import Settings

del sys.modules["ufault_chip"]  # its numbers have been taken, and a first Pico needs the heap

_TRIP_PIN = const(13)
_ANSWER_PIN = const(14)  # changes level as each location is published
_FORWARD_PIN = const(15)
_TICK_PIN = const(22)  # leave it unconnected
_TICK_HZ = const(1000)
# The pump runs on the stack of whatever it interrupts, and needs up to 2 kB. This keeps 1 kB spare.
_STACK_ROOM_BYTES = const(3242)
_PROTECTED_ROOM_BYTES = const(2560)  # a trip must not wait, so this keeps only half of that spare
_WATCHDOG_MS = const(8000)
# Offsets from WATCHDOG.
_WATCHDOG_SET = const(0x2000)  # a bit written here is set in the control register
_WATCHDOG_CLEAR = const(0x3000)
_WATCHDOG_ENABLE = const(1 << 30)
_WATCHDOG_REASON = const(0x08)  # 0 after power-up or the RUN pin
_TIMED_OUT = const(1)
# Starting the watchdog leaves this mark in a scratch register. A reboot that was asked for wipes it.
_WATCHDOG_SCRATCH = const(0x1C)
_WATCHING = const(0x6AB73121)


class _Station(Station):
    _deepest_bytes = 0

    def tick(self, _: object) -> None:
        """Where the stack has no room, as deep in a two-end series-capacitor solution, the rows wait."""
        if micropython.stack_use() < self._deepest_bytes:
            self.pump.run()

    def _run(self) -> None:
        super()._run()
        is_protected = self._configured().protection
        self._deepest_bytes = STACK_BYTES - (_PROTECTED_ROOM_BYTES if is_protected else _STACK_ROOM_BYTES)
        # A timer's callback would wait for a garbage collection to end. A pin's interrupt does not.
        Pin(_TICK_PIN).irq(self.tick, Pin.IRQ_RISING, hard=True)

    def _pause(self) -> None:
        """A host's request is located deeper in the stack than a live fault, with no room for the tick."""
        Pin(_TICK_PIN).irq(None)
        super()._pause()

    def configure(self, settings: "Settings") -> None:
        """The watchdog is held meanwhile: a varistor's table can take longer than its longest timeout."""
        machine.mem32[WATCHDOG + _WATCHDOG_CLEAR] = _WATCHDOG_ENABLE
        try:
            super().configure(settings)
        finally:
            self.watchdog.feed()
            machine.mem32[WATCHDOG + _WATCHDOG_SET] = _WATCHDOG_ENABLE


def _uart(number: int, tx_pin: int, baud: int, parity: "int | None", longest: int) -> StreamPort:
    uart = UART(
        number,
        baud,
        parity=parity,
        tx=Pin(tx_pin),
        rx=Pin(tx_pin + 1),
        rxbuf=longest,
        txbuf=min(longest, 512),
    )
    Pin(tx_pin + 1, Pin.ALT, Pin.PULL_UP, alt=Pin.ALT_UART)  # with no cable, the line must read as idle
    return StreamPort(uart)


def _reset_cause() -> str:
    """machine.reset() and the UF2 loader also restart the chip through its watchdog."""
    reason = machine.mem32[WATCHDOG + _WATCHDOG_REASON]
    if reason & _TIMED_OUT and machine.mem32[WATCHDOG + _WATCHDOG_SCRATCH] == _WATCHING:
        return "watchdog"
    return "software" if reason else "power"


def run(board: str, driver: "Any") -> None:
    """Until the console interrupts it. After any other exception, the watchdog starts the board again."""
    trip = Pin(_TRIP_PIN, Pin.OUT, value=0)
    forward, answer = Pin(_FORWARD_PIN, Pin.OUT, value=0), Pin(_ANSWER_PIN, Pin.OUT, value=0)
    cause = _reset_cause()
    machine.freq(SYSTEM_HZ)
    watchdog, tick = machine.WDT(timeout=_WATCHDOG_MS), Pin(_TICK_PIN)
    converter = Sampler(driver.program, driver.unpack)
    try:
        station = _Station(
            ConsolePort(),
            "faultloc",
            converter=converter,
            peer=_uart(0, 0, 115200, None, 1024),
            modbus=_uart(1, 4, 19200, 0, 256),
            pin=forward,
            watchdog=watchdog,
            about={"board": board, "reset_cause": cause},
            trip_pin=trip,
        )
        station.log.on_answer.append(lambda *_: answer.toggle())
        machine.PWM(tick, freq=_TICK_HZ, duty_u16=32768)
        station.serve_forever()
    except KeyboardInterrupt:
        machine.mem32[WATCHDOG + _WATCHDOG_CLEAR] = _WATCHDOG_ENABLE
        machine.mem32[WATCHDOG + _WATCHDOG_SCRATCH] = 0
    finally:
        tick.irq(None)
        converter.stop()  # or the DMA would go on writing into a heap that is no longer its own
        forward(0)
        trip(0)
