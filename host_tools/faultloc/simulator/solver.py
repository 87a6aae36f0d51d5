"""Step many cases of one line at once. Each has its own matrix, padded with zeros to the largest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from faultloc.records.record import Floats
from faultloc.simulator.circuit import TAPS
from faultloc.simulator.fault_paths import FaultPaths
from faultloc.simulator.inverters import Inverters
from faultloc.simulator.run import Run
from faultloc.simulator.varistors import Varistors

# A current that dies away without crossing zero is interrupted at this share of the line's rating.
_CHOPPED = 5e-6
_DRIVE_STEPS = 1024


def _slices(counts: list[int]) -> list[slice]:
    ends = np.cumsum(counts).tolist()
    return [slice(end - count, end) for end, count in zip(ends, counts, strict=True)]


class _DelayLines:
    """Every wave's recent past. The ring is stored twice over, so that reading it never wraps."""

    def __init__(self, runs: list[Run], waves: int) -> None:
        self._depth = max(int(run.equations.lags.max()) for run in runs)
        self._ring = np.zeros((2 * self._depth + 1, len(runs), waves))
        self._weights = np.zeros((TAPS, len(runs), waves))
        lags = np.ones(self._weights.shape, np.intp)
        for case, run in enumerate(runs):
            own = run.wave_count
            self._ring[: self._depth, case, :own] = run.past_waves(self._depth)
            self._weights[:, case, :own] = run.equations.weights
            lags[:, case, :own] = run.equations.lags
        self._stride = len(runs) * waves
        self._index = (self._depth - lags) * self._stride + np.arange(self._stride).reshape(-1, waves)
        self._flat = self._ring.reshape(-1)
        self._oldest = 0

    def read(self, into: Floats) -> None:
        taps = self._flat[self._oldest * self._stride :].take(self._index)
        taps *= self._weights
        np.add.reduce(taps, axis=0, out=into)

    def write(self, waves: Floats) -> None:
        self._ring[self._oldest] = self._ring[self._oldest + self._depth] = waves
        self._oldest = (self._oldest + 1) % self._depth


class _Compensation:
    """The linear network is solved alone, and its response to the varistors and the fault paths is added."""

    def __init__(self, runs: list[Run], matrices: Floats, rows: list[slice], columns: list[slice]) -> None:
        self._varistor_rows, self._path_rows = rows
        self._from_varistors, self._from_paths = (matrices[:, :, block] for block in columns)
        branches = self._from_paths.shape[2]
        self._varistors = Varistors(runs[0].varistors, len(runs)) if runs[0].varistors else None
        self._paths = FaultPaths([run.paths for run in runs], branches, runs[0].rated_a) if branches else None

    def add(self, step: int, outputs: Floats) -> None:
        """Within one step a bank is nearly a short circuit, so its varistors and a fault barely feel each
        other, and can be solved in turn."""
        from_paths = self._response_to_paths(step, outputs)
        if self._varistors:
            open_v = (outputs if from_paths is None else outputs + from_paths)[:, self._varistor_rows, 0]
            if self._varistors.conduct(open_v):
                transfer_ohm = self._from_varistors[:, self._varistor_rows]
                outputs += self._from_varistors @ self._varistors.currents_a(open_v, transfer_ohm)
                from_paths = self._response_to_paths(step, outputs)
        if from_paths is not None:
            outputs += from_paths

    def _response_to_paths(self, step: int, outputs: Floats) -> Floats | None:
        if not self._paths:
            return None
        rows = self._path_rows
        return self._from_paths @ self._paths.volts(step, outputs[:, rows, 0], self._from_paths[:, rows])


class Solver:
    """Rows and columns are those of `Run.matrix`. Steps count from each case's own first.

    A sparse circuit is stepped alone.
    """

    def __init__(self, runs: list[Run]) -> None:
        self._runs = runs
        self._chopped_a = _CHOPPED * runs[0].rated_a
        self._rows, self._columns = (
            _slices(np.max(sizes, axis=0).tolist())
            for sizes in zip(*(run.block_sizes for run in runs), strict=True)
        )
        self._matrices = np.zeros((len(runs), self._rows[-1].stop, self._columns[-1].stop))
        self._opening = np.zeros((len(runs), max(len(run.watched) for run in runs)), dtype=bool)
        self._wave_response: Callable[[Floats], Floats] | None = None
        self._due: dict[int, list[int]] = defaultdict(list)
        for case, run in enumerate(runs):
            for step in run.timetable:
                self._due[step - run.first_step].append(case)
            if run.first_step not in run.timetable:
                self._load_matrix(case)

    def solve(self) -> list[Floats]:
        """For each run, a row for each channel and a column for each step."""
        runs, matrices = self._runs, self._matrices
        lengths = [run.end_step - run.first_step for run in runs]
        inputs, outputs = np.zeros((len(runs), matrices.shape[2], 1)), np.zeros((*matrices.shape[:2], 1))
        arriving, drive, _, _, inverter_a = (inputs[:, columns, 0] for columns in self._columns)
        launched, channels, switch_a, _, _, inverter_v = (outputs[:, rows, 0] for rows in self._rows)
        if runs[0].equations.is_sparse:
            arriving = np.zeros_like(launched)
        delays = _DelayLines(runs, arriving.shape[1])
        compensation = _Compensation(runs, matrices, self._rows[3:5], self._columns[2:4])
        count = inverter_a.shape[1] // 2
        inverters = Inverters([run.inverters for run in runs], count) if count else None
        result = np.empty((max(lengths), *channels.shape))
        earlier_a, opening = np.zeros_like(switch_a), False

        for step in range(max(lengths)):
            if step in self._due:
                self._operate(step)
                opening = bool(self._opening.any())
            if step % _DRIVE_STEPS == 0:
                drives = self._drives(step, drive.shape[1])
            drive[:] = drives[step % _DRIVE_STEPS]
            delays.read(arriving)
            np.matmul(matrices, inputs, out=outputs)
            if self._wave_response:
                outputs[0, :, 0] += self._wave_response(arriving[0])
            compensation.add(step, outputs)
            if inverters:
                inverter_a[:] = inverters.next_currents_a(inverter_v)
            delays.write(launched)
            result[step] = channels
            if opening:
                opening = self._open_at_zeros(switch_a, earlier_a)
            earlier_a[:] = switch_a
        return [result[:length, case].T for case, length in enumerate(lengths)]

    def _drives(self, step: int, count: int) -> Floats:
        """The cosine and sine of each order, by step and case."""
        turns = np.zeros((_DRIVE_STEPS, len(self._runs), count // 2), complex)
        for case, run in enumerate(self._runs):
            steps = run.first_step + step + np.arange(_DRIVE_STEPS) + 0.5
            turns[:, case, : len(run.angles_rad)] = np.exp(1j * np.outer(steps, run.angles_rad))
        return turns.view(float)

    def _load_matrix(self, case: int) -> None:
        rows, columns = (
            np.concatenate([block.start + np.arange(n) for block, n in zip(blocks, counts, strict=True)])
            for blocks, counts in zip((self._rows, self._columns), self._runs[case].block_sizes, strict=True)
        )
        self._matrices[case][np.ix_(rows, columns)] = self._runs[case].matrix()
        if self._runs[case].equations.is_sparse:
            self._wave_response = self._runs[case].wave_response()

    def _operate(self, step: int) -> None:
        for case in self._due[step]:
            run = self._runs[case]
            for operation in run.timetable[run.first_step + step]:
                self._opening[case, np.searchsorted(run.watched, operation.switches)] = not operation.closes
                if operation.closes:
                    run.open_switches.difference_update(operation.switches)
            self._load_matrix(case)

    def _open_at_zeros(self, now_a: Floats, earlier_a: Floats) -> bool:
        """Open each waiting switch whose current would change sign in the next step; say if more wait.

        Opening after the change of sign would chop a current, and launch a wave that no breaker makes.
        """
        at_zero = (
            (now_a * (2 * now_a - earlier_a) <= 0) | (now_a * earlier_a < 0) | (abs(now_a) < self._chopped_a)
        )
        at_zero &= self._opening
        if not at_zero.any():
            return True
        for case in np.flatnonzero(at_zero.any(axis=1)).tolist():
            run = self._runs[case]
            run.open_switches.update(run.watched[index] for index in np.flatnonzero(at_zero[case]))
            self._load_matrix(case)
        self._opening &= ~at_zero
        return bool(self._opening.any())
