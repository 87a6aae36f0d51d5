"""What to simulate. Times count from the trigger, which comes `cycles_before` into the record."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from faultloc.errors import InputError
from faultloc.lines.line import TYPICAL_POWER_FACTOR
from ufault.model.sequence import FAULT_TYPES as FAULT_TYPES

# As a key of `Case.sources` or `Case.instruments`: every terminal that has no entry of its own.
EVERY_TERMINAL = "*"


class CaseError(InputError):
    """A case cannot be simulated on its line."""


@dataclass(frozen=True)
class Fault:
    """A fault `km` along the section `place`, or `km` beyond the terminal `place` (0 is on its bus).

    `ohm` is to ground for a ground fault, between the phases for AB, BC and CA, and in each phase for
    ABC. `angle_deg` is the point on the fault loop's pre-fault voltage wave at inception: 0 is the rising
    zero and 90 the peak. After `duration_s` the fault goes out at a current zero. It strikes `strikes`
    times in all, one every `restrike_s`.

    `arc_kv` is the height of an arc's square wave: between the phases for AB, BC and CA, and otherwise in
    each phase. The arc lengthens towards `final_arc_kv`, and the resistance moves towards `final_ohm`,
    both with the time constant `change_s`.
    """

    type: str
    place: str
    km: float = 0.0
    ohm: float = 0.0
    angle_deg: float | None = None
    time_s: float = 0.0
    duration_s: float | None = None
    circuit: int = 1
    arc_kv: float = 0.0
    final_arc_kv: float | None = None
    final_ohm: float | None = None
    change_s: float = 0.03
    strikes: int = 1
    restrike_s: float = 0.1

    @property
    def phases(self) -> list[int]:
        return ["ABC".index(letter) for letter in self.type.removesuffix("G")]

    @property
    def grounded(self) -> bool:
        return self.type.endswith("G")

    @property
    def final_values(self) -> tuple[float, float]:
        """The arc's kilovolts and the resistance, once they have settled."""
        return (
            self.arc_kv if self.final_arc_kv is None else self.final_arc_kv,
            self.ohm if self.final_ohm is None else self.final_ohm,
        )

    @property
    def is_linear(self) -> bool:
        """Whether it is a fixed resistance and no more."""
        return not self.arc_kv and self.final_values == (0, self.ohm)

    def spread_to_next_phase(self, after_s: float) -> Fault:
        """The like fault that takes in one more phase, if there is one: BG after AG, and BC after AB."""
        last = self.type.removesuffix("G")[-1]
        healthy = "ABC"[("ABC".index(last) + 1) % 3]
        kind = healthy + "G" if self.grounded else last + healthy
        return replace(self, type=kind, time_s=self.time_s + after_s, angle_deg=None)


@dataclass(frozen=True)
class Trip:
    """Each of `poles` opens at its first current zero after `time_s`, at one terminal or (None) at all."""

    time_s: float
    poles: str = "ABC"
    terminal: str | None = None
    reclose_s: float | None = None
    circuit: int = 1


@dataclass(frozen=True)
class Close:
    """At `time_s`, a terminal closes the breaker that its source's `breaker_open` left open."""

    terminal: str
    time_s: float = 0.0
    circuit: int = 1


@dataclass(frozen=True)
class LoadStep:
    """A lagging load joins a terminal's bus or a tap. With negative `mw` it was there, and leaves.

    After `duration_s` the step is undone, as when a motor has run up.
    """

    bus: str
    mw: float
    power_factor: float = TYPICAL_POWER_FACTOR
    time_s: float = 0.0
    duration_s: float | None = None


@dataclass(frozen=True)
class CapacitorStep:
    """A discharged capacitor bank joins a terminal's bus or a tap."""

    bus: str
    mvar: float
    time_s: float = 0.0


@dataclass(frozen=True)
class BrokenConductor:
    """The conductors `phases` part `km` along the section `place`, each at its next current zero.

    Neither end touches the ground. A fault or a load at the very place is on its `from` side.
    """

    phases: str
    place: str
    km: float = 0.0
    time_s: float = 0.0


@dataclass(frozen=True)
class Source:
    """What stands behind a terminal. An impedance of None is the line file's.

    By default the first terminal's EMF is at 0 degrees and the others' at -10, so that load flows.
    `harmonics` holds pairs of order and percent of the EMF.

    With `radial_load_mw` or `inverter_mw` there is no EMF, but only a load or an inverter behind a
    transformer, whose zero-sequence impedance is `z0_ohm`. With `breaker_open` the bus starts off the line.
    """

    voltage_pu: float = 1.0
    angle_deg: float | None = None
    z1_ohm: complex | None = None
    z0_ohm: complex | None = None
    harmonics: tuple[tuple[int, float], ...] = ()
    breaker_open: bool = False
    radial_load_mw: float | None = None
    inverter_mw: float | None = None

    @property
    def has_emf(self) -> bool:
        return self.radial_load_mw is None and self.inverter_mw is None

    @property
    def feeds_the_line(self) -> bool:
        """Whether it holds the line's voltage up from the start, and would drive a fault current."""
        return self.has_emf and self.voltage_pu > 0 and not self.breaker_open

    @property
    def runs_an_inverter(self) -> bool:
        return self.inverter_mw is not None and not self.breaker_open


@dataclass(frozen=True)
class Instruments:
    """One terminal's transformers and recorder. The defaults are ideal.

    `ct_knee_ka` is the symmetrical RMS current that just saturates the CTs, and `ct_remanence` each
    phase's flux beforehand, as a fraction of the knee's. `cvt_burden` is the burden's admittance over
    the divider's. `ratio_error_percent` follows the order of the channels. `noise_percent` is RMS, of
    each channel's rated value. A positive `clock_error_s` is a
    clock that is ahead. The VTs are on the line's side of the breaker, unless `bus_vts`.
    """

    rate_hz: float | None = None
    ct_knee_ka: float | None = None
    ct_remanence: tuple[float, ...] = (0.0, 0.0, 0.0)
    cvt_burden: float | None = None
    anti_alias_hz: float | None = None
    ratio_error_percent: tuple[float, ...] = ()
    noise_percent: float = 0.0
    clock_error_s: float = 0.0
    bus_vts: bool = False


@dataclass(frozen=True)
class Feeder:
    """What a radial feeder's file leaves out. None takes the file's value, or else a typical one.

    `load_mw` is the whole load at the nominal voltage, to which listed loads are scaled. `other_feeders_a`
    is the capacitive current that the busbar's other feeders give to a solid earth fault, and
    `unbalance_percent` how much more capacitance they have in phase A. `neutral_ohm` is the earthing
    resistor. A coil's current is `detuning_percent` over the whole network's capacitive current, and its
    losses draw `damping_percent` of that current.
    """

    load_mw: float | None = None
    earthing: str | None = None
    neutral_ohm: float | None = None
    detuning_percent: float = 5.0
    damping_percent: float = 4.0
    other_feeders_a: float | None = None
    unbalance_percent: float = 0.0


Event = Fault | Trip | Close | LoadStep | CapacitorStep | BrokenConductor


@dataclass(frozen=True)
class Case:
    """One run. The whole system is turned so that `fault` meets its `angle_deg` at its `time_s`.

    A fault among `events` that has an `angle_deg` waits from its `time_s` for that angle instead.
    `sources` and `instruments` are by terminal, where "*" stands for all the rest. `seed` draws the noise.
    """

    fault: Fault | None = None
    events: tuple[Event, ...] = ()
    sources: dict[str, Source] = field(default_factory=dict)
    instruments: dict[str, Instruments] = field(default_factory=dict)
    frequency_offset_hz: float = 0.0
    cycles_before: float = 5.0
    cycles_after: float = 6.0
    steps_per_cycle: int = 256
    seed: int = 0
    feeder: Feeder = Feeder()

    @property
    def all_events(self) -> tuple[Event, ...]:
        return (self.fault, *self.events) if self.fault else tuple(self.events)

    @property
    def faults(self) -> list[Fault]:
        return [event for event in self.all_events if isinstance(event, Fault)]

    def source_at(self, terminal: str) -> Source:
        return self.sources.get(terminal) or self.sources.get(EVERY_TERMINAL) or Source()

    def instruments_at(self, terminal: str) -> Instruments:
        return self.instruments.get(terminal) or self.instruments.get(EVERY_TERMINAL) or Instruments()
