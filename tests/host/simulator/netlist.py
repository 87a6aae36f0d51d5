"""A case as an ngspice netlist: a ladder of coupled pi sections, in phase coordinates.

It is written from docs/simulator.md, and shares no modelling with the simulator.
"""

import itertools
import math

import numpy as np

from faultloc.simulator import Close, Trip
from host.simulator.phasor_solution import phase_matrices

CLOSED_OHM, OPEN_OHM = 1e-3, 1e9


class Netlist:
    """`cards` are there throughout, and `after` from the trigger on.

    The sections must run end to end. Sources need their angles, with the same angle of impedance in both
    sequences and Z0 above Z1. `breakers` holds each pole's ends and whether it starts closed.
    `operations` holds the times at which it is told to open (True) or to close.
    """

    def __init__(self, line, case, pi_km):
        self.line, self.case, self.omega = line, case, 2 * math.pi * line.frequency_hz
        self.wires = range(6 if line.double_circuit else 3)
        self.cards, self.after, self.names = [], [], itertools.count()
        self.shunts, self.places, self.probes, self.breakers = {}, {}, {}, {}
        self.operations, self.pole_currents = {}, {}
        self.add_line(pi_km)
        for fault in case.faults:
            self.add_fault(fault)
        for (a, b), farad in self.shunts.items():
            if farad:
                self.add("c", a, b, farad)

    def add_line(self, pi_km):
        node = self.new_node()
        self.add_end(self.line.sections[0].start, "s", node)
        for section in self.line.sections:
            node = self.add_section(node, section, pi_km)
        self.add_end(self.line.sections[-1].end, "r", node)

    def new_node(self):
        return [f"n{next(self.names)}" for _ in self.wires]

    def add(self, kind, *fields, to=None):
        name = f"{kind}{next(self.names)}"
        (self.cards if to is None else to).append((name, *fields))
        return name

    def add_impedance(self, start, end, z_ohm):
        """R in series with L, which a quarter of the loss shunts."""
        shunting_ohm, middle = min(z_ohm.real / 4, z_ohm.imag / 20), self.new_node()[0]
        y = 1 / complex(shunting_ohm, z_ohm.imag)
        self.add("r", start, middle, z_ohm.real - shunting_ohm)
        self.add("r", middle, end, 1 / y.real)
        self.add("l", middle, end, -1 / y.imag / self.omega)

    def add_load(self, node, mva):
        star, z_ohm = self.new_node()[0], self.line.voltage_kv**2 / mva.conjugate()
        for wire in node[:3]:
            self.add_impedance(wire, star, z_ohm)

    def add_end(self, terminal, name, node):
        source, bus = self.case.source_at(terminal), [f"{name}{k}" for k in range(3)]
        self.places[terminal, 0] = bus
        if source.radial_load_mw:
            self.add_load(bus, source.radial_load_mw * complex(1, math.tan(math.acos(0.95))))
        elif source.inverter_mw:
            self.add_earthing_transformer(bus, (0.004 + 0.12j) * self.line.voltage_kv**2 / source.inverter_mw)
        else:
            self.add_source(name, bus, self.line.terminals[terminal], source.angle_deg)
        switched = source.breaker_open or any(isinstance(event, Trip | Close) for event in self.case.events)
        for k in self.wires:
            contact = f"{name}c{k}" if switched else node[k]
            self.cards.append((f"v{name}{k}", bus[k % 3], contact, 0))
            if mvar := self.line.terminals[terminal].shunt_reactor_mvar:
                self.add("l", node[k], "0", self.line.voltage_kv**2 / mvar / self.omega)
            if switched:
                self.breakers[terminal, k] = (contact, node[k], not source.breaker_open)
                self.operations[terminal, k] = list(self.breaker_operations(terminal, k))
                self.pole_currents[terminal, k] = f"i(v{name}{k})"
        voltages = bus if self.case.instruments_at(terminal).bus_vts else node[:3]
        self.probes[terminal] = [f"v({wire})" for wire in voltages] + [f"i(v{name}{k})" for k in self.wires]

    def breaker_operations(self, terminal, k):
        for event in self.case.events:
            if isinstance(event, Close) and event.terminal == terminal:
                yield event.time_s, False
            elif isinstance(event, Trip) and event.terminal in (None, terminal) and "ABC"[k] in event.poles:
                yield event.time_s, True
                if event.reclose_s:
                    yield event.reclose_s, False

    def add_source(self, name, bus, terminal, angle_deg):
        self.add_impedance(f"{name}n", "0", (terminal.source_z0_ohm - terminal.source_z1_ohm) / 3)
        self.add_emfs(name, bus, terminal, angle_deg)

    def add_emfs(self, name, bus, terminal, angle_deg):
        peak_v = self.line.voltage_kv * 1e3 * math.sqrt(2 / 3)
        for k in range(3):
            angle = angle_deg - 120 * k
            wave = f"dc 0 ac {peak_v} {angle} sin(0 {peak_v} {self.line.frequency_hz} 0 0 {angle + 90})"
            self.add("v", f"{name}e{k}", f"{name}n", wave)
            self.add_impedance(f"{name}e{k}", bus[k], terminal.source_z1_ohm)

    def add_earthing_transformer(self, bus, z0_ohm):
        """Each phase gives the current that the mean of the three voltages drives through Z0."""
        mean, inner = self.new_node()[:2]
        self.add("b", mean, "0", f"v=({'+'.join(f'v({wire})' for wire in bus)})/3")
        ammeter = self.add("v", mean, inner, 0)
        self.add_impedance(inner, "0", z0_ohm)
        for wire in bus:
            self.add("f", wire, "0", ammeter, 1)

    def add_section(self, node, section, pi_km):
        bank, done_km = section.series_capacitor, 0
        stops = {fault.km for fault in self.case.faults if fault.place == section.name}
        stops |= {*section.transposed_at_km, *(load.at_km for load in section.tapped_loads)}
        for km in sorted({*stops, section.length_km, *([bank.at_km] if bank else [])}):
            count = math.ceil((km - done_km) / pi_km)
            z, c = phase_matrices(section, (km + done_km) / 2)
            for _ in range(count):
                node = self.add_pi(node, z * (km - done_km) / count, c * 1e-9 * (km - done_km) / count)
            self.places[section.name, km], done_km = node, km
            if bank and km == bank.at_km:
                node = self.add_bank(node, bank)
        for load in section.tapped_loads:
            self.add_load(self.places[section.name, load.at_km], complex(load.mw, load.mvar))
        return node

    def add_pi(self, start, z, c):
        wires = range(len(z))
        middle, end = self.new_node(), self.new_node()[: len(z)]
        coils = [self.add("l", middle[k], end[k], z[k, k].imag / self.omega) for k in wires]
        for j in wires:
            drop = "+".join(f"{z[j, k].real}*i({coils[k]})" for k in wires)
            self.add("b", start[j], middle[j], "v=" + drop)
            for k in range(j):
                self.add("k", coils[j], coils[k], z[j, k].imag / np.sqrt(z[j, j].imag * z[k, k].imag))
            for node in (start, end):
                for other, farad in [("0", c[j].sum()), *((node[k], -c[j, k]) for k in range(j))]:
                    self.shunts[node[j], other] = self.shunts.get((node[j], other), 0) + farad / 2
        return end

    def add_bank(self, start, bank):
        end, mov = self.new_node(), bank.mov
        for a, b in zip(start, end, strict=True):
            self.add("c", a, b, 1 / (self.omega * bank.x_ohm))
            if mov:
                law = f"i={mov.i_ref_ka * 1e3}*pwr(v({a},{b})/{mov.v_ref_kv * 1e3},{mov.exponent})"
                self.add("b", a, b, law)
        return end

    def add_fault(self, fault):
        node, star = self.places[fault.place, fault.km][3 * fault.circuit - 3 :], self.new_node()[0]
        grounded, share = fault.type.endswith("G"), 0.5 if fault.type in ("AB", "BC", "CA") else 1

        def moving(first, final):
            final = first if final is None else final
            return f"({final}+({first - final})*exp(-max(time-{fault.time_s},0)/{fault.change_s}))"

        def add_resistance(start, end, share):
            if fault.final_ohm is None:
                self.add("r", start, end, share * fault.ohm or CLOSED_OHM, to=self.after)
            else:
                ohm = f"{share}*{moving(fault.ohm, fault.final_ohm)}+{CLOSED_OHM}"
                self.add("b", start, end, f"i=v({start},{end})/({ohm})", to=self.after)

        for letter in fault.type.removesuffix("G"):
            wire, (struck, beyond) = node["ABC".index(letter)], self.new_node()[:2]
            if fault.time_s:
                self.after += self.switch(wire, struck, False, [fault.time_s])
                wire = struck
            if fault.arc_kv:
                # As a current, whose slope rises past the knee, ngspice's iteration converges on it.
                v, top = f"v({wire},{beyond})", f"({1e3 * share}*{moving(fault.arc_kv, fault.final_arc_kv)})"
                knee_a = 0.01 * self.line.rating_a
                law = f"i={knee_a}*{v}/{top}+(max({v}-{top},0)+min({v}+{top},0))/{CLOSED_OHM}"
                self.add("b", wire, beyond, law, to=self.after)
                wire = beyond
            add_resistance(wire, star, 0 if grounded else share)
        if grounded:
            add_resistance(star, "0", 1)
        else:
            self.add("r", star, "0", OPEN_OHM, to=self.after)

    def switch(self, start, end, closed, changes_s):
        cards, control, points = [], self.new_node()[0], [0, int(closed)]
        for time_s in changes_s:
            points += [time_s + 1e-9, points[-1], time_s + 1e-7, 1 - points[-1]]
        self.add("v", control, "0", f"pwl({' '.join(map(str, points))})", to=cards)
        self.add("s", start, end, control, "0", "contact", to=cards)
        return cards

    def inverter_before(self, injected_a):
        """The far end's inverter as a current source beside its damping conductance."""
        cards, mw = [], self.case.source_at(self.line.sections[-1].end).inverter_mw
        for k in range(3):
            wave = f"dc 0 ac {abs(injected_a)} {np.angle(injected_a, deg=True) - 120 * k}"
            self.add("i", "0", f"r{k}", wave, to=cards)
            self.add("r", f"r{k}", "rstar", 5 * self.line.voltage_kv**2 / mw, to=cards)
        return cards

    def inverter_after(self, v_pu, rated_v, rated_a):
        """Its controls as differential equations in per unit. Each state is the voltage of one farad."""
        cards, w = [], self.omega

        def state(name, first, slope):
            cards.extend([(f"c{name}", name, "0", 1, f"ic={first}"), (f"b{name}", "0", name, f"i={slope}")])

        # A second-order generalised integrator on each axis gives the fundamental, and the same 90° later.
        alpha, beta = f"(2*v(r0)-v(r1)-v(r2))/{3 * rated_v}", f"(v(r1)-v(r2))/{3**0.5 * rated_v}"
        for axis, measured, first in (("a", alpha, v_pu), ("b", beta, -1j * v_pu)):
            state(f"f{axis}", first.real, f"{w}*({2**0.5}*({measured}-v(f{axis}))-v(q{axis}))")
            state(f"q{axis}", first.imag, f"{w}*v(f{axis})")
        size = "(sqrt((v(fa)-v(qb))^2+(v(fb)+v(qa))^2)/2)"
        reactive = f"max(-1.2,min(1.2,2*({abs(v_pu)}-{size})))"
        active = f"min(1/{size},sqrt(1.440001-({reactive})^2))"
        state("lagging", 0, f"({reactive}-v(lagging))*{4 * self.line.frequency_hz}")
        state("active", 1 / abs(v_pu), f"({active}-v(active))*{4 * self.line.frequency_hz}")
        for k, shift in enumerate(2 * np.pi / 3 * np.arange(3)):
            angle = f"({w}*time+({np.angle(v_pu) - shift}))"
            cos, sin = np.cos(shift), np.sin(shift)
            damping = f"0.2*(({cos})*({alpha}-v(fa))+({sin})*({beta}-v(fb)))"
            current = f"v(active)*cos{angle}+v(lagging)*sin{angle}-{damping}"
            self.add("b", "0", f"r{k}", f"i={rated_a}*({current})", to=cards)
        return cards
