"""Simulate any number of cases, in batches of bounded memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from faultloc.lines.line import Line
from faultloc.records.record import Record
from faultloc.simulator.case import Case, CaseError
from faultloc.simulator.checks import check_case
from faultloc.simulator.instruments import record
from faultloc.simulator.run import Run
from faultloc.simulator.solver import Solver

_MAX_CASES = 100
_MAX_FLOATS = 8_000_000


def simulate(line: Line, cases: Iterable[Case]) -> list[dict[str, Record]]:
    """For each case, a record from each terminal. Every case is checked before any is run."""
    cases = list(cases)
    for number, case in enumerate(cases, 1):
        try:
            check_case(line, case)
        except CaseError as error:
            raise (CaseError(f"case {number}: {error}") if len(cases) > 1 else error) from None
    results: list[dict[str, Record]] = [{} for _ in cases]
    for runs in _batches(line, cases):
        for (index, run), solved in zip(runs.items(), Solver(list(runs.values())).solve(), strict=True):
            for terminal, trace in run.traces(solved).items():
                results[index][terminal] = record(line, cases[index], terminal, trace)
    return results


def _batches(line: Line, cases: list[Case]) -> Iterator[dict[int, Run]]:
    """Runs by their case's index. A batch lasts as long as its longest, so like lengths go together."""
    batch: dict[int, Run] = {}
    largest = 0
    for index in sorted(range(len(cases)), key=lambda i: cases[i].cycles_after * cases[i].steps_per_cycle):
        run = Run(line, cases[index])
        if run.equations.is_sparse:
            yield {index: run}
            continue
        floats = (run.end_step - run.first_step) * len(run.channels) + 3 * len(run.phasors) ** 2
        if batch and (len(batch) == _MAX_CASES or max(largest, floats) * (len(batch) + 1) > _MAX_FLOATS):
            yield batch
            batch, largest = {}, 0
        batch[index], largest = run, max(largest, floats)
    if batch:
        yield batch
