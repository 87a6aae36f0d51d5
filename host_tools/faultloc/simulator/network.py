"""Wire up a line, its sources and a case's events as one circuit."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from faultloc.lines.line import Line, Mov, Section, SeriesCapacitor
from faultloc.lines.matrices import Matrix, balanced, phase_matrices
from faultloc.simulator import elements, feeder, loads, sources
from faultloc.simulator.case import BrokenConductor, CapacitorStep, Case, Close, Fault, LoadStep, Trip
from faultloc.simulator.circuit import Block, Circuit, part
from faultloc.simulator.elements import LEAK_OHM
from faultloc.simulator.fault_paths import fixed_ohm, phase_share
from faultloc.simulator.inverters import DAMPING_PU, Inverter
from faultloc.simulator.untransposed import add_untransposed_line

# A wave needs some capacitance and some length. These stand for none.
_LEAST_NF_PER_KM = 1e-6
_LEAST_KM = 1e-7
# A longer stretch is cut in pieces, so that its lumped resistance stays small beside its surge impedance.
_LONGEST_RAD = 0.6
# The line file gives only the positive sequence of a link. This ratio is an overhead line's.
_LINK_Z0_OVER_Z1 = 3
# An inverter cannot hold up a line alone, so any trip takes it off too. Its own breaker is this much
# sooner than the line's, which lets its last pole open before their first.
_INTERTRIP_LEAD_CYCLES = 0.75
# The resistance of a capacitor bank's leads and switch, over its reactance.
_BANK_LOSS = 0.002


@dataclass(frozen=True)
class Operation:
    """At `time_s`, close `switches`, or let each open at its next current zero."""

    time_s: float
    switches: list[int]
    closes: bool


@dataclass(frozen=True)
class Varistor:
    start: int
    end: int
    bank_ohm: float
    mov: Mov


@dataclass(frozen=True)
class PlacedFault:
    """A fault with its switches. Its angle is measured on the three phases of `node`."""

    fault: Fault
    node: Block
    switches: list[int]


def _numbers(block: Block) -> list[int]:
    return list(range(block.start, block.stop))


class Network:
    """`channels` lists the unknowns that each terminal records: voltages, then currents."""

    def __init__(self, line: Line, case: Case, steps_per_cycle: int) -> None:
        self._line, self._case = line, case
        self._speed = 1 + case.frequency_offset_hz / line.frequency_hz
        self._conductors = 6 if line.double_circuit else 3
        self.circuit = Circuit(2 * math.pi * self._speed / steps_per_cycle)
        self.channels: dict[str, list[int]] = {}
        self.varistors: list[Varistor] = []
        self.inverters: list[Inverter] = []
        self.faults: list[PlacedFault] = []
        self.operations: list[Operation] = []
        self.open_switches: set[int] = set()
        self._nodes: dict[str, Block] = {}
        self._buses: dict[str, Block] = {}
        self._breakers: dict[tuple[str, int], Block] = {}
        self._places: dict[tuple[str, float], Block] = {}
        self._loading = loads.Loading(line, case)
        # By a node's first unknown and the conductors that are loaded.
        self._loads_mva: dict[tuple[int, tuple[int, ...]], complex] = defaultdict(complex)

        for section in line.sections:
            self._add_section(section)
        four_wire = line.radial and feeder.earthing(line, case) == "four-wire"
        for (start, conductors), mva in self._loads_mva.items():
            self._add_load(slice(start, start + 3), list(conductors), four_wire, mva)
        self._steps_are_earthed = four_wire or not line.radial
        for terminal in line.terminals:
            self._add_terminal(terminal)
        if line.link_z1_ohm is not None and len(self._buses) == 2:
            first, second = self._buses.values()
            self._add_impedance(first, second, line.link_z1_ohm, _LINK_Z0_OVER_Z1 * line.link_z1_ohm)
        for event in case.all_events:
            if isinstance(event, Fault):
                self._add_fault(event)
            elif isinstance(event, Trip):
                self._add_trip(event)
            elif isinstance(event, Close):
                poles = _numbers(self._breakers[event.terminal, event.circuit])
                self.operations.append(Operation(event.time_s, poles, closes=True))
            elif isinstance(event, LoadStep):
                self._add_load_step(event)
            elif isinstance(event, CapacitorStep):
                self._add_capacitor_step(event)

    def _at_speed(self, z_ohm: complex) -> complex:
        return complex(z_ohm.real, z_ohm.imag * self._speed)

    def _add_impedance(self, start: Block, end: Block | None, z1_ohm: complex, z0_ohm: complex) -> None:
        elements.add_impedance(self.circuit, start, end, self._at_speed(z1_ohm), self._at_speed(z0_ohm))

    def _node(self, name: str) -> Block:
        if name not in self._nodes:
            self._nodes[name] = self.circuit.unknowns(self._conductors)
        return self._nodes[name]

    def _add_section(self, section: Section) -> None:
        """A fault or a tapped load at the very place of a series capacitor lies on its `from` side."""
        bank = section.series_capacitor
        stops_km = {fault.km for fault in self._case.faults if fault.place == section.name}
        breaks = [e for e in self._case.events if isinstance(e, BrokenConductor) and e.place == section.name]
        stops_km.update(section.transposed_at_km, self._loading.stops_km(section), [b.km for b in breaks])
        node, done_km = self._node(section.start), 0.0
        for km in sorted(stops_km | ({bank.at_km} if bank else set())):
            node = self._places[section.name, km] = self._add_loaded_stretch(section, node, done_km, km)
            done_km = km
            for broken in breaks:
                if km == broken.km:
                    node = self._add_break(node, broken)
            if bank and km == bank.at_km:
                node = self._add_bank(node, bank)
        self._add_loaded_stretch(section, node, done_km, section.length_km, self._node(section.end))
        for km, mva in self._loading.listed_mva(section):
            self._count_load(section, self._places[section.name, km], mva)

    def _add_loaded_stretch(
        self, section: Section, start: Block, from_km: float, to_km: float, end: Block | None = None
    ) -> Block:
        end = self._add_stretch(section, start, from_km, to_km, end)
        for node in (start, end):
            self._count_load(section, node, self._loading.spread_mva_per_km(section) * (to_km - from_km) / 2)
        return end

    def _count_load(self, section: Section, node: Block, mva: complex) -> None:
        if mva:
            self._loads_mva[node.start, tuple(feeder.conductors(section))] += mva

    def _add_load(self, node: Block, conductors: list[int], earthed: bool, mva: complex) -> None:
        to_branches, z_ohm = loads.branches(self._line, conductors, earthed, mva)
        each_ohm = np.full(len(to_branches), self._at_speed(z_ohm))
        elements.add_branches(self.circuit, node, None, to_branches, each_ohm)

    def _add_break(self, start: Block, broken: BrokenConductor) -> Block:
        end = self.circuit.unknowns(self._conductors)
        joints = _numbers(elements.add_switch(self.circuit, start, end))
        parting = [joints["ABC".index(letter)] for letter in broken.phases]
        self.operations.append(Operation(broken.time_s, parting, closes=False))
        return end

    def _add_stretch(
        self, section: Section, node: Block, from_km: float, to_km: float, end: Block | None = None
    ) -> Block:
        """The line between two places with no transposition between them. Returns its far node."""
        siemens_per_nf = 2j * math.pi * self._line.frequency_hz * self._speed * 1e-9
        y1, y0 = (
            max(c, _LEAST_NF_PER_KM) * siemens_per_nf for c in (section.c1_nf_per_km, section.c0_nf_per_km)
        )
        z1, z0, mutual = section.z1_ohm_per_km, section.z0_ohm_per_km, section.z0m_ohm_per_km
        zero_modes = [z0] if mutual is None else [z0 + mutual, z0 - mutual]
        per_km = [(self._at_speed(z), y) for zero in zero_modes for z, y in ((zero, y0), (z1, y1), (z1, y1))]
        km = max(to_km - from_km, _LEAST_KM)
        pieces = math.ceil(km * max(abs(z * y) for z, y in per_km) ** 0.5 / _LONGEST_RAD)
        modes = [(z * km / pieces, y * km / pieces) for z, y in per_km]
        conductors = feeder.conductors(section) if section.phases else list(range(len(modes)))
        for left in reversed(range(pieces)):
            start, node = node, self.circuit.unknowns(len(modes)) if left or end is None else end
            if section.phases:  # A node has three voltages, even where a lateral lacks a conductor.
                elements.add_shunt(self.circuit, start, LEAK_OHM)
                elements.add_shunt(self.circuit, node, LEAK_OHM)
            if section.z_ohm_per_km or section.c_nf_per_km or section.phases:
                z_ohm, c_nf = (
                    matrix * km / pieces for matrix in self._matrices(section, (from_km + to_km) / 2)
                )
                add_untransposed_line(self.circuit, start, node, z_ohm, c_nf * siemens_per_nf, conductors)
            else:
                elements.add_line(self.circuit, start, node, modes)
        return node

    def _matrices(self, section: Section, at_km: float) -> tuple[Matrix, Matrix]:
        """Ohms and nanofarads a km, for every conductor. Only the zero sequence couples two circuits."""
        z, c = phase_matrices(section, at_km)
        c = c if c.any() else _LEAST_NF_PER_KM * np.eye(3)
        if section.z0m_ohm_per_km is not None:
            mutual = balanced(0, section.z0m_ohm_per_km)
            z, c = np.block([[z, mutual], [mutual, z]]), np.kron(np.eye(2), c)
        return z.real + 1j * self._speed * z.imag, c

    def _add_bank(self, start: Block, bank: SeriesCapacitor) -> Block:
        end = self.circuit.unknowns(self._conductors)
        elements.add_capacitor(self.circuit, start, end, bank.x_ohm / self._speed)
        if bank.mov:
            pairs = zip(_numbers(start), _numbers(end), strict=True)
            self.varistors += [Varistor(*pair, bank.x_ohm, bank.mov) for pair in pairs]
        return end

    def _add_terminal(self, terminal: str) -> None:
        line, case, source = self._line, self._case, self._case.source_at(terminal)
        node, bus = self._nodes[terminal], self.circuit.unknowns(3)
        self._buses[terminal] = bus
        impedances_ohm = sources.impedances_ohm(line, case, terminal)
        if source.has_emf:
            emf = elements.add_emf(self.circuit, sources.emf_volts(line, case, terminal))
            self._add_impedance(emf, bus, *impedances_ohm)
        else:
            self._add_impedance(bus, None, *impedances_ohm)
        if line.radial and (others_siemens := feeder.others_siemens(line, case)):
            shares = np.array([1 + case.feeder.unbalance_percent / 100, 1, 1])
            each_siemens = others_siemens * self._speed * shares / shares.mean()
            elements.add_capacitor(self.circuit, bus, None, 1 / each_siemens)
        if source.inverter_mw and source.runs_an_inverter:
            self._add_inverter(terminal, source.inverter_mw)
        self.channels[terminal] = _numbers(bus if case.instruments_at(terminal).bus_vts else part(node, 0, 3))
        for index in range(self._conductors // 3):
            breaker = elements.add_switch(self.circuit, bus, part(node, 3 * index, 3))
            self._breakers[terminal, index + 1] = breaker
            self.channels[terminal] += _numbers(breaker)
            if source.breaker_open:
                self.open_switches.update(_numbers(breaker))
            if mvar := line.terminals[terminal].shunt_reactor_mvar:
                reactor_ohm = 1j * line.voltage_kv**2 / mvar
                self._add_impedance(part(node, 3 * index, 3), None, reactor_ohm, reactor_ohm)
        if source.breaker_open:
            elements.add_shunt(self.circuit, node, LEAK_OHM)

    def _add_inverter(self, terminal: str, mw: float) -> None:
        node, rated_ohm = self.circuit.unknowns(3), self._line.voltage_kv**2 / mw
        self._add_impedance(node, None, rated_ohm / DAMPING_PU, LEAK_OHM)
        poles = _numbers(elements.add_switch(self.circuit, node, self._buses[terminal]))
        rated_v = sources.rated_peak_v(self._line)
        self.inverters.append(Inverter(terminal, node, rated_v, rated_v / rated_ohm))
        if trips_s := [event.time_s for event in self._case.events if isinstance(event, Trip)]:
            time_s = min(trips_s) - _INTERTRIP_LEAD_CYCLES / self._line.frequency_hz
            self.operations.append(Operation(time_s, poles, closes=False))

    def _fault_node(self, fault: Fault) -> Block:
        node = self._places.get((fault.place, fault.km))
        if node is None and fault.place in self._buses:
            # A spur like the terminal's own section. It has no capacitance, so the source stays as filed.
            own = next(s for s in self._line.sections if fault.place in (s.start, s.end))
            spur = replace(own.averaged(), c1_nf_per_km=0, c0_nf_per_km=0, z0m_ohm_per_km=None, phases=None)
            bus = self._buses[fault.place]
            return self._add_stretch(spur, bus, 0, fault.km) if fault.km else bus
        return part(node or self._nodes[fault.place], 3 * (fault.circuit - 1), 3)

    def _add_fault(self, fault: Fault) -> None:
        node, star = self._fault_node(fault), self.circuit.unknowns(1)
        phase_ohm = 0.0 if fault.grounded else phase_share(fault) * fixed_ohm(fault)
        elements.add_shunt(self.circuit, star, fixed_ohm(fault) if fault.grounded else LEAK_OHM)
        switches = [
            elements.add_switch(self.circuit, part(node, p), star, phase_ohm).start for p in fault.phases
        ]
        self.open_switches.update(switches)
        self.faults.append(PlacedFault(fault, self._energising_bus() or node, switches))

    def _energising_bus(self) -> Block | None:
        """A line that starts dead has no voltage to time a fault by, but the bus that closes onto it has."""
        closes = [event for event in self._case.events if isinstance(event, Close)]
        if not closes or any(self._case.source_at(name).feeds_the_line for name in self._line.terminals):
            return None
        return self._buses[min(closes, key=lambda close: close.time_s).terminal]

    def _add_trip(self, trip: Trip) -> None:
        for terminal in [trip.terminal] if trip.terminal else self._line.terminals:
            elements.add_shunt(self.circuit, self._nodes[terminal], LEAK_OHM)
            poles = [self._breakers[terminal, trip.circuit].start + "ABC".index(pole) for pole in trip.poles]
            self.operations.append(Operation(trip.time_s, poles, closes=False))
            if trip.reclose_s is not None:
                self.operations.append(Operation(trip.reclose_s, poles, closes=True))

    def _add_load_step(self, step: LoadStep) -> None:
        load, joins = self.circuit.unknowns(3), step.mw > 0
        self._add_load(
            load, [0, 1, 2], self._steps_are_earthed, loads.lagging_mva(abs(step.mw), step.power_factor)
        )
        switches = self._add_step_switches(step.bus, load, 0.0)
        if joins:
            self.open_switches.update(switches)
        self.operations.append(Operation(step.time_s, switches, closes=joins))
        if step.duration_s is not None:
            self.operations.append(Operation(step.time_s + step.duration_s, switches, closes=not joins))

    def _add_capacitor_step(self, step: CapacitorStep) -> None:
        bank, x_ohm = self.circuit.unknowns(3), self._line.voltage_kv**2 / step.mvar
        star = None
        if not self._steps_are_earthed:
            star = self.circuit.unknowns(3)
            self._add_impedance(star, None, 0, LEAK_OHM)
        elements.add_capacitor(self.circuit, bank, star, x_ohm / self._speed)
        switches = self._add_step_switches(step.bus, bank, _BANK_LOSS * x_ohm)
        self.open_switches.update(switches)
        self.operations.append(Operation(step.time_s, switches, closes=True))

    def _add_step_switches(self, bus: str, node: Block, ohm: float) -> list[int]:
        elements.add_shunt(self.circuit, node, LEAK_OHM)
        start = self._buses.get(bus) or part(self._nodes[bus], 0, 3)
        return _numbers(elements.add_switch(self.circuit, start, node, ohm))
