"""Distances on the ground, from points in space. The chord of 100 km is one metre short of its arc."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Position = tuple[float, float]  # latitude and longitude, in degrees on WGS 84
Floats = NDArray[np.float64]

_RADIUS_KM, _ECCENTRICITY_SQUARED = 6378.137, 6.69437999e-3
_SEARCH_STEP_KM = 0.05
_MOST_SEARCH_POINTS = 100_000


def in_space(positions: Sequence[Position]) -> Floats:
    """A row of kilometres from the earth's centre for each position."""
    latitude, longitude = np.radians(np.reshape(positions, (-1, 2))).T
    normal_km = _RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis_km = normal_km * np.cos(latitude)
    north_km = normal_km * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis_km * np.cos(longitude), from_axis_km * np.sin(longitude), north_km])


def between_km(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.linalg.norm(one - other, axis=-1))


def spans_km(points: Floats) -> Floats:
    return between_km(points[1:], points[:-1])


def chainage_km(points: Floats) -> Floats:
    """The way from the first point to each."""
    return np.append(0, np.cumsum(spans_km(points)))


def apart_km(one: Position, other: Position) -> float:
    return float(spans_km(in_space([one, other]))[0])


def onto_path(points: Floats, bends: Floats) -> tuple[Floats, Floats]:
    """For each point, how far along the path its foot is, and how far it stands from there."""
    from scipy.spatial import KDTree

    # Points that are spread evenly along the path find the nearest span without trying every one.
    bends_km = chainage_km(bends)
    count = min(int(bends_km[-1] / _SEARCH_STEP_KM), _MOST_SEARCH_POINTS) + 2
    spread_km = np.linspace(0, bends_km[-1], count)
    spread = np.column_stack([np.interp(spread_km, bends_km, axis) for axis in bends.T])
    near_km = spread_km[KDTree(spread).query(points)[1]]
    around = np.clip(np.searchsorted(bends_km, near_km)[:, None] + [-2, -1, 0], 0, len(bends) - 2)

    span, offset = bends[around + 1] - bends[around], points[:, None] - bends[around]
    share = np.clip((offset * span).sum(axis=2) / np.maximum((span**2).sum(axis=2), 1e-12), 0, 1)
    offset -= share[..., None] * span
    # A long span's chord runs underground, and that depth is no distance from the line.
    up = (points / np.linalg.norm(points, axis=1, keepdims=True))[:, None]
    aside_km = between_km(offset, up * (offset * up).sum(axis=2, keepdims=True))
    along_km = bends_km[around] + share * np.linalg.norm(span, axis=2)
    nearest = np.arange(len(points)), aside_km.argmin(axis=1)
    return along_km[nearest], aside_km[nearest]
