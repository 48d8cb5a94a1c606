"""Latitude and longitude, in degrees on WGS 84, to metres and back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array

_PART = 20_000
_RADIUS = 6_378_137.0
_ECCENTRICITY = 0.0818191908426215


def local_axes(lat: Array | float, lon: Array | float) -> Array:
    """East, north and up in Earth-centred axes, as the rows of shape ``(..., 3, 3)``."""
    lat, lon = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return np.stack([east, np.cross(up, east), up], axis=-2)


def in_parts(function: Callable[..., Array], *arrays: Array) -> Array:
    """Apply a function to some rows at a time, which bounds the memory that it needs."""
    starts = range(0, max(len(arrays[0]), 1), _PART)
    return np.concatenate([function(*(each[at : at + _PART] for each in arrays)) for at in starts])


def centre(lat: Array, lon: Array) -> tuple[float, float]:
    """The middle of some places, also across the date line or a pole.

    It is rounded to a thousandth of a degree, so that it can be quoted exactly.
    """
    middle = _angles(in_parts(lambda *at: _direction(*at).sum(axis=0)[None], lat, lon).sum(axis=0))
    return round(float(middle[0]), 3) + 0.0, round(float(middle[1]), 3) + 0.0


def _direction(lat: Array, lon: Array) -> Array:
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _angles(direction: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _stretch(lat: Array | float) -> Array:
    """The sphere's isometric latitude less the ellipsoid's."""
    return _ECCENTRICITY * np.arctanh(_ECCENTRICITY * np.sin(np.radians(lat)))


def _shift(lat: Array | float, isometric: Array) -> Array:
    """Add to a latitude's isometric latitude, in a form that holds at the poles."""
    sine, cosine = np.sin(np.radians(lat)), np.cos(np.radians(lat))
    return np.degrees(np.arctan2(sine * np.cosh(isometric) + np.sinh(isometric), cosine))


def _conformal(lat: Array | float) -> Array:
    return _shift(lat, -_stretch(lat))


def _sphere_radius(lat: Array | float) -> Array:
    """The radius for which the conformal sphere is true to scale at a latitude."""
    sine, stretch = np.sin(np.radians(lat)), _stretch(lat)
    prime_vertical = _RADIUS / np.sqrt(1 - (_ECCENTRICITY * sine) ** 2)
    return prime_vertical * (np.cosh(stretch) - sine * np.sinh(stretch))


class Map(NamedTuple):
    """The stereographic map about an origin, where x is east and y is north.

    It is conformal, so a round error stays round, and has no seam but the origin's antipode.
    Lengths are too long by 0.006% at 100 km from the origin, 0.6% at 1,000 km and 6% at 3,000.
    """

    lat: float
    lon: float

    def project(self, lat: Array, lon: Array) -> Array:
        """Map coordinates in metres, of shape ``(n, 2)``."""
        local = self._local(lat, lon)
        return 2 * _sphere_radius(self.lat) * local[:, :2] / np.maximum(1 + local[:, 2:], 1e-12)

    def unproject(self, points: Array) -> tuple[Array, Array]:
        """The latitude and longitude of map coordinates."""
        plane = points / (2 * _sphere_radius(self.lat))
        local = np.column_stack([2 * plane, 1 - np.sum(plane**2, axis=1)])
        conformal, lon = _angles(local @ self._axes)
        lat = conformal
        for _ in range(6):  # each pass gains a factor of 150
            lat = _shift(conformal, _stretch(lat))
        return lat, lon

    def scale(self, lat: Array, lon: Array) -> Array:
        """The map's length of one metre on the ground."""
        height = np.maximum(1 + self._local(lat, lon)[:, 2], 1e-12)
        return 2 * _sphere_radius(self.lat) / (height * _sphere_radius(lat))

    def ground_axes(self, lat: Array, lon: Array) -> Array:
        """The map's x and y, and up, at places: rows of ``(n, 3, 3)`` in Earth-centred axes."""
        sphere, origin = local_axes(_conformal(lat), lon), self._axes
        # Carry the origin's east along the great circle to each place.
        between = sphere[:, 2] + origin[2]
        along = sphere[:, 2] @ origin[0] / np.maximum(between @ origin[2], 1e-12)
        east, north = np.einsum("nij,nj->in", sphere[:, :2], origin[0] - along[:, None] * between)
        turn = np.arctan2(north, east)[:, None]
        east, north, up = np.moveaxis(local_axes(lat, lon), 1, 0)
        x = np.cos(turn) * east + np.sin(turn) * north
        return np.stack([x, np.cross(up, x), up], axis=1)

    @property
    def _axes(self) -> Array:
        return local_axes(_conformal(self.lat), self.lon)

    def _local(self, lat: Array, lon: Array) -> Array:
        return _direction(_conformal(lat), lon) @ self._axes.T
