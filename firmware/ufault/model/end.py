"""One terminal's phasors in the form that the locators use."""

from ufault.model.measurement import BY_DFT, SAMPLES_PER_CYCLE, Measurement
from ufault.model.sequence import to_sequence
from ufault.model.value import Value
from ufault.runtime import const

_UNBALANCED = const(0.1)  # negative over positive sequence; load and an untransposed line give less
_SHOWS_FREQUENCY = const(48)  # samples before the fault
_LONG_WINDOW = const(112)  # samples; in a shorter one the residual is mostly transient, not white noise
_LIVE_CIRCUIT = const(0.003)  # of this circuit's current; less is an idle input's noise


def exchanged(phases: list[complex]) -> list[complex]:
    """B and C exchanged, in each set of three."""
    return [phases[k + (0, 1, -1)[k % 3]] for k in range(len(phases))]


class End(Value):
    """`pre` and `fault` are the phases' RMS phasors, in the order VA VB VC IA IB IC.

    `v` and `i` are the sequence phasors during the fault, and `dv` and `di` their change from before it.
    Currents flow into the line, and have six values on a double circuit. With no pre-fault phasors the
    change is the fault value itself, which holds for the negative and zero sequences alone.
    """

    def __init__(self, measured: Measurement) -> None:
        self.name = measured.terminal
        self.measured = measured
        self.window: tuple[float, float] = measured.window
        self.late = 0.0  # samples from the first terminal's inception to this one's
        self.acb = False  # whether B and C have been exchanged to make the rotation ABC
        self.factors: list[complex] = [1] * len(measured.fault)  # what each channel has been multiplied by
        self.drift: list[complex] = []  # of tracked phasors: half the change between the window's halves
        self.distorted = 0  # a bit for each large current that is far from a sine wave
        self.healthy_before = True
        self.open_beyond = False  # the line is open at its far end
        self._take(measured.pre, measured.fault)

    def _take(self, pre: list[complex] | None, fault: list[complex]) -> None:
        change = [fault[k] - pre[k] for k in range(len(pre))] if pre else fault
        self.pre, self.fault = pre, fault
        self.v, self.i = to_sequence(fault[:3]), to_sequence(fault[3:])
        self.dv, self.di = to_sequence(change[:3]), to_sequence(change[3:])

    def with_phasors(self, pre: list[complex] | None, fault: list[complex], **changes: object) -> "End":
        end = self.replaced(**changes)
        end._take(pre, fault)
        return end

    def rescaled(self, factors: "list[complex] | list[float]", pre_factor: complex = 1) -> "End":
        """With each channel multiplied by its factor, and the pre-fault phasors by `pre_factor` as well."""
        pre = self.pre and [p * factor * pre_factor for p, factor in zip(self.pre, factors)]
        fault = [p * factor for p, factor in zip(self.fault, factors)]
        return self.with_phasors(pre, fault, factors=[a * b for a, b in zip(self.factors, factors)])

    def rotated(self, turn: complex, pre_factor: complex = 1) -> "End":
        return self.rescaled([turn] * len(self.fault), pre_factor)

    def in_abc_order(self) -> "End":
        pre = self.pre and exchanged(self.pre)
        return self.with_phasors(pre, exchanged(self.fault), acb=True, factors=exchanged(self.factors))

    def knows_frequency(self) -> bool:
        first, stop = self.measured.pre_window
        return bool(self.pre) and stop - first >= _SHOWS_FREQUENCY

    def can_follow(self) -> bool:
        return bool(self.measured.track) and not self.measured.saturated

    def tracked(self, first: float, stop: float) -> list[complex]:
        """The fault's phasors between two times."""
        assert self.measured.track
        return self.corrected(self.measured.track.mean(first, stop))

    def corrected(self, phasors: list[complex]) -> list[complex]:
        """Other phasors of the same channels, corrected as `fault` is."""
        phasors = exchanged(phasors) if self.acb else phasors
        return [p * factor for p, factor in zip(phasors, self.factors)] + self.fault[len(phasors) :]

    def rounding(self, channel: int) -> float:
        """How far the track's integers alone may put `tracked` out."""
        assert self.measured.track
        return 4 * abs(self.measured.track.scales[channel])

    def sequences_before(self) -> tuple[list[complex], list[complex]]:
        return [v - dv for v, dv in zip(self.v, self.dv)], [i - di for i, di in zip(self.i, self.di)]

    def before(self) -> tuple[complex, complex]:
        """The positive-sequence voltage and current before the fault."""
        return self.v[1] - self.dv[1], self.i[1] - self.di[1]

    def source(self) -> complex | None:
        """The impedance behind the terminal, as the fault shows it. A fault behind it turns this round."""
        k = 1 if self.pre and abs(self.di[1]) >= abs(self.di[2]) else 2
        current = sum(self.di[k::3])
        if not current or not self.pre and abs(self.i[2]) < _UNBALANCED * abs(self.i[1]):
            return None
        return -self.dv[k] / current

    def other_circuit_live(self) -> bool:
        i = self.i
        return len(i) > 3 and abs(i[4]) + abs(i[5]) > _LIVE_CIRCUIT * (abs(i[1]) + abs(i[2]))

    def circuits_v(self) -> list[complex]:
        """`v`, repeated for the other circuit if there is one."""
        return (self.v * 2)[: len(self.i)]

    def residual(self, channel: int) -> float:
        """What the fit left over, back from the standard error that it gave. The DFT fits nothing."""
        if self.measured.flags & BY_DFT:
            return 0.0
        first, stop = self.measured.window
        return self.measured.noise[channel] * ((stop - first) / 1.5) ** 0.5

    def noise(self, channel: int) -> float:
        """The fit's standard error is right for white noise, and too small for anything else."""
        measured = self.measured
        noise = measured.noise[channel]
        if measured.saturated >> channel & 1:
            noise *= 2
        if self.drift or measured.flags & BY_DFT:
            return noise  # the drift, or the DFT's own error, stands for the rest
        samples = max(measured.window[1] - measured.window[0], SAMPLES_PER_CYCLE)
        if samples < _LONG_WINDOW:
            noise *= (_LONG_WINDOW / samples) ** 2
        return max(noise, self.residual(channel) / 2) if self.distorted >> channel & 1 else noise


def common_frequency(ends: list[End]) -> float:
    known = [end for end in ends if end.knows_frequency()] or [end for end in ends if end.pre] or ends
    return sum(end.measured.frequency_hz for end in known) / len(known)
