"""MAT files: vectors and matrices on one time axis, loose or in structures as Simulink logs them."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloc.errors import RecordError
from faultloc.records.formats.matlab_check import check_framing
from faultloc.records.formats.matlab_rows import by_columns
from faultloc.records.formats.stated_times import start_and_step
from faultloc.records.formats.text import Label, is_time, label_of, record_of
from faultloc.records.record import Floats, Record, check_size

_REMEDY = "Save plain arrays, as in save('run.mat', 't', 'Vabc', 'Iabc', '-v7')."
# Fields that hold a signal's numbers, and so add nothing to its name.
_CONTAINERS = ("signals", "values", "data")


def parse_mat(name: str, content: bytes) -> Record:
    arrays = [found for key, value in _variables(name, content).items() for found in _arrays(key, value)]
    scalars = [(key, repr(float(array.item()))) for key, array in arrays if array.size == 1]
    times = [array.size for key, array in arrays if array.ndim == 1 and is_time(label_of(key))]
    count = max(times or [max(array.shape, default=0) for _, array in arrays], default=0)
    signals = [(key, array) for key, array in arrays if count in array.shape]
    check_size(name, sum(array.size // max(count, 1) for _, array in signals) - 1, count)
    columns = [found for key, array in signals for found in _columns(key, array, count)] if count > 1 else []
    if len(columns) < 2:
        raise RecordError(f"{name}: holds no signals as long as its time. {_REMEDY}")
    labels, values = zip(*_with_one_time(name, columns), strict=True)
    return record_of(name, labels, values, start_and_step(scalars))


def _variables(name: str, content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3") or b"HDF" in content[:4] + content[512:516]:
        raise RecordError(f"{name}: version 7.3 of the MAT format is not read. {_REMEDY}")
    try:
        check_framing(name, content)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(by_columns(content)), simplify_cells=True)
    except (RecordError, MemoryError):
        raise
    except Exception as cause:  # scipy lets a damaged file raise nearly anything
        raise RecordError(f"{name}: cannot be read as a MAT file ({cause!s:.80}). {_REMEDY}") from None
    return {key: value for key, value in variables.items() if not key.startswith("__")}


def _arrays(key: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Every real array in a variable, under its own field's name or the label that Simulink gave it."""
    if isinstance(value, dict):
        label = value.get("label")
        key = label if isinstance(label, str) and label else key
        for field, inner in value.items():
            yield from _arrays(key if field.lower() in _CONTAINERS else field, inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _arrays(f"{key}{number}", inner)
    elif isinstance(value, np.ndarray | int | float):
        array = np.asarray(value)
        if array.dtype.kind in "iuf" and array.ndim <= 2:
            yield key, array


def _columns(key: str, array: NDArray[Any], count: int) -> Iterator[tuple[Label, Floats]]:
    """A matrix's signals are numbered as in Simulink's exports: Vabc:1. The time may come before them."""
    name, unit = label_of(key)
    with np.errstate(invalid="ignore"):
        rows = np.array(array.T if len(array) == count else array, dtype=np.float64, ndmin=2)
        rows[~(np.abs(rows) < 1e38)] = np.nan
    if len(rows) > 1 and (np.diff(rows[0]) > 0).all():
        yield ("time", ""), rows[0]
        rows = rows[1:]
    for number, row in enumerate(rows, 1):
        yield (f"{name}:{number}" if len(rows) > 1 else name, unit), row


def _with_one_time(name: str, columns: list[tuple[Label, Floats]]) -> list[tuple[Label, Floats]]:
    """Each logged signal brings its own copy of the time."""
    times = [column for column in columns if is_time(column[0])]
    if any(not np.array_equal(values, times[0][1]) for _, values in times[1:]):
        raise RecordError(f"{name}: its signals have different times. Save one run, on one time axis.")
    return times[:1] + [column for column in columns if not is_time(column[0])]
