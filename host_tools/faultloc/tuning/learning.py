"""Learns a line from its faults, checks the result on each fault left out, and declines if it cannot tell."""

from __future__ import annotations

import os
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from faultloc.errors import InputError, LineFileError
from faultloc.lines.line import Line
from faultloc.tuning.checking import checks_of, is_better
from faultloc.tuning.equations import Equations
from faultloc.tuning.fitting import Estimate, Fit
from faultloc.tuning.measuring import KnownFault, Unusable, measure
from faultloc.tuning.result import Check, Impedance, Tuning
from faultloc.tuning.rewriting import LineFile
from faultloc.tuning.unknowns import QUANTITIES, Unknowns

LEAST_FAULTS = 3  # so that each can be checked against two others
MOST_FAULTS = 50
_SPREAD = 2  # standard deviations, which hold 95 % of normal errors
# As shares, at 95 %. X1 must be known as well as a poor settings sheet gives it. Earth faults show 2 X1 + X0
# far better than X0, so Z0 follows Z1 if they say anything of it at all.
_MOST_UNCERTAIN_X1, _MOST_UNCERTAIN_X0 = 0.15, 0.5
_FALSE_ALARMS = 1e-4
_MOST_EXCESS = 4.0  # the equations are off by twice what was assumed
_MOST_ODD_SHARE = 1 / 3
_SUSPECT_CHANGE = 0.25  # of X1, which conductors' spacing hardly moves
_PLACE_KM = 0.4  # how well a patrol or a wave gives a place
_STANDS_OUT = 3  # times the usual error

_ODD = "it disagrees with the other faults. Check its place, and which end that is measured from"
_DISAGREE = (
    "The faults disagree with each other. Check their places, which end those are measured from, "
    "and the records' ratios."
)
_CANNOT_TELL = (
    "These faults cannot tell Z1. Add the other end's records, faults far from the recorder, "
    "or faults between phases."
)
_NO_BETTER = (
    "On faults that they were not learned from, the new impedances do little or no better than the old."
)


def tune(
    line_file: str | os.PathLike[str],
    faults: Sequence[KnownFault],
    folder: str | os.PathLike[str] | None = None,
) -> Tuning:
    """Writes nothing. The result's text is for a file in `folder`, by default beside the old one."""
    file = LineFile(Path(line_file))
    _check(file, faults)
    usable, left_out = _equations(file.line, faults)
    if len(usable) < LEAST_FAULTS:
        reason = f"It takes {LEAST_FAULTS} usable faults with known places, and this has {len(usable)}."
        return Tuning(reason, left_out=left_out)

    unknowns = Unknowns(file.line)
    fit = _without_odd_faults(unknowns, usable)
    left_out |= {one.measured.known.name: _ODD for one in usable if one not in fit.faults}
    estimate = fit.estimate()
    if estimate.excess > _MOST_EXCESS:
        return Tuning(_DISAGREE, left_out=left_out)

    impedances = tuple(_impedances(unknowns, estimate))
    found = Tuning(None, impedances, left_out=left_out, warnings=tuple(_warnings(impedances)))
    if not any(one.learned for one in impedances):
        return replace(found, declined=_CANNOT_TELL)
    try:
        file.tuned_line(impedances)
    except LineFileError as error:
        return replace(found, declined=f"The learned impedances make no real line. {error}")
    found = replace(found, checks=tuple(_each_left_out(file, fit, impedances)))
    found = replace(found, warnings=(*found.warnings, *_suspect_places(found.checks)))
    if not is_better(found.checks):
        return replace(found, declined=_NO_BETTER)
    return replace(found, text=file.tuned_text(impedances, Path(folder or file.path.parent)))


def _check(file: LineFile, faults: Sequence[KnownFault]) -> None:
    if file.line.radial:
        raise InputError(
            f"{file.path}: this is a radial feeder, whose unmetered loads hide its impedances. "
            "Give a line between terminals."
        )
    if len(faults) > MOST_FAULTS:
        raise InputError(f"{len(faults)} faults are over the limit of {MOST_FAULTS}. Give the newest ones.")
    lengths_km = {section.name: section.length_km for section in file.line.sections}
    for fault in faults:
        if not 0 <= fault.distance_km <= lengths_km.get(fault.section, -1):
            raise InputError(
                f"{fault.name}: {fault.distance_km:g} km along {fault.section} is not on the line of "
                f"{file.path}. Correct its section or its distance."
            )


def _equations(line: Line, faults: Sequence[KnownFault]) -> tuple[list[Equations], dict[str, str]]:
    """Those of the usable faults, and why each of the others is not."""
    usable: list[Equations] = []
    left_out = {}
    for fault in faults:
        try:
            measured = measure(line, fault)
            # A copy would vouch for the fault that is left out.
            if twin := next((one for one in usable if one.measured.shares_a_record(measured)), None):
                raise Unusable(f"it has the same record as {twin.measured.known.name}")
            usable.append(Equations(line, measured))
        except Unusable as reason:
            left_out[fault.name] = str(reason)
    return usable, left_out


def _without_odd_faults(unknowns: Unknowns, faults: list[Equations]) -> Fit:
    fit = Fit(unknowns, faults)
    while len(fit.faults) - 1 >= max(LEAST_FAULTS, (1 - _MOST_ODD_SHARE) * len(faults)):
        oddest, chance = fit.oddest()
        if chance >= _FALSE_ALARMS:
            break
        fit = Fit(unknowns, [one for k, one in enumerate(fit.faults) if k != oddest])
    return fit


def _impedances(unknowns: Unknowns, estimate: Estimate) -> Iterator[Impedance]:
    for kind, values, deviations in zip(unknowns.kinds, estimate.ohm_per_km, estimate.deviation, strict=True):
        olds, names = (kind[0].z1_ohm_per_km, kind[0].z0_ohm_per_km), tuple(one.name for one in kind)
        (z1, z0), doubts = values, _SPREAD * deviations
        refutes_the_old = abs(z1.imag - olds[0].imag) > doubts[0].imag
        knows_z1 = bool(refutes_the_old or doubts[0].imag < _MOST_UNCERTAIN_X1 * z1.imag)
        knows_z0 = bool(knows_z1 and doubts[1].imag < _MOST_UNCERTAIN_X0 * z0.imag)
        for quantity, old, new, doubt, learned in zip(
            QUANTITIES, olds, values, doubts, (knows_z1, knows_z0), strict=True
        ):
            yield Impedance(quantity, names, old, complex(new) if learned else old, complex(doubt), learned)


def _warnings(impedances: Sequence[Impedance]) -> Iterator[str]:
    for one in impedances:
        ratio = one.new_ohm_per_km.imag / one.old_ohm_per_km.imag
        if one.quantity == "z1" and abs(ratio - 1) > _SUSPECT_CHANGE:
            yield (
                f"X1 of {', '.join(one.sections)} comes out {ratio:.2f} times the file's. A wrong length, "
                "unit, or CT or VT ratio would do the same: check those first."
            )


def _suspect_places(checks: Sequence[Check]) -> Iterator[str]:
    """One end's equations are too weak to refute a wrong place, but its check stands out."""
    errors_km = [one.after_km for one in checks if one.after_km is not None]
    usual_km = max(statistics.median(errors_km or [0]), _PLACE_KM)
    least_km = _STANDS_OUT * usual_km
    suspects = [one.case for one in checks if (one.after_km or 0) > max(least_km, one.before_km or 0)]
    for case in dict.fromkeys(suspects):
        yield f"{case} fits the new line far worse than the other faults do. Check its place."


def _each_left_out(file: LineFile, fit: Fit, impedances: Sequence[Impedance]) -> Iterator[Check]:
    for k, fault in enumerate(fit.faults):
        values = fit.estimate(without=k).ohm_per_km.ravel().tolist()
        without = [
            replace(one, new_ohm_per_km=value) if one.learned else one
            for one, value in zip(impedances, values, strict=True)
        ]
        try:
            by_the_others = file.tuned_line(without)
        except LineFileError:
            by_the_others = file.line
        yield from checks_of(fault.measured, file.line, by_the_others)
