"""Sets the terminals' pre-fault load against each other. It shows their clocks, polarity and ratios."""

from cmath import phase

from ufault.evidence import agreement
from ufault.model.end import End
from ufault.model.finding import Finding
from ufault.model.line import AERIAL, LineModel, Section
from ufault.model.sequence import to_phases, unit
from ufault.runtime import const

_CT_ERROR = const(0.04)  # of the load: two protection CTs, far below their rated current
_REACTOR = const(1.2)  # of the charging current: the most that unlisted shunt reactors take
_DROP_ERROR = const(1.5)  # times the line's tolerance, as a share of the voltage
_LARGEST_TAP = const(0.35)  # of the rating; a larger load would have a terminal of its own
# A wrong CT ratio leaves the currents within these radians of each other, and is at least this far off.
_CT_ANGLE = const(0.02)
_NEXT_CT_TAP = const(0.25)


class LoadFlow:
    """The healthy line before the fault, carried from every other terminal to the first.

    `turns` would make each end's voltage agree in angle with the first's. With those turns made,
    `voltage_misfit` is the worst disagreement left at a tap or at the first terminal, and `own_a` and
    `arriving_a` are the currents that should cancel there.
    """

    def __init__(self, line: LineModel, ends: list[End]) -> None:
        self._line = line
        self._before = {end.name: end.before() for end in ends}
        self.turns = {end.name: 1 + 0j for end in ends}
        self.voltage_misfit = 0.0
        self.own_v, self.own_a = self._before[ends[0].name]
        _, self.arriving_a, _ = self._gather(ends[0].name, None, self.own_v)
        self.angle = max(abs(turn - 1) for turn in self.turns.values())

    def _gather(
        self, node: str, section: Section | None, v: complex | None
    ) -> tuple[complex, complex, list[str]]:
        branches = self._line.onward(node, section)
        if not branches:
            return self._before[node] + ([node],)
        total, names = 0j, []
        for branch in branches:
            far_v, far_i, beyond = self._gather(branch.other(node), branch, None)
            far_v, far_i = self._line.healthy(branch, branch.other(node), far_v, far_i)
            v = far_v if v is None else v
            turn = unit(v) / unit(far_v)
            self.voltage_misfit = max(self.voltage_misfit, abs(abs(far_v) / (abs(v) or 1) - 1))
            for name in beyond:
                self.turns[name] *= turn
            total += far_i * turn
            names += beyond
        return v or 0j, total, names

    def missing_a(self) -> complex:
        """The current that goes missing, against the voltage; 0 if errors can explain it. A shunt reactor
        may also take the line's charging current, but that is in quadrature."""
        line = self._line
        charging_a = line.phase_v * line.siemens
        through_a = max(abs(self.own_a), abs(self.arriving_a)) + charging_a / 2
        allowed_a = (_CT_ERROR + 2 * line.instrument_error) * through_a + line.no_current_a
        if line.as_built:
            allowed_a += line.as_built.load_a / 2  # a tapped load's size is only rough
        missing_a = (self.own_a + self.arriving_a) / unit(self.own_v)
        real_fits = abs(missing_a.real) < allowed_a
        reactive_fits = abs(missing_a.imag) < 2 * allowed_a + _REACTOR * charging_a
        return 0j if real_fits and reactive_fits else missing_a

    def voltages_fit(self) -> bool:
        """Current that leaves on the way, as into an unlisted reactor, changes the drop along the line."""
        line = self._line
        ohm = sum(section.z[AERIAL] * section.length_km for section in line.sections)
        by_missing_current = abs((ohm * (self.own_a + self.arriving_a) / self.own_v).real)
        return self.voltage_misfit < agreement.VT_ERROR + _DROP_ERROR * line.tolerance + by_missing_current

    def findings(self) -> list[Finding]:
        """A line may give current to a tapped load, but makes none."""
        line, missing_a = self._line, self.missing_a()
        ratio = -self.arriving_a / (self.own_a or 1e-9)
        like_load = missing_a.real > 0 and abs(missing_a.imag) < missing_a.real + line.phase_v * line.siemens
        like_ratio = abs(phase(ratio)) < _CT_ANGLE and abs(abs(ratio) - 1) > _NEXT_CT_TAP * max(abs(ratio), 1)
        found = []
        if like_load and not like_ratio and abs(missing_a) < _LARGEST_TAP * line.rating_a:
            found.append(Finding("load-missing", mw=3e-6 * missing_a.real * abs(self.own_v)))
        elif missing_a:
            return [Finding("current-mismatch", ratio=abs(ratio), degrees=phase(ratio) * 57.3)]
        if not self.voltages_fit():
            found.append(Finding("voltage-mismatch", percent=100 * self.voltage_misfit))
        return found


def with_voltage_ratios_matched(line: LineModel, ends: list[End]) -> list[End]:
    """Takes out the difference between two ends' VTs, phase by phase.

    Before the fault both measured nearly one voltage, and the small drop between them is known better
    than their ratios are.
    """
    near, far = ends
    v, i = far.before()
    for section, node in line.route(far.name):
        v, i = line.healthy(section, node, v, i)
    drops = to_phases([0j, v - far.before()[0], 0j])
    limit, ratios = 2 * line.instrument_error, []
    for own, other, drop in zip(near.pre or [], far.pre or [], drops):
        error = abs(other + drop) / abs(own) - 1
        ratios.append(1 + min(max(error, -limit), limit) / 2)
    return [near.rescaled(ratios + [1] * 6), far.rescaled([1 / ratio for ratio in ratios] + [1] * 6)]
