"""The weighted estimator that every fit shares, linearised about one state of the network.

The readings are z = h + B u + A i + noise, with u the unknown errors of the model, the instruments and the
clocks, and i the faults' currents. u is eliminated once, by whitening with the covariance R + B Bᵀ. Then a
trial fault costs only its own few columns, and the squared length of its whitened residual is the chi-square
of the whole weighted fit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from faultloc.network.arrays import Complexes, Floats, Indices, as_reals, triangle
from faultloc.network.estimator.effort import Effort
from faultloc.network.estimator.state import Faults, State, at_ports
from faultloc.network.estimator.trust import Trust
from faultloc.network.estimator.uncertainty import Unknowns
from faultloc.network.readings.meters import Meters, Rows
from faultloc.network.readings.taps import FAULT, PREFAULT

# A dropped meter keeps its rows, with this error, so that fits with and without it can be compared.
_DROPPED_SIGMA = 0.5
_CLOCK_SIGMA_RAD = 1.0  # as good as unknown
_MOST_PU = 1.8  # a healthy phase's voltage in an earth fault
# Each site at once takes a few arrays as long as the unknowns, so a very large network takes fewer.
_MOST_SITES_AT_ONCE, _SITES_BY_UNKNOWNS = 48, 1_200_000


@dataclass(frozen=True)
class Assumptions:
    """With `free_sources`, the sources' currents are solved for and their impedances do not matter."""

    trust: Trust
    free_sources: bool = False
    dropped: tuple[str, ...] = ()
    slack: tuple[int, ...] = ()  # nodes that take any current


class Estimator:
    """`residual` is whitened, and that of a network with no fault.

    The unknowns' estimate is residual @ `gain`. The columns of `gain` and `noise` are the whitened effects of
    each unknown and each reading's own error. Whitening is triangular: no row depends on a later one.
    """

    def __init__(self, meters: Meters, state: State, assumed: Assumptions, effort: Effort) -> None:
        self.meters, self.network, self.state, self.assumed = meters, meters.network, state, assumed
        self.effort = effort
        self.unknowns = Unknowns(meters, state, assumed.trust, assumed.free_sources)
        if assumed.slack:
            self.unknowns.add_slack(np.array(assumed.slack))
        self._unknown_a = [self.unknowns.amperes(s) for s in (PREFAULT, FAULT)]
        at_inlets = [meters.to_inlets @ unknown_a for unknown_a in self._unknown_a]
        rows = meters.rows(state.probes, state.moved, state.clocks)
        self.is_dropped = np.isin(meters.row_meter, assumed.dropped)
        sigma = np.where(
            self.is_dropped,
            _DROPPED_SIGMA * meters.full_scale[meters.row_tap],
            assumed.trust.noise * rows.sigma,
        )
        mixed = zip(map(csr_array, rows.mix), at_inlets, strict=True)
        of_model = sum((mix @ (unknown_a.T @ meters.response.T).T).real for mix, unknown_a in mixed)
        of_channels, of_clocks = self._of_instruments(rows)
        spread = np.hstack([of_model, of_channels, of_clocks])
        self.part_of = np.array(
            self.unknowns.part_of + ["ratio"] * of_channels.shape[1] + [""] * of_clocks.shape[1]
        )
        # QR, as the priors are up to 10⁷ times wider than the noise and their squares would swamp it.
        factor = triangle(np.hstack([spread / sigma[:, None], np.eye(len(sigma))]).T)
        self.whiten: Floats = solve_triangular(factor, np.diag(1 / sigma), trans="T", check_finite=False)
        self.log_volume = 2 * float(np.log(np.abs(np.diag(factor)) * sigma).sum())
        self.gain: Floats = self.whiten @ spread
        self.noise: Floats = self.whiten * sigma
        known_a = meters.to_inlets @ self.unknowns.known_a.T
        expected = np.einsum("srp,ps->r", rows.mix, meters.response @ known_a).real
        self.residual: Floats = self.whiten @ (rows.value - expected)
        # [state, a probe's real or imaginary part, the same of an injection and then the row]
        mix = (self.whiten @ as_reals(rows.mix)).view(complex).swapaxes(1, 2)
        turned = np.stack([np.stack([mix, 1j * mix], 2), np.stack([1j * mix, -mix], 2)], 2)
        self._parts = np.ascontiguousarray(turned.real).reshape(2, 2 * mix.shape[1], -1)
        self.open_v = self.network.impedance.volts(meters.to_nodes @ known_a[:, FAULT])
        self._unknown_at_nodes = meters.to_nodes @ at_inlets[FAULT]
        self._at_site: dict[int, tuple[Complexes, Floats]] = {}
        effort.linearised(self.gain, len(self.open_v))

    def _of_instruments(self, rows: Rows) -> tuple[Floats, Floats]:
        """Columns for each channel's ratio and angle, and for each clock."""
        meters, sigma = self.meters, self.assumed.trust.ratio
        channels = meters.row_channel[:, None] == np.arange(meters.row_channel.max() + 1 if sigma else 0)
        columns = [sigma * slope[:, None] * channels for slope in (rows.by_ratio, rows.by_angle)]
        return np.hstack(columns), _CLOCK_SIGMA_RAD * rows.by_angle[:, None] * meters.row_clock

    def seen(self, ports: Indices, state: int = FAULT) -> Floats:
        """[..., part, row]: what 1 A, real or imaginary, into each port would explain of the residual."""
        distinct, where = np.unique(self.meters.port_inlet[ports], return_inverse=True)
        effect = as_reals(self.meters.response.T[distinct]) @ self._parts[state]
        return effect.reshape(len(distinct), 2, -1)[where.reshape(ports.shape)]

    def _spread_v(self, nodes: Indices) -> Complexes:
        """[node, unknown]: what one standard deviation of each does to the voltages in the fault."""
        self.effort.voltages(len(nodes), self.gain, len(self.open_v))
        return self.network.impedance.rows(nodes) @ self._unknown_at_nodes

    def _following(self, spread_v: Complexes) -> Complexes:
        gain = self.gain[:, : self.unknowns.count].T
        return np.ascontiguousarray(spread_v.real) @ gain + 1j * (np.ascontiguousarray(spread_v.imag) @ gain)

    def follows(self, nodes: Indices) -> Complexes:
        """[..., row]: what the residual adds to these nodes' voltages, through the unknowns' estimate."""
        distinct, where = np.unique(nodes, return_inverse=True)
        chunks = np.array_split(distinct, len(distinct) // 128 + 1)
        return np.concatenate([self._following(self._spread_v(c)) for c in chunks])[
            where.reshape(nodes.shape)
        ]

    def at_sites(self, site: Indices) -> tuple[Complexes, Floats]:
        """`follows` for sites' ends, and the covariance that is left in their real and imaginary parts."""
        new = [one for one in np.unique(site).tolist() if one not in self._at_site]
        at_once = min(_MOST_SITES_AT_ONCE, _SITES_BY_UNKNOWNS // self.unknowns.count + 1)
        for first in range(0, len(new), at_once):
            self._work_out(new[first : first + at_once])
        follows, covariance = map(np.array, zip(*map(self._at_site.get, site.ravel().tolist()), strict=True))
        return follows.reshape(*site.shape, *follows.shape[1:]), covariance.reshape(
            *site.shape, *covariance.shape[1:]
        )

    def _work_out(self, some: list[int]) -> None:
        nodes = self.network.sites.nodes[some]
        distinct, where = np.unique(nodes, return_inverse=True)
        spread_v = self._spread_v(distinct)
        follows, spread_v = (
            part[where.reshape(nodes.shape)] for part in (self._following(spread_v), spread_v)
        )
        for fault, site in enumerate(self.state.faults.site.tolist()):
            if site in some and self.assumed.trust.lines_unsure:
                at, own_v = some.index(site), self.unknowns.own_drops_v(fault)
                spread_v[at] += own_v
                follows[at] += self._following(own_v)
        before, explained = (as_reals(part.swapaxes(1, 2)) for part in (spread_v, follows))
        values, vectors = np.linalg.eigh(
            before.swapaxes(1, 2) @ before - explained.swapaxes(1, 2) @ explained
        )
        covariance = vectors * np.maximum(values, 0)[:, None] @ vectors.swapaxes(1, 2)  # rounding aside
        self._at_site.update(zip(some, zip(follows, covariance, strict=True), strict=True))

    def next_state(self, residual: Floats, faults: Faults) -> State:
        """The estimate, given the faults and the residual that they leave."""
        sites = self.network.sites
        drawn_a = (
            faults.amperes[:, None] @ sites.weights(faults.site, faults.x)[0] if len(faults.x) else faults.x
        )
        return replace(
            self.state_with(residual, sites.ports[faults.site].ravel(), -drawn_a.ravel()), faults=faults
        )

    def state_with(self, residual: Floats, ports: Indices, fault_a: Complexes | Floats) -> State:
        """The estimate, given what the faults inject."""
        meters, network, errors = self.meters, self.network, residual @ self.gain
        own_a = self.unknowns.known_a + [a @ errors[: self.unknowns.count] for a in self._unknown_a]
        injected_a = own_a.copy()
        np.add.at(injected_a[FAULT], ports, fault_a)
        at_inlets = meters.to_inlets @ injected_a.T
        volts = network.impedance.volts(meters.to_nodes @ at_inlets).T
        amperes = at_ports(meters, (network.port_y_s @ volts.T).T) - own_a
        # A poor fit can call for voltages that no network has, which would widen every prior.
        volts /= np.maximum(np.abs(volts) / np.maximum(_MOST_PU * network.base_v, 1), 1)
        on_lines = network.lines.nodes.ravel()
        moved = np.abs(volts - self.state.volts)[:, on_lines] / np.maximum(network.base_v[on_lines], 1)
        clocks = _CLOCK_SIGMA_RAD * errors[len(errors) - len(self.state.clocks) :]
        return State(volts, amperes, (meters.response @ at_inlets).T, clocks, moved.max(axis=1))
