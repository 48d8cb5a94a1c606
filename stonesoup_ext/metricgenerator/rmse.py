"""Root-mean-square errors of tracks."""

from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.types.metric import TimeRangeMetric

from ..bridge.checks import check_number, check_type
from ..engine.arrays import Array
from ._samples import Scene, SceneMetric
from .retention import RetentionMetric


class RMSEMetric(SceneMetric):
    """Position RMSE, velocity RMSE and x RMSE over all targets and scans.

    Each velocity must follow its position in the state. Targets are paired with tracks as in
    :class:`~.RetentionMetric`, and a target adds nothing while it has no track. The position and
    x errors are also given scan by scan. Without any pair, the values are NaN.

    With `smoothed_block`, the same errors are also given smoothed, as in equation 8 of Tian, Jing
    and Hu: each block of scans is judged by its last estimate, carried back at its velocity.
    """

    x_target: str | None = Property(
        default=None, doc="``id`` of the one target that x RMSE covers. By default all."
    )
    only_if: RetentionMetric | None = Property(
        default=None, doc="Give NaN where this finds that a target was lost."
    )
    smoothed_block: int | None = Property(
        default=None, doc="Scans in a block of the smoothed errors. By default there are none."
    )
    cutoff: float = Property(
        default=1000.0, doc="Farthest that a track can be assigned to a target. Default 1000."
    )
    generator_name: str = Property(default="rmse", doc="The manager's key for the results.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "cutoff", above=0)
        if self.smoothed_block is not None:
            check_number(self, "smoothed_block", at_least=1, whole=True)
        if self.only_if is not None:
            check_type(self, "only_if", RetentionMetric)

    def compute_metric(self, manager: Any, **kwargs: Any) -> list[TimeRangeMetric]:
        """The metrics for the tracks and truth that `manager` holds."""
        scene = self._scene(manager)
        partner = scene.own_pairs(self.mapping, self.cutoff)
        if self.only_if is not None and not self.only_if._retained(scene, manager):
            partner[:] = -1
        velocities = [index + 1 for index in self.mapping]
        position = scene.errors(partner, self.mapping) ** 2
        squares = {
            "Position RMSE": position.sum(axis=1),
            "Velocity RMSE": (scene.errors(partner, velocities) ** 2).sum(axis=1),
            "X RMSE": np.where(self._x_rows(scene), position[:, 0], np.nan),
        }
        if self.smoothed_block is not None:
            smoothed = self._smooth(scene, velocities)
            for name, mapping in (("position", self.mapping), ("velocity", velocities)):
                errors = smoothed.errors(partner, mapping)
                squares[f"Smoothed {name} RMSE"] = (errors**2).sum(axis=1)

        whole = np.zeros(len(partner), int)
        return [
            self._summary(title, _root_mean(values, whole, 1).item(), scene.times)
            for title, values in squares.items()
        ] + [
            self._history(
                title, _root_mean(squares[title], scene.truth.scan, len(scene.times)), scene.times
            )
            for title in ("Position RMSE", "X RMSE")
        ]

    def _x_rows(self, scene: Scene) -> Array:
        if self.x_target is None:
            return np.ones(len(scene.truth.owner), bool)
        ids = [str(path.id) for path in scene.truth.sequences]
        if str(self.x_target) not in ids:
            raise ValueError(f"x_target is {self.x_target!r}, but no target has that id")
        return scene.truth.owner == ids.index(str(self.x_target))

    def _smooth(self, scene: Scene, velocities: list[int]) -> Scene:
        tracks = scene.tracks
        if not tracks.states:
            return scene
        block = tracks.owner * len(scene.times) + tracks.scan // self.smoothed_block
        last = np.searchsorted(block, block, side="right") - 1
        seconds = np.array([(time - scene.times[0]).total_seconds() for time in scene.times])
        lag = seconds[tracks.scan[last]] - seconds[tracks.scan]
        vectors = tracks.vectors[last]
        vectors[:, self.mapping] -= lag[:, None] * vectors[:, velocities]
        return scene._replace(tracks=tracks._replace(vectors=vectors))


def _root_mean(squares: Array, group: Array, groups: int) -> Array:
    known = ~np.isnan(squares)
    totals = np.bincount(group[known], squares[known], groups)
    with np.errstate(invalid="ignore"):
        return np.sqrt(totals / np.bincount(group[known], minlength=groups))
