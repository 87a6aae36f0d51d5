"""Locates faults on a network, by the method asked for."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from faultloc.errors import InputError
from faultloc.network.errors import MeterError, computable
from faultloc.network.estimator.effort import Effort
from faultloc.network.estimator.prefault import MOST_SWITCH_CHANGES, Layout, layouts
from faultloc.network.estimator.trust import Trust
from faultloc.network.methods import differences, selection, weighted
from faultloc.network.methods.state_estimation import by_state_estimation
from faultloc.network.methods.study import Request
from faultloc.network.methods.substation import from_substation
from faultloc.network.model.network import Network, load_network
from faultloc.network.options import CRITERIA, METHODS, MOST_FAULTS, SIGMAS_PERCENT
from faultloc.network.readings import areas, thinning
from faultloc.network.readings.phasor_file import Reading, read_phasors
from faultloc.network.readings.taps import FAULT, Tap, bind
from faultloc.network.result import NetworkResult

Path = str | os.PathLike[str]

_RADIAL = ("substation", "state-estimation")
_KEPT_FOR_THE_SECOND_FIT = 0.5  # of the effort


def locate_on_network(
    model: Network | Path,
    phasors: Sequence[Reading] | Path,
    method: str = "auto",
    *,
    faults: int | None = None,
    variant: int = 1,
    criterion: str = "both",
    load_sigma_percent: float = SIGMAS_PERCENT["load"][0],
    line_sigma_percent: float = SIGMAS_PERCENT["line"][0],
    z0_sigma_percent: float = SIGMAS_PERCENT["z0"][0],
    source_sigma_percent: float = SIGMAS_PERCENT["source"][0],
    tap_sigma_percent: float = SIGMAS_PERCENT["tap"][0],
    ratio_sigma_percent: float = SIGMAS_PERCENT["ratio"][0],
) -> NetworkResult:
    """Locate up to three faults from an OpenDSS model and a phasor file, as `faultloc network` does.

    For several events on one model, pass what `load_network` returns: it is factorised once.
    """
    sigmas = _per_unit(
        load=load_sigma_percent,
        line=line_sigma_percent,
        z0=z0_sigma_percent,
        source=source_sigma_percent,
        tap=tap_sigma_percent,
        ratio=ratio_sigma_percent,
    )
    _check(method, faults, variant, criterion)
    readings = read_phasors(phasors) if isinstance(phasors, str | os.PathLike) else phasors
    network = model if isinstance(model, Network) else load_network(model)
    taps = bind(network, readings)
    if not any(tap.state == FAULT for tap in taps):
        raise MeterError("No reading is from during the fault. Add rows whose state is `fault`.")
    request = Request(method, partial(_select, method, faults or 1, variant), faults, criterion)
    effort = Effort(len(network.volts))
    locate = _locate if thinning.numbers(taps) <= thinning.MOST_NUMBERS else _from_many_meters
    with computable(network.path):
        return locate(network, taps, request, Trust.of(sigmas), effort)


def _from_many_meters(
    network: Network, taps: list[Tap], request: Request, trust: Trust, effort: Effort
) -> NetworkResult:
    """Meters all over the network find the fault's neighbourhood, and then those around it place it."""
    chosen = thinning.thinned(network, taps)
    with effort.keeping(_KEPT_FOR_THE_SECOND_FIT):
        result = _locate(network, chosen, request, trust, effort)
    if result.faults:
        places = [place for fault in result.faults for place in fault.candidates]
        names = {bus for place in places for bus in (place.bus1, place.bus2)}
        chosen = thinning.thinned(network, taps, [network.bus_index[name] for name in names])
        result = _locate(network, chosen, request, trust, effort)
    used, given = (len({tap.meter.lower() for tap in some}) for some in (chosen, taps))
    warning = (
        f"Of {given} meters, {used} were used: some all over the network, and more around any fault. "
        "The others were not checked."
    )
    return replace(result, warnings=(*result.warnings, warning))


def _locate(
    network: Network, taps: list[Tap], request: Request, trust: Trust, effort: Effort
) -> NetworkResult:
    positions = layouts(network, taps, trust, effort)
    if request.method in _RADIAL:
        result = _by_radial_method(layout := next(positions), request.method, effort)
    else:
        result, layout = weighted.locate(positions, request, effort)
    warnings = [*network.warnings, *result.warnings]
    if effort.has_too_many_switches:
        warnings.append(
            f"Only {MOST_SWITCH_CHANGES} other positions of the switches were tried, of many more. "
            "Check that its switches stand as they did at the fault."
        )
    if {tap.reading.device for tap in layout.taps} != {tap.reading.device for tap in taps}:
        warnings.append(
            "The meters' angles share no clock, so each bus's were aligned by its readings before the fault. "
            "A `device` column says which readings belong together."
        )
    spelling = {tap.meter.lower(): tap.meter for tap in taps}
    return replace(
        result, bad_meters=tuple(spelling[name] for name in result.bad_meters), warnings=tuple(warnings)
    )


def _by_radial_method(layout: Layout, method: str, effort: Effort) -> NetworkResult:
    found, sites = areas.narrow(layout.network, layout.taps, layout.dropped)
    result = (
        from_substation(layout, sites)
        if method == "substation"
        else by_state_estimation(layout, sites, effort)
    )
    switches = [replace(one, probability=None) for one in differences.in_switches([layout], [0])]
    return replace(result, areas=tuple(found) if result.faults else (), differences=tuple(switches))


def _select(method: str, faults: int, variant: int, layout: Layout) -> selection.Selection:
    network, taps = layout.network, layout.taps
    if method == "source-currents":
        return selection.type_one(network, taps, faults)
    if method == "voltage-change":
        return selection.type_two(taps, faults)
    if method == "voltages-only":
        return selection.type_three(network, taps, faults, variant)
    return selection.everything(taps, faults)


def _check(method: str, faults: int | None, variant: int, criterion: str) -> None:
    if method not in ("auto", *METHODS):
        raise InputError(f"{method}: no such method. Use auto or one of {', '.join(METHODS)}.")
    if criterion not in CRITERIA:
        raise InputError(f"{criterion}: no such criterion. Use one of {', '.join(CRITERIA)}.")
    if faults not in (None, *range(1, MOST_FAULTS + 1)):
        raise InputError(f"--faults {faults}: give 1 to {MOST_FAULTS}, or leave it to be found.")
    if variant != 1 and (method != "voltages-only" or variant not in (2, 3)):
        raise InputError(f"--variant {variant}: only voltages-only has variants, 1 to 3. Leave it out.")
    if method in _RADIAL and (faults not in (None, 1) or criterion != "both"):
        raise InputError(f"{method} finds one fault, its own way. Leave out --faults and --criterion.")


def _per_unit(**sigmas_percent: float) -> dict[str, float]:
    for name, percent in sigmas_percent.items():
        if not 0 <= percent <= 100:
            raise InputError(f"--{name}-sigma-percent {percent:g}: give 0 to 100.")
    return {name: percent / 100 for name, percent in sigmas_percent.items()}
