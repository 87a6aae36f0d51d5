"""Faults solved by OpenDSS itself, with the faulted line really cut. Shares no code with the locator."""

import cmath
import math
import random
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from opendssdirect import dss

from faultloc.network import Reading
from faultloc_cli.examples import EXAMPLES

FEEDER = EXAMPLES / "feeder.dss"
GRID = Path(__file__).parent / "grid.dss"
SUBSTATION = Path(__file__).parent / "substation.dss"
RING = Path(__file__).parent / "ring.dss"
FOUR_WIRE = Path(__file__).parent / "four_wire.dss"

HEAD = "V:sub I:Line.trunk1"
SPARSE = f"{HEAD} V:works V:solar V:harbour"
EVERY = f"{SPARSE} V:cross V:church I:Generator.solar"

_PIECE_KM = 4.0  # short enough for a lumped π to be exact
_KM = {0: 1.0, 1: 1.609344, 2: 0.3048, 3: 1.0, 4: 0.001, 5: 0.0003048}  # by OpenDSS's number for the unit
_engine = dss.NewContext()
_AFRESH = ("Clear", "Set DefaultBaseFrequency=60")  # an earlier model's frequency outlasts Clear


@dataclass(frozen=True)
class Short:
    """`ohm` is in each phase, or one value for each. `ground_ohm` is common to them.

    A fault to ground returns to the node `to_node`.
    """

    line: str
    km: float
    kind: str
    ohm: float | tuple = 2.0
    ground_ohm: float = 0.0
    circuit: int = 1
    to_node: int = 0


def _line_data(name):
    """Its length in km, and its R, X and C matrices per km."""
    lines = _engine.Lines
    lines.Name(name)
    scale, count = _KM[int(lines.Units())], lines.Phases()
    matrices = (lines.RMatrix(), lines.XMatrix(), lines.CMatrix())
    return lines.Length() * scale, [np.reshape(m, (count, count)) / scale for m in matrices]


def _per_km(matrices):
    rows = ["|".join(" ".join(map(repr, row[: k + 1].tolist())) for k, row in enumerate(m)) for m in matrices]
    return f"rmatrix=[{rows[0]}] xmatrix=[{rows[1]}] cmatrix=[{rows[2]}]"


def _cut(name, shorts):
    """Rebuilds a line from short pieces, with a bus at each fault. Returns its first and last piece."""
    lines, run = _engine.Lines, _engine.Text.Command
    length_km, matrices = _line_data(name)
    count, ends = lines.Phases(), [lines.Bus1(), lines.Bus2()]
    opened = [_engine.CktElement.IsOpen(terminal, 0) for terminal in (1, 2)]
    numbers = _engine.CktElement.NodeOrder()[:count]
    if not shorts and length_km < 20:
        return name, name
    run(f"Line.{name}.enabled=no")
    marks = np.linspace(0, length_km, math.ceil(length_km / _PIECE_KM) + 1 if length_km >= 20 else 2)
    marks = sorted({*marks.tolist(), *(short.km for short in shorts)})
    inner = range(1, count + 1) if count > 3 else numbers
    buses = [
        ends[0],
        *(f"{name}_{k}." + ".".join(map(str, inner)) for k in range(1, len(marks) - 1)),
        ends[1],
    ]
    for k, km in enumerate(np.diff(marks)):
        run(
            f"New Line.{name}_{k} phases={count} bus1={buses[k]} bus2={buses[k + 1]} length={km} "
            + _per_km(matrices)
        )
    pieces = f"{name}_0", f"{name}_{len(marks) - 2}"
    for terminal in np.flatnonzero(opened):
        run(f"Open Line.{pieces[terminal]} {terminal + 1}")
    for short in shorts:
        _apply(short, f"{name}_{marks.index(short.km)}")
    return pieces


def _apply(short, bus):
    phases = ["ABC".index(p) + 3 * short.circuit - 2 for p in short.kind.rstrip("G")]
    star = short.to_node if short.kind.endswith("G") and not short.ground_ohm else 9 + short.circuit
    paths = [(p, star, ohm) for p, ohm in zip(phases, np.broadcast_to(short.ohm, len(phases)), strict=True)]
    for a, b, ohm in paths + [(star, 0, short.ground_ohm)] * bool(short.ground_ohm):
        _engine.Text.Command(f"New Fault.{bus}_{a} phases=1 bus1={bus}.{a} bus2={bus}.{b} r={ohm}")


def _measure(kind, location, pieces):
    """The phase, as the phasor file names it -> its value."""
    at = _by_node(kind, location, pieces)
    if kind == "L":
        return {"ABC"[k] + "BCA"[k]: at[k + 1] - at[(k + 1) % 3 + 1] for k in range(3)}
    if kind == "R":
        return {"residual": sum(at.values())}
    neutral, suffix = (at.get(4, 0), "N") if kind == "N" else (0, "")
    return {"ABC"[number - 1] + suffix: at[number] - neutral for number in sorted(at.keys() & {1, 2, 3})}


def _by_node(kind, location, pieces):
    if kind in "VMLN":
        _engine.Circuit.SetActiveBus(location)
        return dict(zip(_engine.Bus.Nodes(), np.array(_engine.Bus.Voltages()).view(complex), strict=True))
    name, _, terminal = location.lower().partition(":")
    second = terminal == "2"
    _engine.Circuit.SetActiveElement(f"Line.{pieces[name[5:]][second]}" if name[5:] in pieces else name)
    element = _engine.CktElement
    values = np.array(element.Powers() if kind in "PQ" else element.Currents()).view(complex)
    width = element.NumConductors()
    return dict(list(zip(element.NodeOrder(), values, strict=True))[second * width :][: min(width, 3)])


def _state(model, shorts, edits, meters):
    run = _engine.Text.Command
    for command in (*_AFRESH, f'Redirect "{model}"', "Set ControlMode=Off", *edits, "Init", "Solve"):
        run(command)
    names = [name for name in _engine.Lines.AllNames() if _is_cut(name, shorts)]
    pieces = {name: _cut(name, [s for s in shorts if s.line == name]) for name in names}
    run("Init")  # or the new buses would start from whatever the memory held
    run("Solve Tolerance=1e-9 MaxIterations=500")
    assert _engine.Solution.Converged()
    return [_measure(kind, location, pieces) for kind, location in meters]


@cache
def _remembered(model, _content, shorts, edits, meters):
    return _state(model, shorts, edits, meters)


def _is_cut(name, shorts):
    _engine.Lines.Name(name)
    return any(s.line == name for s in shorts) or (
        int(_engine.Lines.Units()) == 3 and _engine.Lines.Length() >= 20
    )


def plain_opendss(model):
    """The engine, having run the model's own text and solved it."""
    for command in (*_AFRESH, f'Redirect "{model}"', "Init", "Solve"):
        _engine.Text.Command(command)
    return _engine


def readings(
    model, shorts, meters, edits=(), sigma_percent=0.001, noisy=False, seed=1, prefault=True, during=()
):
    """`meters` is like "V:bus I:Line.a P:Line.a". M is a voltage's magnitude alone, L the voltages between
    phases, N those to the neutral, and R a residual current.

    `edits` are OpenDSS commands that make the real network differ from its model. `during` are more of them
    for the fault's state alone.
    """
    meters, draw, found = tuple(tuple(word.split(":", 1)) for word in meters.split()), random.Random(seed), []
    for state, present, more in [("prefault", [], ())] * prefault + [("fault", shorts, during)]:
        solved = _remembered(model, Path(model).read_bytes(), tuple(present), (*edits, *more), meters)
        for (kind, location), values in zip(meters, solved, strict=True):
            for phase, exact in values.items():
                error = complex(draw.gauss(0, 1), draw.gauss(0, 1)) * sigma_percent / 100 * noisy
                value = complex(exact) * (1 + error)
                size = {"P": value.real, "Q": value.imag}.get(kind, abs(value))
                angle = None if kind in "MPQ" else math.degrees(cmath.phase(value))
                named = "V" if kind in "MLN" else kind.replace("R", "I")
                found.append(Reading(state, named, location, phase, size, angle, sigma_percent))
    return found


def other_lines(model, z1_factor, z0_factor):
    """Edits that scale Z1 and Z0. Each factor is a function of a line's code."""
    _state(model, [], (), [])
    edits = []
    for name in _engine.Lines.AllNames():
        _engine.Lines.Name(name)
        if _engine.Lines.IsSwitch() or not _engine.CktElement.Enabled():
            continue
        code, (length_km, (r, x, c)) = _engine.Lines.LineCode(), _line_data(name)
        # The phases' common mode is the zero sequence. A lateral is some of a three-phase line's conductors.
        zero = np.full(r.shape, 1 / 3)
        mutual = (
            (lambda m: (m.sum() - m.trace()) / (m.size - len(m))) if len(r) > 1 else (lambda m: m.sum() / 3)
        )
        parts = [zero * (m.trace() / len(m) + 2 * mutual(m)) for m in (r, x)]
        r, x = (
            z1_factor(code) * (m - z0) + z0_factor(code) * z0 for m, z0 in zip((r, x), parts, strict=True)
        )
        edits.append(f"Edit Line.{name} {_per_km((r, x, c))} length={length_km} units=km")
    return edits


def rough(model, seed):
    """Edits that make a network as far from its model as a real one.

    Each line code's Z1 is 5 to 10 % off and its Z0 20 %, the source 20 %, each regulator up to two steps,
    and each load up to 30 %.
    """
    draw = random.Random(seed)
    z1 = cache(lambda code: 1 + draw.choice((-1, 1)) * draw.uniform(0.05, 0.1))
    edits = other_lines(model, z1, cache(lambda code: draw.choice((0.8, 1.2))))
    _engine.Circuit.SetActiveElement("Vsource.source")
    factor = draw.choice((0.8, 1.2))
    ohms = (f"{name}={factor * float(_engine.Properties.Value(name))}" for name in ("r1", "x1", "r0", "x0"))
    edits.append("Edit Vsource.source " + " ".join(ohms))
    for name in _engine.RegControls.AllNames():
        _engine.RegControls.Name(name)
        _engine.Transformers.Name(transformer := _engine.RegControls.Transformer())
        _engine.Transformers.Wdg(2)
        tap = _engine.Transformers.Tap() + 0.00625 * draw.randint(-2, 2)
        edits.append(f"Edit Transformer.{transformer} wdg=2 tap={tap}")
    return edits + other_loads(model, 0.3, seed)


def tripping(model, shorts, edits, seed):
    """Edits that trip a third of the loads whose voltage the faults bring below 80 %."""
    draw, volts = random.Random(seed), []
    for present in ([], shorts):
        _state(model, present, edits, [])
        volts.append({})
        for name in _engine.Loads.AllNames():
            _engine.Circuit.SetActiveElement(f"Load.{name}")
            volts[-1][name] = np.abs(np.array(_engine.CktElement.Voltages()).view(complex))
    sagged = [name for name, before in volts[0].items() if (volts[1][name] < 0.8 * before).any()]
    return [f"Disable Load.{name}" for name in sagged if draw.random() < 1 / 3]


def through_instruments(rows, class_percent, seed=1):
    """Each channel gets a ratio and an angle error up to its class, the same before and during the fault."""
    draw = random.Random(seed)
    errors = cache(lambda *channel: [draw.uniform(-1, 1) * class_percent / 100 for _ in "ra"])
    return [
        replace(r, magnitude=r.magnitude * (1 + ratio), angle_deg=r.angle_deg + math.degrees(angle))
        for r in rows
        for ratio, angle in [errors(r.location, r.phase)]
    ]


def on_own_clocks(rows, device_of, named=True, seed=1):
    """`device_of` maps a location to its device, if that is not its own."""
    draw = random.Random(seed)
    ahead = cache(lambda device: draw.uniform(-180, 180))
    return [
        replace(r, angle_deg=r.angle_deg + ahead(device), device=device * named)
        for r in rows
        for device in [device_of.get(r.location, r.location)]
    ]


def other_loads(model, spread, seed=1):
    """Edits that put each load up to `spread` away from its forecast."""
    _state(model, [], (), [])
    draw, edits = random.Random(seed), []
    for name in _engine.Loads.AllNames():
        _engine.Loads.Name(name)
        kw, kvar = (
            value * (1 + draw.uniform(-spread, spread))
            for value in (_engine.Loads.kW(), _engine.Loads.kvar())
        )
        edits.append(f"Edit Load.{name} kw={kw} kvar={kvar}")
    return edits


def spoiled(rows, location, factor, states=("prefault", "fault")):
    return [
        replace(r, magnitude=r.magnitude * factor) if r.location == location and r.state in states else r
        for r in rows
    ]


def covers(result, short):
    places = (
        c for fault in result.faults for c in fault.candidates if c.line == short.line and c.interval_km
    )
    return any(c.interval_km[0] <= short.km <= c.interval_km[1] for c in places)


def error_m(result, short, among=1):
    """From a fault to the nearest of each reported fault's first candidates that is on its line."""
    places = [c for fault in result.faults for c in fault.candidates[:among] if c.line == short.line]
    return min((1000 * abs(c.distance_km - short.km) for c in places), default=math.inf)
