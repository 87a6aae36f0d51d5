"""One case made ready to step: its steady state, its timetable, and its matrix for each switch position.

Step n is at (n + 1/2) steps after the trigger. The trapezoidal rule spreads a switching over the step
that ends with it, so a switch that is closed for step 0 has in effect closed at the trigger.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from faultloc.lines.line import Line
from faultloc.records.record import Floats
from faultloc.simulator import algebra, rating
from faultloc.simulator.case import Case
from faultloc.simulator.circuit import Equations
from faultloc.simulator.fault_paths import FaultPath
from faultloc.simulator.inverters import TO_PHASES, TO_VECTOR, RunningInverter, add_load_flow
from faultloc.simulator.network import Network, Operation, PlacedFault
from faultloc.simulator.sampling import margin_s, steps_per_cycle
from faultloc.simulator.trace import Trace, sinusoids

# The steady state is linear. If a varistor takes more than this share of the load, it is left to settle.
_IDLE_VARISTOR = 1e-6
_SETTLING_S = 1.5


def _fault_operations(faults: list[PlacedFault], starts_s: list[float]) -> list[Operation]:
    operations = []
    for placed, start_s in zip(faults, starts_s, strict=True):
        fault = placed.fault
        for strike in range(fault.strikes):
            strike_s = start_s + strike * fault.restrike_s
            operations.append(Operation(strike_s, placed.switches, closes=True))
            if fault.duration_s is not None:
                operations.append(Operation(strike_s + fault.duration_s, placed.switches, closes=False))
    return operations


class Run:
    """Only steps from `first_step` up to `end_step` are solved: before them nothing has happened."""

    def __init__(self, line: Line, case: Case) -> None:
        per_cycle = steps_per_cycle(line, case)
        network = Network(line, case, per_cycle)
        self.step_s = 1 / (line.frequency_hz * per_cycle)
        self.rated_a = rating.rated_a(line)
        self.equations = Equations(network.circuit)
        self.varistors = network.varistors
        self.open_switches = network.open_switches
        self._terminals = list(network.channels)
        self.channels = [unknown for channels in network.channels.values() for unknown in channels]
        self._across = np.zeros((len(self.varistors), network.circuit.size))
        for row, varistor in enumerate(self.varistors):
            self._across[row, [varistor.start, varistor.end]] = 1, -1

        if network.inverters:
            add_load_flow(self.equations, self.open_switches, network.inverters)
        self.phasors = self.equations.steady_state(self.open_switches)
        if case.fault:
            turn = np.exp(1j * self.equations.orders * self._lag_rad(network.faults[0]))
            self.phasors *= turn
            self.equations.emfs *= turn
        self.timetable: dict[int, list[Operation]] = defaultdict(list)
        starts_s = self._starts_s(network.faults, bool(case.fault))
        for operation in network.operations + _fault_operations(network.faults, starts_s):
            self.timetable[round(operation.time_s / self.step_s)].append(operation)
        self.watched = sorted({s for due in self.timetable.values() for o in due for s in o.switches})

        margin = math.ceil(margin_s(line, case) / self.step_s)
        self.end_step = math.ceil(case.cycles_after * per_cycle) + margin
        self._record_step = -math.ceil(case.cycles_before * per_cycle) - margin
        self.first_step = min([self.end_step, *self.timetable])
        if self._varistors_conduct():
            self.first_step = self._record_step - round(_SETTLING_S / self.step_s)

        self.paths: list[FaultPath] = []
        self._path_switches: list[int] = []
        for placed, start_s in zip(network.faults, starts_s, strict=True):
            if not placed.fault.is_linear:
                wait_steps = round(start_s / self.step_s) - self.first_step
                self.paths.append(FaultPath(placed.fault, wait_steps, self.step_s))
                self._path_switches += placed.switches
        step_rad = self.equations.angle_rad
        at_first_step = cmath.exp(1j * step_rad * (self.first_step + 0.5))
        self.inverters = [
            RunningInverter(one, one.voltage_pu(self.phasors)[0] * at_first_step, step_rad)
            for one in network.inverters
        ]
        self._injected = np.zeros((network.circuit.size, 2 * len(self.inverters)))
        self._sensed = np.zeros(self._injected.T.shape)
        for index, inverter in enumerate(network.inverters):
            pair = slice(2 * index, 2 * index + 2)
            self._injected[inverter.node, pair], self._sensed[pair, inverter.node] = TO_PHASES, TO_VECTOR

    @property
    def is_linear(self) -> bool:
        return not (self.varistors or self.paths or self.inverters)

    def _lag_rad(self, placed: PlacedFault) -> float:
        """How far the fault loop's voltage is short of the fault's angle, at the fault's time."""
        fault = placed.fault
        if fault.angle_deg is None:
            return 0.0
        volts = self.phasors[placed.node, 0][fault.phases]
        loop = volts[0] - volts[1] if len(volts) == 2 else volts[0]
        turned_rad = self.equations.angle_rad * round(fault.time_s / self.step_s)
        return (math.radians(fault.angle_deg - 90) - cmath.phase(loop) - turned_rad) % math.tau

    def _starts_s(self, faults: list[PlacedFault], first_is_timed: bool) -> list[float]:
        starts_s = []
        for index, placed in enumerate(faults):
            time_s = placed.fault.time_s
            if index or not first_is_timed:
                # Within half a step of the angle is on it, rather than a whole cycle early.
                step_rad = self.equations.angle_rad
                wait_rad = (self._lag_rad(placed) + step_rad / 2) % math.tau - step_rad / 2
                time_s += wait_rad / step_rad * self.step_s
            starts_s.append(time_s)
        return starts_s

    def _varistors_conduct(self) -> bool:
        peaks_v = np.abs(self._across @ self.phasors).sum(axis=1)
        for varistor, peak_v in zip(self.varistors, peaks_v, strict=True):
            mov = varistor.mov
            idle_ka = _IDLE_VARISTOR * max(peak_v / varistor.bank_ohm, 1) / 1e3
            if peak_v / 1e3 > mov.v_ref_kv * (idle_ka / mov.i_ref_ka) ** (1 / mov.exponent):
                return True
        return False

    def past_waves(self, count: int) -> Floats:
        """The waves of the `count` steps before the first, a row a step."""
        steps = np.arange(self.first_step - count, self.first_step)
        return sinusoids(self.equations.launch @ self.phasors, self.angles_rad, steps).T

    @property
    def angles_rad(self) -> Floats:
        """How far each harmonic order turns in a step."""
        return self.equations.orders * self.equations.angle_rad

    @property
    def wave_count(self) -> int:
        return int(self.equations.launch.shape[0])

    @property
    def block_sizes(self) -> tuple[list[int], list[int]]:
        """Of the rows of `matrix`, and of its columns."""
        waves = self.wave_count
        non_linear = [len(self.varistors), len(self._path_switches), 2 * len(self.inverters)]
        return (
            [waves, len(self.channels), len(self.watched), *non_linear],
            [0 if self.equations.is_sparse else waves, 2 * len(self.angles_rad), *non_linear],
        )

    def matrix(self) -> Floats:
        """One step, with the switches as they now stand.

        Rows: waves launched, channels, currents of the watched switches, voltages of the varistors,
        currents of the fault paths, and the departure of the inverters' voltages from their steady state.
        Columns: waves arriving, the cosine and the sine of each order, currents of the varistors,
        voltages of the fault paths, and the departure of the inverters' currents.
        A sparse circuit has no columns for its waves, which go through `wave_response`.
        """
        equations, size = self.equations, len(self.phasors)
        in_series = np.zeros((size, len(self._path_switches)))
        for column, switch in enumerate(self._path_switches):
            in_series[switch, column] = switch not in self.open_switches
        drives = equations.emfs.conj().view(float)
        feed = np.zeros((size, 0)) if equations.is_sparse else equations.feed
        inputs = np.hstack([feed, drives, -self._across.T, in_series, self._injected])
        matrix = self._rows(algebra.solver(equations.now(self.open_switches))(inputs))
        inverter_rows = slice(len(matrix) - len(self._sensed), None)
        drive_columns = slice(feed.shape[1], feed.shape[1] + drives.shape[1])
        matrix[inverter_rows, drive_columns] -= (self._sensed @ self.phasors).conj().view(float)
        return matrix

    def wave_response(self) -> Callable[[Floats], Floats]:
        """From the waves that arrive to the rows of `matrix`, with the switches as they now stand."""
        solve = algebra.solver(self.equations.now(self.open_switches))
        return lambda arriving: self._rows(solve(self.equations.feed @ arriving))

    def _rows(self, x: Floats) -> Floats:
        linear = [self.equations.launch @ x, x[self.channels], x[self.watched]]
        return np.concatenate([*linear, self._across @ x, x[self._path_switches], self._sensed @ x])

    def traces(self, solved: Floats) -> dict[str, Trace]:
        """Each terminal's signals, from a row of `solved` for each channel."""
        start = min(self._record_step, self.first_step)
        phasors = self.phasors[self.channels]
        values = np.hstack([sinusoids(phasors, self.angles_rad, np.arange(start, self.first_step)), solved])
        count = len(self._terminals)
        return {
            terminal: Trace(rows, self.step_s, start, self.first_step - start, steady, self.angles_rad)
            for terminal, rows, steady in zip(
                self._terminals, np.split(values, count), np.split(phasors, count), strict=True
            )
        }
