"""Array types, and the real form of complex arrays."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrt

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_QR_BLOCK = 32


def as_reals(values: Complexes) -> Floats:
    """Real and imaginary parts in turn, along the last axis."""
    return np.ascontiguousarray(values, complex).view(float)


def as_complexes(values: Floats) -> Complexes:
    return np.ascontiguousarray(values, float).view(complex)


def squared(values: Complexes | Floats) -> Floats:
    """The squared length of each vector along the last axis."""
    return np.einsum("...i,...i->...", values, values.conj()).real


def solve_normal(gram: Floats, right: Floats) -> Floats:
    """Solves stacked normal equations. An unknown with an empty column comes out zero."""
    scale = 1 / np.sqrt(np.einsum("...ii->...i", gram) + 1e-30)
    balanced = gram * scale[..., None] * scale[..., None, :] + 1e-13 * np.eye(gram.shape[-1])
    return np.linalg.solve(balanced, (right * scale)[..., None])[..., 0] * scale


def triangle(rows: Floats) -> Floats:
    """R of the QR factorisation: no more rows than columns, with the same covariance. Overwrites `rows`."""
    # On tall matrices this recursive form is about twice as fast as the usual one.
    block = min(_QR_BLOCK, *rows.shape)
    return np.triu(dgeqrt(block, rows, overwrite_a=True)[0][: rows.shape[1]])


def basis(vectors: Floats, apart_from: Floats | None = None) -> Floats:
    """Orthonormal rows that span `vectors`, less their part in the orthonormal rows `apart_from`."""
    sizes = np.sqrt(squared(vectors))
    units = vectors[sizes > 0] / sizes[sizes > 0, None]
    if apart_from is not None:
        units = units - units @ apart_from.T @ apart_from
    _, strength, rows = np.linalg.svd(units, full_matrices=False)
    return rows[strength > 1e-7]
