"""From one end of a compensated line, the fault in one span that best explains the phasors.

The unknowns are the fault's place and its currents. The fault must be resistive. Carried on from it to the
remote bus, the phasors must meet that source's equation, and on a double circuit both circuits must arrive
at the same voltage. Least squares weighs the three. A last span stands for faults beyond the remote bus, on a
branch from it.
"""

from ufault.methods.estimate import Estimate
from ufault.methods.fault import Fault
from ufault.methods.least_squares import Minimum
from ufault.methods.walk import Span, carry_all, spans, through
from ufault.model.end import End
from ufault.model.line import AERIAL, ZERO, LineModel
from ufault.model.sequence import Loop, cross, to_phases, to_sequence, unit

# Against the healthy circuit's equation, which suffers most from the bank's subsynchronous ringing.
_RESISTIVE_WEIGHT = 10
# A varistor's fifth harmonic is this share of the bank's voltage in phase with its current, or more.
_FIFTH = 0.1


def _not_resistive(loop: Loop, v: list[complex], i: list[complex]) -> list[float]:
    """The volts in quadrature with the current, in each path that the fault's phase currents take."""
    if loop.single:
        return [cross(v[loop.phases[0]], unit(i[loop.phases[0]]))]
    pairs = ((0, 1), (1, 2), (2, 0)) if loop.fault_type == "ABC" else (loop.phases,)
    return [cross(v[p] - v[q], unit(i[p] - i[q])) * 0.7 for p, q in pairs]


class SpanFit:
    """`v` and `i` are the fault's own sequence phasors. `misfit` is in weighted % of the phase voltage."""

    def __init__(self, line: LineModel, end: End, loop: Loop, index: int) -> None:
        self._end, self._loop, self.index = end, loop, index
        change = to_phases(end.di[:3])
        self._amperes = max(abs(i) for i in change) or 1
        self._length_km = line.length_km
        self._use(line)
        self.external, last = index == len(self._spans), self._spans[-1]
        if self.external:
            self.span = span = Span(last.section, last.node, last.section.length_km, 1e6, None)
        else:
            self.span = span = self._spans[index]
        values = [0.0 if self.external else span.km / 2 / self._length_km]
        for phase in loop.phases[: len(loop.phases) - (not loop.grounded)]:
            values += [1.5 * change[phase].real / self._amperes, 1.5 * change[phase].imag / self._amperes]
        self._best = Minimum(self._residuals, values)
        self.misfit = self._best.cost**0.5
        self.v, _, currents = self._state(self._best.values)
        self.i = to_sequence(currents)
        km = self._best.values[0] * self._length_km
        self.estimate = Estimate(span.section, span.node, span.start_km + km, self._mismatch, ("v", "i"))
        self.estimate.sources = line.others(end.name)
        self.estimate.by_loop = False
        self.lacks_harmonics = self._lacks_harmonics(km)

    def _use(self, line: LineModel) -> None:
        """Works out all that does not depend on the unknowns."""
        end = self._end
        self._line, self._spans = line, spans(line, end.name)
        self._carry_in()
        far = line.others(end.name)[0]
        z0, z1 = line.source(far, ZERO), line.source(far, AERIAL)
        self._source = [z0, z1 if end.pre else None, z1]
        self._source_weight = 1 / (0.25 + 10 * line.source_tolerance)
        self._paired = end.other_circuit_live()
        self._emf = [0j] * 3
        if end.pre:
            v = (to_sequence(end.pre[:3]) * 2)[: len(end.i)]
            v, i = through(self._spans, v, to_sequence(end.pre[3:]))
            self._emf = [self._behind_source(v, i, k) for k in range(3)]

    def _carry_in(self) -> None:
        self._v, self._i = through(self._spans[: self.index], self._end.circuits_v(), self._end.i)
        self._at: tuple[float | None, list[complex], list[complex]] = None, [], []

    def _behind_source(self, v: list[complex], i: list[complex], k: int) -> complex:
        if len(i) == 3:
            return v[k] - (self._source[k] or 0) * i[k]
        return ((v[k] + v[k + 3]) / 2 if self._paired else v[k]) - (self._source[k] or 0) * (i[k] + i[k + 3])

    def _state(self, values: list[float]) -> tuple[list[complex], list[complex], list[complex]]:
        """The sequence voltages at the fault, the line's currents into it, and its own phase currents."""
        free = [complex(values[k], values[k + 1]) * self._amperes for k in range(1, len(values), 2)]
        # The healthy phases have none, and without ground the faulted phases' sum to nothing.
        currents = [0j] * 3
        for phase, current in zip(self._loop.phases, free + [-sum(free)]):
            currents[phase] = current
        km = values[0] * self._length_km
        if self.external:
            z0, z1 = self._spans[-1].section.z[:2]
            drawn = to_sequence(currents)
            return [v - km * z * i for v, z, i in zip(self._v, (z0, z1, z1), drawn)], self._i, currents
        if self._at[0] != km:  # most trials change only the currents
            self._at = (km,) + carry_all(self._spans[self.index].section, self._v, self._i, km)
        _, v, i = self._at
        return v, i, currents

    def _residuals(self, values: list[float]) -> list[float]:
        v, i, currents = self._state(values)
        found = [_RESISTIVE_WEIGHT * left for left in _not_resistive(self._loop, to_phases(v[:3]), currents)]
        i = [line - fault for line, fault in zip(i, to_sequence(currents))] + i[3:]
        if self.external:
            v = self._v
        else:
            span = self._spans[self.index]
            rest = Span(span.section, span.node, 0, span.km - values[0] * self._length_km, span.bank)
            v, i = through([rest] + self._spans[self.index + 1 :], v, i)
        for k in range(3):
            if self._source[k] is not None:
                missed = (self._behind_source(v, i, k) - self._emf[k]) * self._source_weight
                found += [missed.real, missed.imag]
            if self._paired:
                missed = v[k] - v[k + 3]
                found += [missed.real, missed.imag]
        per_cent = 100 / self._line.phase_v
        return [volts * per_cent for volts in found]

    def _mismatch(self, varied: Fault, km: float) -> float:
        """Where one more step of the fit would go, from `km`."""
        self._end = varied.ends[0]
        if varied.line is self._line:
            self._carry_in()
        else:
            self._use(varied.line)
        values = self._best.values
        moved = values[0] - self._best.step(self._residuals(values))[0]
        return self.span.start_km + moved * self._length_km - km

    def _lacks_harmonics(self, km: float) -> bool:
        """Whether the current is too clean to have come through a varistor that conducts as this fit says."""
        banks = [span.bank for span in self._spans[: self.index] if span.bank]
        if not banks:
            return False
        phase = self._loop.phases[0]
        amperes = abs(to_phases(self._i[:3])[phase])
        path = sum(s.km * s.section.z[AERIAL] for s in self._spans[: self.index])
        path += km * self.span.section.z[AERIAL] + (self._end.source() or 0)
        expected_a = _FIFTH * banks[-1].ohm(amperes).real * amperes / (5 * abs(path))
        return 0 < max(self._end.residual(k) for k in (3, 4, 5)) < 0.3 * expected_a
