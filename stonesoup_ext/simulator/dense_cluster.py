"""The scenario of Sheng et al.: two satellites watch a tight cluster on a ballistic arc."""

from datetime import timedelta
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from stonesoup.base import Base, Property
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ..engine.arrays import Array
from ..engine.hinge.rays import angle_frame, dot, unit
from ._base import START

_EARTH = 6_371_000.0
_GRAVITY = 3.986004418e14
_ORBIT = _EARTH + 1_596_000.0
_FLIGHT = 620.0
_TIMES = np.arange(150.0, 451.0, 3.0)


class DenseClusterSimulator(Base):
    """Angle tracks of 36 objects, as two satellites of a Walker constellation see them.

    The objects keep a rigid 6 by 6 grid, level where they are and aligned with their course. Its
    centre follows the two-body arc from 120.37° E, 22.64° N to 133.4° E, 28.6° N in 620 s, over a
    still, spherical Earth. The constellation is Walker 28/4/2, at 1,596 km and 77.8°. Of the
    satellites with a clear view throughout, the two nearest on average watch from 150 s to 450 s,
    every 3 s. Positions and angles are in Earth-centred axes.
    """

    spacing: float = Property(default=2000.0, doc="Of the grid, in metres. Default 2000.")
    angle_noise: float = Property(
        default=1e-4,
        doc="Standard deviation of elevation and of bearing, in radians. Default 1e-4.",
    )
    seed: int | None = Property(
        default=None, doc="Seed of all random draws. By default each call differs."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "spacing", above=0)
        check_number(self, "angle_noise", above=0)
        if self.seed is not None:
            check_number(self, "seed", at_least=0, whole=True)

    def angle_tracks(self) -> tuple[list[Track], list[Track]]:
        """Simulate the watch.

        Returns
        -------
        list of :class:`~.Track`, list of :class:`~.Track`
            Each satellite's tracks of detections, in random order. Only
            ``track.init_metadata["truth"]`` names the object.
        """
        rng = np.random.default_rng(self.seed)
        centre, grid, satellites = _geometry()
        objects = centre + self.spacing * grid
        first, second = (
            self._watch(name, path, objects, rng) for name, path in zip("AB", satellites)
        )
        return first, second

    def _watch(self, name: str, path: Array, objects: Array, rng: Any) -> list[Track]:
        x, y, z = np.moveaxis(objects - path, -1, 0)
        angles = np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], axis=-1)
        angles += self.angle_noise * rng.standard_normal(angles.shape)
        noise = self.angle_noise**2 * np.eye(2)
        scans = [
            (
                START + timedelta(seconds=time),
                CartesianToElevationBearing(
                    3, (0, 1, 2), noise, translation_offset=StateVector(position)
                ),
            )
            for time, position in zip(_TIMES, path)
        ]
        return [
            Track(
                [
                    Detection(vector.view(StateVector), time, model)
                    for vector, (time, model) in zip(angles[which, :, :, None], scans)
                ],
                id=f"{name}{number}",
                init_metadata={"truth": str(which + 1)},
            )
            for number, which in enumerate(rng.permutation(len(objects)), 1)
        ]


def _fly(start: Array, velocity: Array, times: Array) -> Array:
    """Two-body states (T, 6) at `times`."""

    def rate(_: float, state: Array) -> Array:
        return np.append(state[3:], -_GRAVITY * state[:3] / np.linalg.norm(state[:3]) ** 3)

    state = np.append(start, velocity)
    return solve_ivp(rate, (0, times[-1]), state, "DOP853", times, rtol=1e-11, atol=1e-6).y.T


def _arc(times: Array) -> Array:
    """States (T, 6) of the grid's centre; the launch velocity is found by shooting."""
    start, end = _EARTH * angle_frame(*np.radians([[22.64, 28.6], [120.37, 133.4]]))[:, 0]
    velocity = (end - start) / _FLIGHT + 3000 * unit(start)
    for _ in range(10):  # each pass cuts the miss about sixfold
        velocity += (end - _fly(start, velocity, np.array([_FLIGHT]))[0, :3]) / _FLIGHT
    return _fly(start, velocity, times)


def _constellation(times: Array) -> Array:
    """Positions (28, T, 3) of the satellites."""
    plane, slot = (index[:, None] for index in np.divmod(np.arange(28), 7))
    node, inclination = np.pi / 2 * plane, np.radians(77.8)
    latitude = 2 * np.pi * (slot / 7 + 2 * plane / 28) + np.sqrt(_GRAVITY / _ORBIT**3) * times
    x, y = np.cos(latitude), np.sin(latitude) * np.cos(inclination)
    turned = x * np.cos(node) - y * np.sin(node), x * np.sin(node) + y * np.cos(node)
    return _ORBIT * np.stack([*turned, np.sin(latitude) * np.sin(inclination)], axis=-1)


@cache
def _geometry() -> tuple[Array, Array, Array]:
    """The centre (T, 3), the grid about it (36, T, 3) at unit spacing, and the two watchers."""
    centre, velocity = np.hsplit(_arc(_TIMES), 2)
    side = unit(np.cross(centre, velocity))
    ahead = np.cross(side, unit(centre))
    row, column = (index[:, None, None] - 2.5 for index in np.divmod(np.arange(36), 6))

    satellites = _constellation(_TIMES)
    sight = centre - satellites
    nearest = np.clip(-dot(satellites, sight) / dot(sight, sight), 0, 1)
    height = np.linalg.norm(satellites + nearest[..., None] * sight, axis=-1)
    distance = np.where(
        (height > _EARTH).all(axis=1), np.linalg.norm(sight, axis=-1).mean(1), np.inf
    )
    return centre, row * ahead + column * side, satellites[np.argsort(distance)[:2]]
