"""What a relay remembers of a disturbance at either end, to pair it with the other end's."""

from ufault.model.line import LineModel
from ufault.model.measurement import PICKED_UP, Measurement
from ufault.runtime import const

_LEAST_DIP = const(0.003)  # of a phase's voltage
_LOADED = const(0.1)  # of the rating, above the line's charging current
_DEAD, _HEALTHY = 0.5, 0.8  # of the phase voltage
_UNBALANCED = const(3)  # the largest current over the least
_OPEN, _UPSET = 1, 2


class Sighting:
    """One end's disturbance, at `time_ns` by its own clock. `message` is the peer's, until it is paired.

    It `could_be_a_fault` if a current rose or a voltage fell, as neither does when a fault ends.
    """

    def __init__(self, line: LineModel, measured: Measurement, message: bytes | None = None) -> None:
        self.time_ns, self.message = measured.time_ns, message
        self.could_be_a_fault = True
        self._was = self._rules_out = 0
        if pre := measured.pre:
            dipped = any(abs(measured.fault[k]) < (1 - _LEAST_DIP) * abs(pre[k]) for k in range(3))
            rose = any(abs(measured.fault[k]) > abs(pre[k]) + _LOADED * line.rating_a for k in (3, 4, 5))
            self.could_be_a_fault = dipped or rose or bool(measured.flags & PICKED_UP)
            self._note_the_state(line, min(map(abs, pre[:3])), [abs(one) for one in pre[3:6]])

    def _note_the_state(self, line: LineModel, least_v: float, amperes: list[float]) -> None:
        """What this end was before it, and what the other end then cannot have been. No load passes an open
        breaker, and a line that is in service at one end is not dead or faulted at the other."""
        loaded_a = _LOADED * line.rating_a + 1.5 * line.phase_v * line.siemens
        is_open = min(amperes) < line.no_current_a
        is_upset = least_v < _DEAD * line.phase_v or max(amperes) > _UNBALANCED * min(amperes) + loaded_a
        self._was = _OPEN * is_open | _UPSET * is_upset
        if least_v > _HEALTHY * line.phase_v and not self._was:
            self._rules_out = _UPSET | _OPEN * (min(amperes) > loaded_a and len(line.terminals) == 2)

    def could_be(self, other: "Sighting") -> bool:
        """By the line's state before each."""
        return not (self._was & other._rules_out or other._was & self._rules_out)
