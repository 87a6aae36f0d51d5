"""Makes writes to flash take their time. rp2040py finishes them at once."""

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.gpio_pin import GPIOPinState

from faultloc_hil.targets.rp2040.chip import Pico

_SELECT = 1  # among the QSPI pins
_ERASE_COMMAND_CYCLES = 1000  # it is four bytes and takes under 200; a page of data takes 9000
_BRANCH_TO_SELF = 0xE7FE
_SPIN = 4 * (len(BOOTROM_B1) - 1)  # the ROM's last word is padding


class FlashTiming:
    """Holds the processor in a loop. MicroPython has masked interrupts then; DMA goes on.

    The times are the typical ones of the Pico's W25Q16JV.
    """

    def __init__(self, pico: Pico) -> None:
        self.erase_s, self.program_s = 0.045, 0.0004
        self.erases = 0
        self.erases_s: list[float] = []  # when each began
        self.writes_s: list[float] = []  # the same, with the programs too
        self._pico = pico
        self._mcu = pico.mcu
        self._resume_at = 0
        self._writing_since: int | None = None
        self._done = pico.clock.create_alarm(self._resume)
        pico.mcu.bootrom[_SPIN // 4] = _BRANCH_TO_SELF
        pico.mcu.qspi[_SELECT].add_listener(self._selected)

    def _selected(self, now: GPIOPinState, before: GPIOPinState) -> None:
        """A command that begins with the write latch set, and clears it, is an erase or a page program."""
        core, latched = self._mcu.core, self._mcu.ssi._write_enabled
        if now != GPIOPinState.HIGH:
            self._writing_since = core.cycles if latched else None
        elif self._writing_since is not None and not latched:
            is_erase = core.cycles - self._writing_since < _ERASE_COMMAND_CYCLES
            self.erases += is_erase
            self.erases_s += [self._pico.time_s] * is_erase
            self.writes_s.append(self._pico.time_s)
            self._resume_at, core.pc = core.pc, _SPIN
            self._done.schedule(1e9 * (self.erase_s if is_erase else self.program_s))

    def _resume(self) -> None:
        self._mcu.core.pc = self._resume_at
