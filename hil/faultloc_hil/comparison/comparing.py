"""Plays a fault into relays, and checks each of their stages against the reference."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from faultloc import reference
from faultloc.analysis.method_choice import AnyMethod, choose
from faultloc.analysis.request import Request
from faultloc.result import Result
from faultloc_hil.comparison import answers, conditioning, feeders, sample_path, window
from faultloc_hil.comparison.probing import ProbedClient
from faultloc_hil.comparison.sampled import Sampled
from faultloc_hil.comparison.stage import Check, Comparison, NotChecked, same_or_not, worst
from faultloc_hil.injection.locating import on_relays
from faultloc_hil.link.client import RelayClient


def by_reference(request: Request, method: AnyMethod) -> Result:
    """The answer that a method's is set beside. For a user's method, that is the reference's `auto`."""
    choice = choose(method)
    return reference.answer(request, "auto" if choice.is_users else choice.name)


def compare(clients: Sequence[RelayClient], request: Request, method: AnyMethod = "auto") -> Comparison:
    """`clients` holds a relay for each of the request's records, in their order."""
    terminals = request.terminals(method)
    own = by_reference(request, method)
    probed = {
        name: ProbedClient(client, _watched_from_ns(request, own, name))
        for name, client in zip(terminals, clients, strict=False)
    }
    try:
        result = on_relays(list(probed.values()), request, method)
        given = _method_input(probed, result)
    finally:
        for client in probed.values():
            client.release()

    each = [_at_terminal(request, name, probed[name], result, own) for name in terminals]
    checks = [worst(list(of_one_stage)) for of_one_stage in zip(*each, strict=True)]
    checks.append(conditioning.check(result, given))
    return Comparison(result, own, (*checks, *_of_the_answers(request, result, own, given)))


def compare_answers(request: Request, result: Result) -> Comparison:
    """End to end only, for an answer by `auto` that came from no relay."""
    own = by_reference(request, "auto")
    return Comparison(result, own, _of_the_answers(request, result, own, None))


def _of_the_answers(
    request: Request, result: Result, own: Result, given: dict[str, Any] | None
) -> tuple[Check, ...]:
    line, by_dft = request.line, request.sampling.phasors == "dft"
    return (
        answers.fault_type(result, own),
        answers.verdict(line, result, own),
        answers.place(line, result, given),
        answers.distance(line, result, own, by_dft),
        answers.interval(line, result, own, by_dft),
        answers.resistance(line, result, own),
        *(feeders.checks(line, result, own) if line.radial else ()),
    )


def _watched_from_ns(request: Request, own: Result, terminal: str) -> int:
    """The inception as the reference finds it, or else the record's middle."""
    if terminal in own.terminals:
        return own.terminals[terminal].time_ns
    waveforms = request.waveforms[terminal]
    return waveforms.start_ns + waveforms.samples.shape[1] * 10**9 // (2 * waveforms.rate_hz)


def _method_input(probed: dict[str, ProbedClient], result: Result) -> dict[str, Any] | None:
    """From the relay that gave the answer."""
    for name, client in probed.items():
        for index, report in enumerate(client.reported if client.can_be_probed else ()):
            if (
                name in result.terminals
                and report["terminals"][name]["time_ns"] == result.terminals[name].time_ns
            ):
                return client.probe(index)
    return None


def _at_terminal(
    request: Request, name: str, client: ProbedClient, result: Result, own: Result
) -> list[Check]:
    sampled = Sampled.of(request, name)
    relay_saw = result.terminals.get(name)
    reference_saw = own.terminals.get(name) if own.verdict in ("internal", "external") else None
    checks = [sample_path.counts(client, sampled), sample_path.dft(client, sampled)]
    if reference_saw:
        checks.append(sample_path.pick_up(client, request.line, name, sampled.converted, reference_saw))
        checks.append(
            sample_path.pick_up_direction(
                client, request.line, name, reference_saw, own.verdict == "internal"
            )
        )
    else:
        checks += [NotChecked(stage, "the reference measured no fault") for stage in ("pick-up", "direction")]
    if relay_saw and reference_saw:
        checks.append(window.inception(name, relay_saw, reference_saw))
    elif reference_saw and result.verdict == own.verdict == "internal":
        checks.append(same_or_not("inception", False, f"the relay's answer has nothing from {name}"))
    else:
        checks.append(NotChecked("inception", "they did not both measure a fault"))
    if relay_saw:
        checks.append(window.phasors(relay_saw, sampled, request.sampling.phasors == "dft"))
    else:
        checks.append(NotChecked("phasors", "the relay measured no fault"))
    return checks
