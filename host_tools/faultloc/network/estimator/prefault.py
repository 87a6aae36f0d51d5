"""What the readings from before the fault show: the clocks, the switches, and which meters are bad."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import islice

import numpy as np
from scipy.special import expit

from faultloc.network.arrays import as_reals, squared
from faultloc.network.estimator.effort import Effort
from faultloc.network.estimator.explanation import Explanation, healthy
from faultloc.network.estimator.linearised import Assumptions, Estimator
from faultloc.network.estimator.search import Scope
from faultloc.network.estimator.state import forecast
from faultloc.network.estimator.trust import Trust
from faultloc.network.model.network import Network, Switching
from faultloc.network.model.switching import capacitor_changes, compensation, switch_changes
from faultloc.network.readings.clocks import aligned, device_by_bus
from faultloc.network.readings.meters import Meters
from faultloc.network.readings.taps import PREFAULT, Tap

# -2 ln of the prior odds that clocks differ, that a capacitor is not as modelled, and that a switch is not.
_CLOCKS_PENALTY, _CAPACITOR_PENALTY, _SWITCH_PENALTY = 6.0, 8.0, 10.0
# In -2 ln of the odds: a change must gain this much, and what is this far behind is ruled out.
_GAIN, _RULED_OUT = 1.0, 40.0
_MOST_CAPACITORS = 4
MOST_SWITCH_CHANGES = 1500


@dataclass(frozen=True, eq=False)
class Layout:
    """The network in one position of its switches, and the readings turned to one clock.

    `exact` is the likeliest trust in an exact model, or None if the readings rule that out.
    `penalty` is -2 ln of its prior odds. `capacitors` has the probability of each changed one's state.
    """

    network: Network
    taps: list[Tap]
    stated: Trust
    exact: Trust | None
    dropped: tuple[str, ...] = ()
    penalty: float = 0.0
    capacitors: Mapping[str, float] = field(default_factory=dict)


class _Check:
    """The healthy network's fit to the readings before the fault."""

    def __init__(
        self, network: Network, taps: list[Tap], penalty: float, stated: Trust, effort: Effort
    ) -> None:
        self.network, self.taps, self.penalty = network, taps, penalty
        self._stated, self._effort = stated, effort
        self.capacitors: dict[str, float] = {}
        self._meters = Meters(network, _before(taps))
        self._forecast = forecast(self._meters)
        self._judged = cache(self._fitted)
        self.plain = self._judged(stated, ())

    def _fitted(self, trust: Trust, dropped: tuple[str, ...]) -> Explanation:
        estimator = Estimator(self._meters, self._forecast, Assumptions(trust, False, dropped), self._effort)
        found = healthy(estimator, Scope(np.arange(0), penalty=self.penalty))
        return found if self._meters.are_linear and found.is_wild else found.settled()

    def _without_bad_meters(self, now: Explanation) -> Explanation:
        trust, path = now.assumed.trust, [now]
        while not now.fits and not self._effort.is_spent:
            options = [self._judged(trust, now.assumed.dropped + bad.meters) for bad in now.suspects()]
            if (better := _likeliest(options, now)) is now:
                break
            dropped = better.assumed.dropped
            spared = (tuple(name for name in dropped if name != one) for one in dropped[:-1])
            path.append(now := _likeliest((self._judged(trust, names) for names in spared), better))
        return min(path, key=lambda step: step.score_if_noisy)

    @cached_property
    def cleaned(self) -> Explanation:
        """Less its bad meters. An exact model can show up one whose error the stated model would absorb."""
        best, exact = self._without_bad_meters(self.plain), self._judged(self._stated.exact(), ())
        if exact.score - exact.chi_square > best.score:
            return best
        exact = self._without_bad_meters(exact)
        if exact.score < best.score and set(exact.assumed.dropped) - set(best.assumed.dropped):
            # One wrong tap is likelier than a bad meter, however exact the rest of the model is.
            best = _likeliest([self._judged(best.likeliest_trust(), best.assumed.dropped)], best)
        return _likeliest([exact], best)

    def switched(self, switching: Switching, penalty: float) -> _Check:
        self._effort.factorised(len(self.network.volts), len(self._meters.response))
        network = self.network.switched(switching)
        return _Check(network, self.taps, self.penalty + penalty, self._stated, self._effort)

    def hoped(self, changes: Sequence[Switching], penalty: float) -> list[float]:
        """The score that each change should lead to, whether or not the meters that look bad now are kept."""
        judged = [self.plain] if self.plain.fits else [self.plain, self.cleaned]
        self._effort.compensated(len(changes), len(self.network.volts))
        effects = [compensation(self.network, change, self._forecast.volts[PREFAULT]) for change in changes]
        scores = []
        for one in judged:
            estimator = one.estimator
            seen = (as_reals(a) @ estimator.seen(p, PREFAULT).reshape(2 * len(p), -1) for p, a in effects)
            rest = one.score - one.chi_square + penalty
            scores.append([rest + float(squared(estimator.residual - part)) for part in seen])
        return np.min(scores, axis=0).tolist()

    def with_capacitors_read(self) -> _Check:
        now = self
        for _ in range(_MOST_CAPACITORS):
            changes = [
                c for c in capacitor_changes(now.network) if not c.keys() & now.network.switching.keys()
            ]
            hoped = now.hoped(changes, _CAPACITOR_PENALTY)
            if not changes or min(hoped) > now.cleaned.score - _GAIN or self._effort.is_spent:
                break
            tried = now.switched(change := changes[int(np.argmin(hoped))], _CAPACITOR_PENALTY)
            if (gain := now.cleaned.score - tried.cleaned.score) < _GAIN:
                break
            tried.capacitors = now.capacitors | dict.fromkeys(change, float(expit(gain / 2)))
            now = tried
        return now

    def layout(self) -> Layout:
        best, dropped = self.cleaned, self.cleaned.assumed.dropped
        exact = self._judged(self._stated.exact(), dropped)
        exact = _likeliest([self._judged(exact.likeliest_trust(), dropped)], exact)
        trust = exact.assumed.trust if exact.score < best.score + _RULED_OUT else None
        return Layout(self.network, self.taps, self._stated, trust, dropped, self.penalty, self.capacitors)


def _before(taps: list[Tap]) -> list[Tap]:
    return [tap for tap in taps if tap.state == PREFAULT and tap.reading.kind != "FI"]


def _likeliest(options: Iterable[Explanation], now: Explanation) -> Explanation:
    best = min(options, key=lambda option: option.score, default=now)
    return best if best.score < now.score - _GAIN else now


def _with_clocks_read(network: Network, taps: list[Tap], stated: Trust, effort: Effort) -> _Check:
    """Angles that name no device share a clock, unless they fit far better if each bus has its own."""
    common = _Check(network, aligned(network, taps), 0, stated, effort)
    apart = device_by_bus(network, taps)
    clocks = [len({t.reading.device for t in some if t.reading.is_phasor}) for some in (taps, apart)]
    if common.plain.fits or clocks[0] == clocks[1]:
        return common
    own = _Check(network, aligned(network, apart), _CLOCKS_PENALTY, stated, effort)
    if own.plain.score > common.plain.score:
        return common
    return own if own.plain.fits or own.cleaned.score < common.cleaned.score else common


def layouts(network: Network, taps: list[Tap], stated: Trust, effort: Effort) -> Iterator[Layout]:
    """Each position of the switches that the readings allow, likeliest first, made when asked for."""
    if not _before(taps):
        yield Layout(network, aligned(network, taps), stated, stated.exact())
        return
    with effort.keeping(0.6):
        plain = _with_clocks_read(network, taps, stated, effort)
        modelled = plain.with_capacitors_read()
    every_change = switch_changes(network)
    changes = list(islice(every_change, MOST_SWITCH_CHANGES))
    effort.has_too_many_switches = next(every_change, None) is not None
    bases = dict.fromkeys([plain, modelled])
    hoped = np.min([base.hoped(changes, _SWITCH_PENALTY) for base in bases], axis=0)
    scores = np.append(modelled.cleaned.score, hoped)
    for k in np.argsort(scores, kind="stable"):
        if scores[k] > scores.min() + _RULED_OUT:
            return
        check = plain.switched(changes[k - 1], _SWITCH_PENALTY).with_capacitors_read() if k else modelled
        if all(check.network.base_v[tap.node] for tap in taps if not tap.element):
            yield check.layout()
