"""From the trials along a feeder to the stretches to search.

At the fault's true place, a trial's impedance is a resistance. Its reactance there is therefore all error,
and each cause of error has a size. The search is every place where the reactance is within those errors.
"""

from math import sqrt

from ufault.methods.fault import Fault
from ufault.methods.radial import Profile, Trial, by_residual
from ufault.model.feeder import Span
from ufault.model.finding import Finding
from ufault.model.sequence import to_phases
from ufault.runtime import const
from ufault.verdict.deviations import DEVIATION, SPREAD, Z0_FACTOR, root_sum_square, z1_deviation
from ufault.verdict.location import Location, Stretch

# Standard deviations. Of the load's current, where it flows in the line file and not on the feeder:
_SPREAD_LOAD = const(0.2)
_LISTED_LOAD = const(0.1)
_LOAD_MODEL = const(0.3)  # of the change in the load's current, as far as loads are no impedances
_UNKNOWN_LOAD = const(0.4)  # of a typical load, in quadrature, where no phase shows the true one
_ARC_ANGLE = const(0.01)  # radians, by which a fault is no pure resistance
_LEAST = const(0.001)  # of the feeder's impedance: the spans' own error
_NEAR_MISS = const(2)  # times the errors: the feeder's nearest point is still searched
_MARGIN = const(1.5)  # times that miss
_WARM_WIRE = const(0.2)  # of the conductors' resistance, which the weather and the load change
_NEARLY_ALL = const(0.95)  # of the conductors that the fault can be on


class _Part(Stretch):
    """A section's part of the search. `misfit` is the least reactance in it, in errors."""

    def __init__(self, span: Span, share: float, low: float, high: float, misfit: float) -> None:
        """`share`, `low` and `high` are of the span, from its near end."""
        low_km, high_km = sorted([span.place_km(low), span.place_km(high)])
        super().__init__(span.run.section, span.place_km(share), low_km, high_km)
        self.substation_km = span.substation_km(share)
        self.misfit = misfit
        self.km_per_ohm = self.resistance_ohm = self.current_a = 0.0
        self.is_physical = True

    def joined(self, other: "_Part") -> "_Part":
        best = self if self.misfit <= other.misfit else other
        return best.replaced(low_km=min(self.low_km, other.low_km), high_km=max(self.high_km, other.high_km))


def search(fault: Fault, profile: Profile, nearer_ohm: float = 0) -> Location:
    """`nearer_ohm` carries the search on towards the head, by that much reactance."""
    errors = _Errors(fault, profile)
    limits = [errors.limit_ohm(trial) if trial else 0 for trial in profile.trials]
    miss = _least_misfit(profile, limits)
    if miss > _NEAR_MISS:
        return Location(findings=[Finding("off-the-feeder")])
    limits = [limit * max(_MARGIN * miss, 1) for limit in limits]

    found: dict[int, _Part] = {}
    conductors_km = 0.0
    for node, span in enumerate(profile.feeder.spans, 1):
        near, far = profile.trials[span.parent], profile.trials[node]
        if near and far:
            conductors_km += span.run.span_km
            part = _part(fault, span, near, far, (limits[span.parent], limits[node]), nearer_ohm)
            if part:
                index = span.run.section.index
                found[index] = found[index].joined(part) if index in found else part
    if not found:
        return Location(findings=[Finding("off-the-feeder")])

    # No fault has a negative resistance. Of places that fit alike, that with more km to an ohm is likelier.
    parts = [part for part in found.values() if part.is_physical] or list(found.values())
    parts.sort(key=lambda part: (part.misfit, -part.km_per_ohm, part.section.index))
    location = _described(parts)
    if sum(part.width_km() for part in parts) > _NEARLY_ALL * conductors_km:
        location.findings = [Finding("whole-feeder")]
    return location


def _least_misfit(profile: Profile, limits: list[float]) -> float:
    """In errors. It is 0 if the reactance changes its sign anywhere."""
    misfits = [trial.ohm.imag / limit for trial, limit in zip(profile.trials, limits) if trial]
    return max(min(misfits), -max(misfits), 0)


def _where_positive(near: float, far: float) -> tuple[float, float]:
    """The shares of a span between which a straight line is above zero. They are in falling order if none."""
    if near >= 0 and far >= 0:
        return 0.0, 1.0
    if near < 0 and far < 0:
        return 1.0, 0.0
    root = near / (near - far)
    return (0.0, root) if near >= 0 else (root, 1.0)


def _part(
    fault: Fault, span: Span, near: Trial, far: Trial, limits: tuple[float, float], nearer_ohm: float
) -> _Part | None:
    near_x, far_x = near.ohm.imag, far.ohm.imag
    not_too_near = _where_positive(limits[0] + nearer_ohm - near_x, limits[1] + nearer_ohm - far_x)
    not_too_far = _where_positive(limits[0] + near_x, limits[1] + far_x)
    low, high = max(not_too_near[0], not_too_far[0]), min(not_too_near[1], not_too_far[1])
    if low >= high:
        return None

    fall_ohm = near_x - far_x or 1e-9
    root = near_x / fall_ohm
    share = min(max(root, low), high)

    def there(at_near: float, at_far: float) -> float:
        return at_near + (at_far - at_near) * share

    loop, limit_ohm = fault.faulted_loop, there(*limits)
    part = _Part(span, share, low, high, abs((root - share) * fall_ohm) / limit_ohm)
    part.km_per_ohm = span.run.span_km / abs(fall_ohm)
    part.current_a = there(_largest_a(fault, near), _largest_a(fault, far))
    ohm = there(near.ohm.real, far.ohm.real)
    part.is_physical = ohm > -2 * limit_ohm - _WARM_WIRE * far.path_ohm.real
    if len(loop.phases) == 2 and not (loop.grounded and fault.line.unearthed):
        ohm = there(loop.resistance(near.volts, near.amperes), loop.resistance(far.volts, far.amperes))
    part.resistance_ohm = max(ohm, 0)
    return part


def _largest_a(fault: Fault, trial: Trial) -> float:
    return abs(trial.loop_a) if fault.faulted_loop.single else max(map(abs, to_phases(trial.amperes)))


def _described(parts: list[_Part]) -> Location:
    location, best = Location(), parts[0]
    location.place = best.within_the_section()
    location.other_places = [part.within_the_section() for part in parts[1:]]
    location.half_km = best.width_km() / 2
    location.resistance_ohm = best.resistance_ohm
    location.fault_current_a = best.current_a
    return location


class _Errors:
    """Of a trial's reactance. Those that grow with the fault's resistance widen the search with it."""

    def __init__(self, fault: Fault, profile: Profile) -> None:
        line, end, loop = fault.line, fault.ends[0], fault.faulted_loop
        head = profile.trials[0]
        assert head
        self._loop, self._head = loop, head
        zero_siemens, siemens = profile.siemens
        loop_a = abs(head.loop_a)

        has_matrices = all(span.run.matrix for span in profile.feeder.spans)
        self._line = z1_deviation(line, loop, has_matrices)
        if loop.single:  # about two thirds of that loop is the zero sequence's
            self._line = root_sum_square([self._line, Z0_FACTOR * DEVIATION * line.tolerance * 2 / 3])
        misplaced = _LISTED_LOAD if profile.feeder.lists_loads else _SPREAD_LOAD
        self._misplaced = misplaced * abs(siemens) / loop_a

        # The fault's current is what the loads leave of the head's, so their errors are in it.
        by_load_a = 3 * zero_siemens * end.dv[0] if by_residual(line, loop) else siemens * loop.total(end.dv)
        phases = range(3) if by_residual(line, loop) else loop.phases
        ratio = DEVIATION * line.instrument_error
        changes_a = to_phases(end.di)
        errors_a = [_LOAD_MODEL * abs(by_load_a)] + [end.noise(3 + k) for k in phases]
        errors_a += [ratio * abs(changes_a[k]) for k in phases if k not in loop.phases]
        errors_v = [end.noise(k) for k in loop.phases]
        if len(loop.phases) == 2:  # two VTs' errors show in the difference of their voltages
            errors_v += [ratio * abs(end.fault[k]) / 2 for k in loop.phases]
        weight = 1 / 3 if len(loop.phases) == 3 else 1  # of a phase, in the loop
        at_any_place = [
            abs(head.ohm) * weight * root_sum_square(errors_a) / loop_a,
            weight * root_sum_square(errors_v) / loop_a,
            ratio * head.ohm.imag,
            ratio * head.ohm.real / 2,  # the instruments' angles
            _LEAST * line.ohm,
        ]
        if not end.pre and len(loop.phases) == 3:
            at_any_place.append(abs(head.ohm) ** 2 * _UNKNOWN_LOAD * abs(siemens))
        self._at_any_place = root_sum_square(at_any_place)

    def limit_ohm(self, trial: Trial) -> float:
        line_ohm = self._head.ohm - trial.ohm
        # Load that is elsewhere than was thought changes the drop on the way, and the fault's share of it.
        load_v = abs(self._loop.aerial(trial.volts)) + abs(self._loop.total(trial.volts))
        by_load = self._misplaced * abs(trial.path_ohm) * load_v
        by_line = self._line * line_ohm.imag
        by_arc = _ARC_ANGLE * trial.ohm.real
        return SPREAD * sqrt(by_load**2 + by_line**2 + by_arc**2 + self._at_any_place**2)
