"""Turns a protection's settings into its table of words, and its row of stages.

This is the only float work. A board forgets the module once it is done, and loads only the stages that the
settings need.
"""

from array import array
from cmath import phase, rect
from math import exp, pi

from ufault.elements import layout
from ufault.elements.frequency import follow_frequency
from ufault.elements.limits import CURVES, kind_of
from ufault.elements.polar import to_polar
from ufault.elements.protection import Protection
from ufault.elements.supervision import find_direction, supervise_voltage
from ufault.model.inputs import Inputs
from ufault.runtime import TYPE_CHECKING
from ufault.sampling.dft import SlidingDft

if TYPE_CHECKING:
    from typing import Any

    Table = dict[str, Any]

# Shares of the phase voltage. layout.py says what each is for.
HEALTHY = 0.8
DEAD = 0.1
_LOADED = 0.7
_LEAST_VOLTS = 0.02
_CVT_ERROR = 0.07
_STEP_RAD = pi / 16  # a sample
_UNITS_A_COUNT = 4 * 2**0.5  # of a size, in one RMS count
_LARGEST = 1 << 24  # no size reaches it
_LEAST_COUNTS = 8  # RMS, in a current whose angle can be read
# The overcurrent elements cannot know a fault's X/R. This one leaves least overreach from 1 to 50.
_MIMIC_X_OVER_R = 12
_CONFIRMATION = 8  # samples: longer than a failing converter can pass off its rows as good
_DIRECTED_CONFIRMATION = 16  # a direction can flicker while the DFT's window fills
_PROMPT = 64  # samples: a zone with less delay than this can meet a fault's transients
_ZONE_DROP_OFF = 1.05
_EARTH_FAULT_DROP_OFF = 0.9
_MEASURES = {"phase": 0, "residual": layout.I_RESIDUAL, "negative": layout.I2}
_LOOKS = {None: 0, "forward": layout.FORWARD, "reverse": layout.REVERSE}


def _rates(curve: str, multiplier: float, rate_hz: int) -> list[int]:
    """As overcurrent.py describes them."""
    k, alpha, c = CURVES[curve]
    rates = [0]
    for step in range(1, 41):
        multiple = 2 ** (step // 8) * (1 + step % 8 / 8)
        samples = multiplier * (k / (multiple**alpha - 1) + c) * rate_hz
        rates.append(round(layout.FULL_TRAVEL / max(samples, 16)))
    return rates


class _Builder:
    def __init__(self, inputs: Inputs, dft: SlidingDft, settings: "Table") -> None:
        self._inputs, self._dft, self._settings = inputs, dft, settings
        self._volts_a_count, self._amperes_a_count = max(inputs.gains[:3]), max(inputs.gains[3:6])
        self._line_ohm = complex(*settings["z1_ohm"])
        self.words = [0] * (layout.ELEMENTS + layout.ELEMENT_WORDS * len(settings["elements"]))
        self.stages: list[Any] = [to_polar, follow_frequency, supervise_voltage, find_direction]
        self.names: list[str] = []

    def _volts(self, rms: float) -> int:
        return int(min(_UNITS_A_COUNT * rms / self._volts_a_count + 0.5, _LARGEST))

    def _amperes(self, rms: float) -> int:
        return int(min(_UNITS_A_COUNT * rms / self._amperes_a_count + 0.5, _LARGEST))

    def _impedance(self, ohm: float) -> int:
        return int(min(4096 * ohm * self._amperes_a_count / self._volts_a_count + 0.5, _LARGEST))

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._inputs.rate_hz)

    def _tables(self, kind: str) -> "list[Table]":
        return [table for table in self._settings["elements"] if kind_of(table["name"]) == kind]

    def _end(self) -> int:
        return layout.ELEMENTS + layout.ELEMENT_WORDS * len(self.names)

    def _add_element(self, table: "Table", pick_up: int, drop_off_ratio: float, least_delay: int = 0) -> int:
        """Gives the place of its words."""
        words, element = self.words, self._end()
        words[element + layout.PICK_UP] = pick_up
        words[element + layout.DROP_OFF] = round(drop_off_ratio * pick_up)
        words[element + layout.DELAY] = max(self._samples(table["delay_s"]), least_delay)
        words[layout.TRIPPING_BITS] |= (table.get("action", "trip") == "trip") << len(self.names)
        self.names.append(table["name"])
        return element

    def _add_phasors(self, number: int, r_over_x: float | None = None, lead_rad: float = 0) -> None:
        """A set of coefficients, as phasors.py lays them out. The mimic is for an offset with that R/X."""
        inputs, first = self._inputs, 0 if number == layout.VOLTS else 3
        decay = 0 if r_over_x is None else exp(-_STEP_RAD * r_over_x)
        mimic = 1 - rect(decay, -_STEP_RAD)
        values = [rect(1, _STEP_RAD * (position - 16.5) + phase(mimic)) for position in range(0, 32, 4)]
        values.append(rect(decay / abs(mimic) / 4, -16.5 * _STEP_RAD))
        turn = rect(1 / max(inputs.gains[first : first + 3]), lead_rad - phase(mimic))
        values += [scale * turn for scale in inputs.scales[first : first + 3]]
        self.words[layout.SETS + number] = len(self.words)
        self.words += [32768 + round(4096 * part) for value in values for part in (value.real, value.imag)]
        # The replica must rise with the frequency, as the line's own impedance does. The amperes must not.
        self.words += [first, layout.GAINS + (number == layout.AMPERES)]

    def add_supervision(self) -> None:
        words, line = self.words, self._inputs.line
        self._add_phasors(layout.VOLTS)
        self._add_phasors(layout.AMPERES, 1 / _MIMIC_X_OVER_R)
        words[layout.HEALTHY_VOLTS] = self._volts(HEALTHY * line.phase_v) + 1
        words[layout.DEAD_VOLTS] = self._volts(DEAD * line.phase_v) + 1
        words[layout.LEAST_VOLTS] = self._volts(_LEAST_VOLTS * line.phase_v)
        least_a = max(0.02 * line.rating_a, _LEAST_COUNTS * self._amperes_a_count)
        words[layout.LEAST_AMPERES] = self._amperes(least_a)
        words[layout.OVERLOAD_AMPERES] = self._amperes(2 * line.rating_a)
        words[layout.LINE_ANGLE] = round(phase(self._line_ohm) * layout.HALF_TURN / pi)
        words[layout.FORWARD_IMPEDANCE] = self._impedance(0.3 * abs(self._line_ohm))
        words[layout.PULSE], words[layout.LATCH] = (
            self._samples(self._settings["pulse_s"]),
            self._settings["latch"],
        )

    def add_zones(self) -> None:
        words, line_ohm, tables = self.words, self._line_ohm, self._tables("distance")
        for table in tables:
            reach = self._impedance(table["reach_percent"] / 100 * abs(line_ohm))
            zone = self._add_element(table, reach, _ZONE_DROP_OFF)
            words[zone + layout.RESISTIVE_REACH] = self._impedance(table.get("resistance_ohm", 0))
            if words[zone + layout.DELAY] < _PROMPT:
                words[layout.NEAR_IMPEDANCE] = max(words[layout.NEAR_IMPEDANCE], 3 * reach)
        words[layout.ZONES_END] = self._end()
        if not tables:
            return
        from ufault.elements.distance import judge_zones
        from ufault.elements.loops import measure_loops, release_loops

        phase_v = self._inputs.line.phase_v
        self._add_phasors(layout.REPLICA, line_ohm.real / line_ohm.imag, phase(line_ohm))
        k0 = 256 * (complex(*self._settings["z0_ohm"]) / line_ohm - 1) / 3
        words[layout.K0 : layout.K0 + 2] = [layout.PART_OFFSET + round(part) for part in (k0.real, k0.imag)]
        words[layout.LOADED_VOLTS] = self._volts(_LOADED * phase_v)
        words[layout.LOAD_ANGLE] = max(
            min(45 * layout.DEGREE, words[layout.LINE_ANGLE] - 15 * layout.DEGREE), 0
        )
        words[layout.SURE_VOLTS] = min(self._volts(_CVT_ERROR * phase_v), 1 << 17) << 12
        words[layout.REACTANCE] = 2 * layout.FAR
        self.stages += [release_loops, measure_loops]
        if any("resistance_ohm" in table for table in tables):
            from ufault.elements.quadrilateral import measure_quadrilateral

            self.stages.append(measure_quadrilateral)
        self.stages.append(judge_zones)

    def add_overcurrent(self) -> None:
        words, tables, blocked_from = self.words, self._tables("overcurrent"), []
        for table in tables:
            least_delay = _DIRECTED_CONFIRMATION if "direction" in table else _CONFIRMATION
            element = self._add_element(
                table, self._amperes(table["pick_up_a"]), table["reset_ratio"], least_delay
            )
            words[element + layout.MEASURES] = _MEASURES[table["measures"]]
            words[element + layout.LOOKS] = _LOOKS[table.get("direction")]
            if "inrush_block_percent" in table:
                words[element + layout.INRUSH_BLOCK] = round(2.56 * table["inrush_block_percent"])
                blocked_from.append(words[element + layout.DROP_OFF])
            if "curve" in table:
                words[element + layout.RATES] = len(words)
                words += _rates(table["curve"], table["time_multiplier"], self._inputs.rate_hz)
        words[layout.OVERCURRENTS_END] = self._end()
        if blocked_from:
            from ufault.elements.inrush import Inrush

            self.stages.append(Inrush(self._dft, min(blocked_from)).measure)
        if tables:
            from ufault.elements.overcurrent import measure_overcurrent

            self.stages.append(measure_overcurrent)

    def add_earth_fault(self) -> None:
        line = self._inputs.line
        for table in self._tables("earth_fault"):
            from ufault.elements.directional_earth_fault import DirectionalEarthFault

            self._add_element(
                table, self._volts(0.03 * table["pick_up_percent"] * line.phase_v), _EARTH_FAULT_DROP_OFF
            )
            self._add_phasors(layout.PLAIN)
            least_a = table.get("pick_up_a", 1.5 * self._settings["step_counts"] * self._amperes_a_count)
            self.stages.append(DirectionalEarthFault(self._amperes(least_a), line.earthing == "coil").measure)
        self.words[layout.ELEMENTS_END] = self._end()


def build(inputs: Inputs, dft: SlidingDft, settings: "Table") -> Protection:
    """From settings that `check_protection` has passed."""
    builder = _Builder(inputs, dft, settings)
    builder.add_supervision()
    builder.add_zones()
    builder.add_overcurrent()
    builder.add_earth_fault()
    return Protection(dft, array("i", builder.words), builder.stages, builder.names)
