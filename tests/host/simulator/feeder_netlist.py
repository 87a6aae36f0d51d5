"""A case on a radial feeder as an ngspice netlist. Like `Netlist`, it is written from docs/simulator.md.

The earthing is a part between the transformer's star point and the ground, as it is in a substation.
"""

import math

import numpy as np

from faultloc.simulator import BrokenConductor, CapacitorStep, Fault, LoadStep
from host.simulator.netlist import CLOSED_OHM, Netlist
from host.simulator.phasor_solution import phase_matrices


def _wires(section):
    return ["ABC".index(letter) for letter in section.phases or "ABC"]


class FeederNetlist(Netlist):
    """The case must give its load and its other feeders, and the line its source's Z1."""

    def add_line(self, pi_km):
        line, [head] = self.line, self.line.terminals
        self.four_wire, self.earth_farad = line.earthing == "four-wire", 0
        self.nodes = {
            name: self.new_node() for section in line.sections for name in (section.start, section.end)
        }
        loaded = [section for section in line.sections if self.four_wire or len(_wires(section)) > 1]
        listed = any(section.tapped_loads for section in line.sections)
        mw_per_km = 0 if listed else self.case.feeder.load_mw / sum(section.length_km for section in loaded)
        for section in line.sections:
            self.add_branch(section, pi_km, mw_per_km * (section in loaded))
        self.add_end(head, "s", self.nodes[head])
        for event in self.case.events:
            if isinstance(event, LoadStep | CapacitorStep):
                self.add_step(event)

    def add_branch(self, section, pi_km, mw_per_km):
        events = [e for e in self.case.all_events if isinstance(e, Fault | BrokenConductor)]
        events = [event for event in events if event.place == section.name]
        stops = {*(e.km for e in events), *(load.at_km for load in section.tapped_loads), section.length_km}
        wires, node, done_km = _wires(section), self.nodes[section.start], 0
        z, c = (matrix[np.ix_(wires, wires)] for matrix in phase_matrices(section, 0))
        self.earth_farad += c.sum() * 1e-9 * section.length_km
        for km in sorted(stops):
            count = math.ceil((km - done_km) / pi_km)
            half_km = (km - done_km) / count / 2
            for half in range(2 * count):
                ends = self.add_pi([node[k] for k in wires], z * half_km, c * 1e-9 * half_km)
                node = dict(zip(wires, ends, strict=True))
                if mw_per_km and half % 2 == 0:
                    self.add_consumer(ends, 2 * half_km * mw_per_km * complex(1, math.tan(math.acos(0.95))))
            self.places[section.name, km], done_km = [node.get(k) for k in range(3)], km
            for event in events:
                if isinstance(event, BrokenConductor) and event.km == km:
                    k = "ABC".index(event.phases)
                    node[k] = self.add_pole(node[k], True, [(event.time_s, True)])
        for k in wires:
            self.add("v", node[k], self.nodes[section.end][k], 0)
        for load in section.tapped_loads:
            place = self.places[section.name, load.at_km]
            self.add_consumer([place[k] for k in wires], complex(load.mw, load.mvar))

    def add_consumer(self, wires, mva):
        """A star of equal impedances. Two of them across a line voltage have half of it each."""
        star = "0" if self.four_wire else self.new_node()[0]
        kv = self.line.voltage_kv / (2 if len(wires) == 2 and not self.four_wire else math.sqrt(3))
        for wire in wires:
            self.add_impedance(wire, star, len(wires) * kv**2 / mva.conjugate())

    def add_pole(self, start, closed, operations):
        """A switch and its ammeter. Returns its far side."""
        contact, end = self.new_node()[:2]
        ammeter = self.add("v", start, contact, 0)
        self.breakers[ammeter] = (contact, end, closed)
        self.operations[ammeter], self.pole_currents[ammeter] = operations, f"i({ammeter})"
        return end

    def add_step(self, step):
        wires = [self.add_pole(wire, False, [(step.time_s, False)]) for wire in self.nodes[step.bus]]
        if isinstance(step, LoadStep):
            self.add_consumer(wires, step.mw * complex(1, math.tan(math.acos(step.power_factor))))
            return
        star, x_ohm = "0" if self.four_wire else self.new_node()[0], self.line.voltage_kv**2 / step.mvar
        for wire, inner in zip(wires, self.new_node(), strict=True):
            self.add("r", wire, inner, 0.002 * x_ohm)
            self.add("c", inner, star, 1 / (self.omega * x_ohm))

    def add_source(self, name, bus, terminal, angle_deg):
        feeder, phase_v = self.case.feeder, self.line.voltage_kv * 1e3 / math.sqrt(3)
        others_siemens, star = feeder.other_feeders_a / phase_v, f"{name}n"
        for wire in bus:
            self.add("c", wire, "0", others_siemens / 3 / self.omega)
        if self.line.earthing == "coil":
            network_siemens = others_siemens + self.omega * self.earth_farad
            y = network_siemens * complex(feeder.damping_percent, -100 - feeder.detuning_percent) / 100
            self.add_impedance(star, "0", 1 / y - terminal.source_z1_ohm / 3)
        elif self.line.earthing != "isolated":
            self.add("r", star, "0", feeder.neutral_ohm or CLOSED_OHM)
        self.add_emfs(name, bus, terminal, angle_deg or 0)

    def add_fault(self, fault):
        if fault.place in self.line.terminals:
            z, _ = phase_matrices(self.line.sections[0], 0)
            self.places[fault.place, fault.km] = self.add_pi(
                self.places[fault.place, 0], z * fault.km, 0 * z.real
            )
        if fault.duration_s is None:
            super().add_fault(fault)
            return
        starts_s = [fault.time_s + strike * fault.restrike_s for strike in range(fault.strikes)]
        operations = [
            one for start_s in starts_s for one in ((start_s, False), (start_s + fault.duration_s, True))
        ]
        operations = [one for one in operations if one[0] < self.case.cycles_after / self.line.frequency_hz]
        wire = self.places[fault.place, fault.km]["ABC".index(fault.type[0])]
        self.add("r", self.add_pole(wire, False, operations), "0", fault.ohm)
