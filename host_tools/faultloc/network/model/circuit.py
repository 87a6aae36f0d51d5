"""What is read from a solved OpenDSS circuit: its buses, its voltages and its elements."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from opendssdirect import DSSException

from faultloc.network.arrays import Complexes
from faultloc.network.errors import ModelError, computable
from faultloc.network.model.conductors import Conductors
from faultloc.network.model.elements import GROUND, Element
from faultloc.network.model.loads import read_load

# In the order of OpenDSS's LineUnits, which goes by the first two letters.
_UNITS = ("no", "mi", "kf", "km", "m", "ft", "in", "cm", "mm")
_KM_PER_UNIT = (0.0, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)
_SWITCHED = ("line", "capacitor")
_PASSIVE = (*_SWITCHED, "transformer", "autotrans", "reactor", "fault")
_PLANTS = ("generator", "pvsystem", "storage", "isource", "indmach012", "windgen")
_LEFT_OUT = ("upfc", "vsconverter", "vccs", "gicline", "gictransformer")
# Fault current in per unit of the rating: an inverter limits it, a machine's reactance does.
_INVERTER_LIMIT, _MACHINE_LIMIT = 1.2, 6.0
_CURRENT_LIMITED_MODEL = "7"
_WHOLE_MATRIX = 2
# Every line is padded to the widest one's size. Four circuits and their earth wires have fewer.
MOST_CONDUCTORS = 16
MOST_TERMINALS = 8
MOST_NODES = 50_000


class Circuit:
    """Nodes are numbered as in OpenDSS's admittance matrix, from 1; node 0 is the ground.

    Reading closes the engine's open switches, so the engine is of no more use afterwards.
    """

    def __init__(self, path: Path, engine: Any, units: dict[str, str]) -> None:
        self.path, self._units = path, units
        self.warnings: list[str] = []
        if (nodes := engine.Circuit.NumNodes()) > MOST_NODES:
            raise ModelError(
                f"{path}: has {nodes:,} nodes, over the limit of {MOST_NODES:,}. Give one feeder."
            )
        self.volts: Complexes = np.append(0, _complexes(engine.Circuit.YNodeVArray()))
        if not np.isfinite(self.volts).all() or not self.volts.any():
            raise ModelError(
                f"{path}: the power flow has no usable voltages. Make it solve in OpenDSS first."
            )
        self.frequency_hz: float = engine.Solution.Frequency()
        self._unitless: list[str] = []
        self._read_buses(engine)
        self._read_elements(engine)
        if dead := [e.name for e in self.elements if e.load and not self.volts[e.nodes].any()]:
            self.warnings.append(
                f"No source reaches {len(dead)} load(s), such as {dead[0]}. Check its bus and the switches."
            )
        if self._unitless:
            self.warnings.append(
                f"No unit of length for {len(self._unitless)} line(s), such as {self._unitless[0]}: "
                "km is assumed. Give `units=` in the model."
            )

    def _read_buses(self, engine: Any) -> None:
        self.buses: list[str] = engine.Circuit.AllBusNames()
        self.bus_index = {name: k for k, name in enumerate(self.buses)}
        named = [name.lower().rpartition(".") for name in engine.Circuit.YNodeOrder()]
        self.node_bus = np.array([-1] + [self.bus_index[bus] for bus, _, _ in named])
        self.node_number = np.array([0] + [int(number) for _, _, number in named])
        self.node_index = {(bus, int(number)): k for k, (bus, _, number) in enumerate(named, 1)}
        self.coordinates = np.full((len(self.buses), 2), np.nan)
        self.stated_base_v = np.zeros(len(self.buses))  # to earth; zero where the model sets none
        for k in range(len(self.buses)):
            engine.Circuit.SetActiveBusi(k)
            self.stated_base_v[k] = 1000 * engine.Bus.kVBase()
            if engine.Bus.Coorddefined():
                self.coordinates[k] = engine.Bus.X(), engine.Bus.Y()

    def _read_elements(self, engine: Any) -> None:
        elements, opened = [], {}
        for name in map(str.lower, engine.Circuit.AllElementNames()):
            kind = name.partition(".")[0]
            engine.Circuit.SetActiveElement(name)
            self._check_size(engine.CktElement, name)
            if kind in _SWITCHED and (conductors := _open_conductors(engine, name)):
                opened[name] = conductors
            elif not engine.CktElement.Enabled():
                continue
            elif kind in (*_PASSIVE, *_PLANTS, "load", "vsource"):
                elements.append(self._element(engine, name, engine.CktElement.NodeRef()))
            elif kind in _LEFT_OUT:
                self.warnings.append(f"{name} is left out: elements of this class are not modelled.")
        self.elements = elements + (self._as_if_closed(engine, opened) if opened else [])
        port = 0
        for element in self.elements:
            element.first_port, port = port, port + len(element.nodes)

    def _check_size(self, active: Any, name: str) -> None:
        sizes = (
            (active.NumConductors(), MOST_CONDUCTORS, "conductors", "phases"),
            (active.NumTerminals(), MOST_TERMINALS, "terminals", "windings"),
        )
        for count, most, parts, key in sizes:
            if count > most:
                raise ModelError(
                    f"{self.path}: {name} has {count} {parts}, over the limit of {most}. Correct its `{key}`."
                )

    def _as_if_closed(self, engine: Any, opened: dict[str, tuple[int, ...]]) -> list[Element]:
        """OpenDSS gives an open element's admittance with its open conductors eliminated."""
        active, elements = engine.CktElement, []
        for name in opened:
            engine.Circuit.SetActiveElement(name)
            active.Enabled(True)
            for terminal in range(active.NumTerminals()):
                for conductor in range(active.NumConductors()):
                    active.Close(terminal + 1, conductor + 1)
            if name.startswith("capacitor."):
                engine.Capacitors.Name(name.partition(".")[2])
                engine.Capacitors.States([1] * engine.Capacitors.NumSteps())
        try:
            engine.Solution.BuildYMatrix(_WHOLE_MATRIX, True)
        except DSSException:
            raise ModelError(
                f"{self.path}: an open or disabled switch or capacitor has no usable impedance. Remove it."
            ) from None
        for name, conductors in opened.items():
            engine.Circuit.SetActiveElement(name)
            buses = np.repeat(
                [bus.lower().partition(".")[0] for bus in active.BusNames()], active.NumConductors()
            )
            places = zip(buses.tolist(), active.NodeOrder(), strict=True)
            nodes = [self.node_index.get((bus, number)) if number else GROUND for bus, number in places]
            if None not in nodes:  # a disabled element may lead to a bus that nothing else has
                elements.append(replace(self._element(engine, name, nodes), opened=conductors))
        return elements

    def _element(self, engine: Any, name: str, nodes: Any) -> Element:
        if not all(0 <= node < len(self.volts) for node in nodes):
            raise ModelError(f"{self.path}: {name} has a terminal on no bus. Give it all its buses.")
        with computable(f"{self.path}, {name}", ValueError):  # OpenDSS prints NaN as dashes
            return self._read_element(engine, name, nodes)

    def _read_element(self, engine: Any, name: str, nodes: Any) -> Element:
        active, (kind, _, short) = engine.CktElement, name.partition(".")
        y_s = _complexes(active.YPrim()).reshape(len(nodes), len(nodes)).T
        element = Element(name, np.array(nodes, np.intp), active.NumTerminals(), y_s)
        if kind == "fault":
            self.warnings.append(
                f"{name} is taken as part of the healthy network. Disable it if it is a study's."
            )
        elif kind == "line":
            self._distribute(engine, element)
        elif kind == "load":
            element.load = read_load(engine, short, len(nodes))
            element.y_s = element.load.admittance(y_s)
        elif kind in _PLANTS:
            element.y_s, element.limit_a = np.zeros_like(y_s), _limit_a(engine, kind)
        if kind == "vsource" or kind in _PLANTS:
            element.injected_a = element.y_s @ self.volts[element.nodes] - _complexes(active.Currents())
        return element

    def _distribute(self, engine: Any, element: Element) -> None:
        """Makes a line a distributed one, unless it is a switch."""
        lines, short = engine.Lines, element.name.partition(".")[2]
        lines.Name(short)
        if lines.IsSwitch():
            return
        stated = self._units.get(element.name, "none")
        stated = "m" if stated.startswith("me") else stated[:2]
        if not int(lines.Units()) and stated not in _UNITS:
            raise ModelError(
                f"{element.name}: OpenDSS does not know its `units`. Give mi, kft, km, m, ft, in, cm or mm."
            )
        unit, code = int(lines.Units()) or _UNITS.index(stated), lines.LineCode()
        if not unit and code:
            engine.LineCodes.Name(code)
            unit = int(engine.LineCodes.Units())
        elif not unit and (lines.Geometry() or lines.Spacing()):
            unit = _UNITS.index("m")  # as OpenDSS takes it, when it computes the impedances
        if lines.Length() <= 0:
            raise ModelError(f"{element.name}: its length is {lines.Length():g}. Give it a positive one.")
        if not unit and self.volts[element.nodes].any():
            self._unitless.append(short)
        code = f"linecode.{code}" if code else f"linegeometry.{lines.Geometry()}" if lines.Geometry() else ""
        length_km = lines.Length() * (_KM_PER_UNIT[unit] or 1.0)
        element.conductors = Conductors(element.y_s, length_km, code.lower() or element.name)
        element.y_s = element.conductors.admittance()


def _complexes(values: Any) -> Complexes:
    return np.array(values, float).view(complex)


def _open_conductors(engine: Any, name: str) -> tuple[int, ...]:
    """Of a line or a capacitor. Many models mark an open point by disabling a switch."""
    active, (kind, _, short) = engine.CktElement, name.partition(".")
    terminals, width = active.NumTerminals(), active.NumConductors()
    if kind == "capacitor":
        engine.Capacitors.Name(short)
        is_off = not active.Enabled() or not any(engine.Capacitors.States())
    else:
        is_off = not active.Enabled() and engine.Properties.Value("switch").lower() in ("yes", "true")
    if is_off:
        return tuple(range(width))
    if not active.Enabled() or not any(active.IsOpen(t + 1, 0) for t in range(terminals)):
        return ()
    return tuple(k for k in range(terminals * width) if active.IsOpen(k // width + 1, k % width + 1))


def _limit_a(engine: Any, kind: str) -> float:
    value, phases = engine.Properties.Value, engine.CktElement.NumPhases()
    if kind == "isource":
        return _INVERTER_LIMIT * float(value("amps"))
    rated_a = float(value("kva")) / float(value("kv")) / (np.sqrt(3) if phases > 1 else 1)
    machine = kind == "indmach012" or (kind == "generator" and value("model") != _CURRENT_LIMITED_MODEL)
    return rated_a * (_MACHINE_LIMIT if machine else _INVERTER_LIMIT)
