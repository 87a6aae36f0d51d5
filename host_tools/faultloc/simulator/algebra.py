"""A circuit's matrices: dense for a line, and sparse for a feeder with thousands of unknowns."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

# A numpy array or a SciPy sparse array, which take the same operators.
Matrix = Any
# With more unknowns than this, a sparse solution at each step is faster than a dense product.
MOST_DENSE = 500


def assemble(blocks: Iterable[tuple[slice, Any, slice]], shape: tuple[int, int], sparse: bool) -> Matrix:
    """The sum of small matrices, each between its rows and its columns."""
    if not sparse:
        dense = np.zeros(shape)
        for rows, block, columns in blocks:
            dense[rows, columns] += block
        return dense
    from scipy.sparse import csr_array

    entries = []
    for rows, block, columns in blocks:
        down, across = np.nonzero(block)
        entries.append((block[down, across], rows.start + down, columns.start + across))
    values, all_rows, all_columns = map(np.concatenate, zip(*entries, strict=True))
    return csr_array((values, (all_rows, all_columns)), shape)


def diagonal(values: Any, sparse: bool) -> Matrix:
    if not sparse:
        return np.diag(values)
    from scipy.sparse import diags_array

    return diags_array(values)


def solver(matrix: Matrix) -> Callable[[Any], Any]:
    """The function that takes a right side to its solution."""
    if isinstance(matrix, np.ndarray):
        return partial(np.linalg.solve, matrix)
    from scipy.sparse.linalg import splu

    solve: Callable[[Any], Any] = splu(matrix.tocsc()).solve
    return solve
