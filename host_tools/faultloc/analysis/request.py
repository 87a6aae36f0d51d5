"""Checks what a caller asks to have located, and loads it."""

from __future__ import annotations

import copy

from faultloc.analysis.measuring import measure_all
from faultloc.analysis.method_choice import METHODS, AnyMethod, choose
from faultloc.analysis.sampling import DEFAULT_SAMPLING, Sampling
from faultloc.errors import InputError, RecordError
from faultloc.lines.line import Line
from faultloc.records.recordings import Path, Recordings, Records
from faultloc.records.waveforms import with_phases
from ufault import methods
from ufault.errors import SettingsError
from ufault.model.line import LineModel
from ufault.model.line_check import check_line
from ufault.model.measurement import Measurement


def line_model(line: Line) -> LineModel:
    try:
        return check_line(line.as_settings())
    except SettingsError as error:
        raise InputError(f"The line is outside what a relay takes: {error}.") from error


def _built_in(method: AnyMethod) -> methods.Method | None:
    choice = choose(method)
    return None if choice.is_users else choice.for_host()


def check_method(line: Line, method: AnyMethod, records: int) -> None:
    built_in = _built_in(method)
    if built_in and (reason := built_in.obstacle(line_model(line), records)):
        raise InputError(
            f"{built_in.name}: cannot be used here, as {reason}. Choose another method, or auto."
        )


class Request(Recordings):
    """Recordings, with what the relay's code measures in them."""

    def __init__(self, line: Line | Path, records: Records, sampling: Sampling = DEFAULT_SAMPLING) -> None:
        super().__init__(line, records)
        self.sampling = sampling
        self._measured: dict[str, list[Measurement]] = {}

    def joined(self, other: Request) -> Request:
        """With the records of another request on the same line. What is measured already is kept."""
        both = copy.copy(self)
        both.records, both.waveforms = self.records | other.records, self.waveforms | other.waveforms
        both.findings, both._measured = self.findings + other.findings, self._measured | other._measured
        return both

    def measured(self, terminal: str) -> list[Measurement]:
        """Each disturbance in a terminal's record."""
        if terminal not in self._measured:
            line_model(self.line)
            try:
                self._measured[terminal] = measure_all(
                    self.line, terminal, self.waveforms[terminal], self.sampling
                )
            except SettingsError:
                name = self.records[terminal].name if terminal in self.records else "The record"
                raise RecordError(
                    f"{name}: holds a sample far beyond any real voltage or current. Export it again."
                ) from None
        return self._measured[terminal]

    def pass_over(self, terminal: str, time_ns: int) -> None:
        """Forgets the disturbance that began then."""
        self._measured[terminal] = [one for one in self.measured(terminal) if one.time_ns != time_ns]

    def terminals(self, method: AnyMethod) -> list[str]:
        """Those whose records `method` reads. Raises `InputError` if it cannot work with them."""
        usable = with_phases(self.waveforms)
        check_method(self.line, method, len(usable))
        built_in = _built_in(method)
        one_end = built_in and built_in.reads == methods.ONE_END
        return list(usable)[: 1 if one_end else None]

    def methods(self) -> list[str]:
        """Every method that suits the line and the number of records."""
        model, records = line_model(self.line), len(with_phases(self.waveforms))
        return [name for name in METHODS if not methods.named(name).obstacle(model, records)]
