"""How far an estimate may be from the fault.

Each cause of error is put through the method's own equation, so the interval grows wherever the method is
sensitive. Sizes are standard deviations, and most follow the line's tolerance.
"""

from ufault.methods.estimate import Estimate
from ufault.methods.fault import Fault
from ufault.model.end import End
from ufault.model.line import AERIAL, LineModel
from ufault.model.sequence import conj, to_phases
from ufault.runtime import const
from ufault.verdict.deviations import DEVIATION, SPREAD, Z0_FACTOR, root_sum_square, z1_deviation

_STEP = const(0.002)  # of a phasor or the section, for a slope
_LEAST = const(0.0001)  # of the section: the arithmetic's own error
_UNBOUNDED = const(10)  # times the line: stands for an equation that hardly changes with the place
_STRAIGHT = const(0.1)  # of the line; over less, a method's equation is as good as straight
_LONG_LINE = const(0.05)  # (γL)², from which a line is given reactors
# What real lines show beyond their data, in shares of the line at the default tolerance, and less by the
# square of a smaller one. From one end, a ground fault feels any neighbouring circuit that the line file does
# not list, wholly so from a third of the way along. Every answer feels the route's uneven sag and length.
_NEIGHBOUR = const(0.046)
_ROUTE = const(0.013)
_REACTORS = const(0.5)  # of the line's capacitance, which unlisted reactors offset
_FAULT_ANGLE = const(2)  # radians, times the tolerance: tower footings and shield wires are not resistive
_INFEED_ANGLE = const(0.04)  # radians, where what lies beyond the line is not known
_SOURCE_ANGLE = const(0.15)  # radians, over the error in the source's size
_UNEVEN = const(0.8)  # of Z1's error, by which the two sides of a fault may be off in opposite ways


def half_width_km(fault: Fault, found: Estimate) -> float:
    """For an estimate that has a `mismatch`."""
    assert found.mismatch
    line, length_km = fault.line, found.section.length_km
    base = found.mismatch(fault, found.km)
    step_km = _STEP * length_km
    slope = abs(found.mismatch(fault, found.km - step_km) - base) / step_km

    errors = _angle_errors(fault, found)
    # The method's equation is called from as near here as can be, since a board's stack is short.
    trial = fault.seen_by([_scratch_copy(end) for end in fault.ends])
    drift = 0.0  # the ends drift together, and cancel as far as the line's equation holds
    for end in trial.ends:
        by_total = _gradient(trial, found, end, "v", base) + _gradient(trial, found, end, "i", base)
        by_change = _gradient(trial, found, end, "dv", base) + _gradient(trial, found, end, "di", base)
        errors += _instrument_errors(line, end, by_total, by_change)
        for k, moved in enumerate(end.drift):
            drift += ((by_total[k] + by_change[k]) * moved).real
    errors.append(drift)
    z1_error = z1_deviation(line, fault.faulted_loop, found.as_built)
    for name, error in _line_errors(fault, found, z1_error):
        errors.append(found.mismatch(fault.on(line.varied(name, 1 + error)), found.km) - base)

    swing = SPREAD * root_sum_square(errors) + abs(base)
    most_km = _UNBOUNDED * line.span_km(found.section)
    by_equation_km = swing / slope if swing < slope * most_km else most_km
    unlisted_km = SPREAD * _unlisted_km(fault, found, z1_error)
    misfit_km = found.misfit * length_km / 2
    return root_sum_square([by_equation_km, unlisted_km, misfit_km]) + found.bias_km + _LEAST * length_km


def second_place_km(fault: Fault, found: Estimate, half_km: float) -> float | None:
    """Where else the fault may be, because the equation is a parabola and not a straight line.

    From one end, a resistive fault gives it a second root, further off. If the errors can close the gap
    between the two roots, every place between them fits.
    """
    if len(fault.ends) > 1 or not found.mismatch or half_km < _STRAIGHT * fault.line.span_km(found.section):
        return None
    base = found.mismatch(fault, found.km)
    ahead = found.mismatch(fault, found.km + half_km) - base
    behind = found.mismatch(fault, found.km - half_km) - base
    # In half widths, the mismatch is x - bend x², and the errors reach 1. Its vertex is 1 / (4 bend).
    bend = (ahead + behind) / (behind - ahead or 1e-9)
    return found.km + half_km / bend if 4 * bend > 1 else None


def _angle_errors(fault: Fault, found: Estimate) -> list[float]:
    """Of the fault's current: the fault may not be quite resistive, and the far end may be unknown."""
    errors = [found.per_radian * _FAULT_ANGLE * fault.line.tolerance]
    if any(end.open_beyond for end in fault.ends[:1]) or not all(map(fault.line.source, found.sources)):
        errors.append(found.per_radian * _INFEED_ANGLE)
    return errors


def _scratch_copy(end: End) -> End:
    return end.replaced(v=list(end.v), i=list(end.i), dv=list(end.dv), di=list(end.di))


def _gradient(trial: Fault, found: Estimate, end: End, name: str, base: float) -> list[complex]:
    """g for each phase, such that a change δ in that phase adds Re(g δ) to the mismatch.

    `end` is a scratch copy in `trial`, and each value in its list `name` is nudged in turn. Where the method
    reads only the loop, one nudge serves both aerial sequences. That saves a board much.
    """
    assert found.mismatch
    values, loop = getattr(end, name), trial.faulted_loop
    slopes = [0j] * len(values)
    if name not in found.reads:
        return slopes
    is_total = name in ("v", "i")
    aerial = 2 if loop.weights[2] else 1
    nudged = (0, 1, 2) if not found.by_loop else (0, aerial) if loop.single and is_total else (aerial,)
    step = _STEP * (abs(values[1]) + abs(values[2]) or 1)
    for k, value in enumerate(values):
        if k % 3 not in nudged:
            continue
        values[k] = value + step
        if found.power:
            gained = found.power(trial) - complex(found.per_radian, base)
            real, imaginary = gained.imag, gained.real if is_total else -gained.real
        else:
            real = found.mismatch(trial, found.km) - base
            values[k] = value + 1j * step
            imaginary = found.mismatch(trial, found.km) - base
        values[k] = value
        slopes[k] = complex(real, imaginary) / (3 * step)
        if found.by_loop and k % 3:
            other = 3 - aerial
            slopes[k - aerial + other] = slopes[k] * conj(loop.weights[other] / loop.weights[aerial] + 0j)
    return [conj(slope) for slope in to_phases(slopes)]


def _instrument_errors(
    line: LineModel, end: End, by_total: list[complex], by_change: list[complex]
) -> list[float]:
    """Each channel's ratio, angle and noise."""
    errors, ratio = [], DEVIATION * line.instrument_error
    for k, phasor in enumerate(end.fault):
        slope = by_total[k] + by_change[k]
        by_ratio = ratio * (slope * phasor - by_change[k] * (end.pre[k] if end.pre else 0))
        errors += [by_ratio.real, by_ratio.imag / 2, abs(slope) * end.noise(k)]
    return errors


def _line_errors(fault: Fault, found: Estimate, z1_error: float) -> list[tuple[str, complex]]:
    """Each item of the line's data that the method reads, and its error as a share of it."""
    line = fault.line
    size = DEVIATION * line.tolerance
    errors: list[tuple[str, complex]] = [("z1", z1_error)]
    if line.ohm * line.siemens > _LONG_LINE:
        errors.append(("c", _REACTORS * line.unknown))
    if "i" in found.reads and (fault.faulted_loop.single or not found.by_loop):
        errors.append(("z0", Z0_FACTOR * size))
    for name in filter(line.source, found.sources):
        off = DEVIATION * line.source_tolerance
        errors += [("source " + name, off), ("source " + name, 1j * _SOURCE_ANGLE * off)]
    if line.compensated:
        errors += [("bank", size), ("varistor", size)]
    return [(name, error) for name, error in errors if error]


def _unlisted_km(fault: Fault, found: Estimate, z1_error: float) -> float:
    """What a line file leaves out: from one end a neighbouring circuit, and from more the uneven route."""
    line, section = fault.line, found.section
    km = min(max(found.km, 0), section.length_km)
    if len(fault.ends) != 1:
        uneven_km = _UNEVEN * z1_error * km * (1 - km / section.length_km)
        return root_sum_square([uneven_km, _ROUTE * line.unknown * line.length_km])
    if not fault.faulted_loop.single:
        return 0
    before_km = 0.0  # the sections on the way, in km of this one
    for passed, _ in line.route(fault.ends[0].name):
        if passed is section:
            break
        before_km += abs(passed.z[AERIAL] / section.z[AERIAL]) * passed.length_km
    reach_km, fault_km = before_km + section.length_km, before_km + km
    return _NEIGHBOUR * line.unknown * (reach_km * min(3 * fault_km, reach_km)) ** 0.5
