"""The Cartesian frames in which a file's positions are tracked, and the way back from them."""

from typing import NamedTuple

import numpy as np
import pymap3d

from ..engine.arrays import Array
from .geodesy import Map


class Kinematics(NamedTuple):
    """N positions and velocities in D dimensions, (N, D), with covariances (N, D, D)."""

    position: Array
    velocity: Array
    position_covar: Array
    velocity_covar: Array


class Frame:
    """The file's own x, y and z."""

    def columns(self, estimates: Kinematics) -> dict[str, Array]:
        """The output columns of a tracker's estimates."""
        position, velocity, *covars = estimates
        spreads = [np.sqrt(np.einsum("nii->ni", covar).clip(min=0)) for covar in covars]
        return {
            prefix + axis: column
            for prefix, values in zip(("", "v", "sd_", "sd_v"), (position, velocity, *spreads))
            for axis, column in zip("xyz", values.T)
        }


class MapFrame(Frame):
    """A map, with altitude as z."""

    def __init__(self, chart: Map) -> None:
        self.chart = chart

    def place(self, geodetic: Array) -> Array:
        """Positions in the frame, from rows of latitude, longitude and perhaps altitude."""
        return np.hstack([self.chart.project(*geodetic.T[:2]), geodetic[:, 2:]])

    def columns(self, estimates: Kinematics) -> dict[str, Array]:
        """Velocities and standard deviations are in metres on the ground, not on the map."""
        columns = super().columns(estimates)
        lat, lon = self.chart.unproject(estimates.position[:, :2])
        scale = self.chart.scale(lat, lon)
        for name in ("vx", "vy", "sd_x", "sd_y", "sd_vx", "sd_vy"):
            columns[name] = columns[name] / scale
        return columns | {"lat": lat, "lon": lon}


class EarthFrame(MapFrame):
    """Earth-centred axes, for a file too wide for any map. The output is still on the map."""

    def __init__(self, chart: Map, altitude: bool) -> None:
        super().__init__(chart)
        self.altitude = altitude

    def place(self, geodetic: Array) -> Array:
        altitude = np.nan_to_num(geodetic[:, 2]) if self.altitude else np.zeros(len(geodetic))
        return np.column_stack(pymap3d.geodetic2ecef(*geodetic.T[:2], altitude))

    def columns(self, estimates: Kinematics) -> dict[str, Array]:
        position, velocity, *covars = estimates
        lat, lon, altitude = (
            np.reshape(values, -1)
            for values in (pymap3d.ecef2geodetic(*position.T) if len(position) else position.T)
        )
        dimensions = 2 + self.altitude
        axes = self.chart.ground_axes(lat, lon)[:, :dimensions]
        on_map = Kinematics(
            np.column_stack([self.chart.project(lat, lon), altitude])[:, :dimensions],
            np.einsum("nij,nj->ni", axes, velocity),
            *(axes @ covar @ axes.transpose(0, 2, 1) for covar in covars),
        )
        return Frame().columns(on_map) | {"lat": lat, "lon": lon}
