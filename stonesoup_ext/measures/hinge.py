"""The hinge-angle statistic as a measure between two tracks."""

from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.measures.base import TrackMeasure
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ..dataassociator._angle_tracks import AngleTrackInput
from ..engine.hinge.assignment import Rule
from ..engine.hinge.statistic import compare


class HingeAngleMeasure(TrackMeasure, AngleTrackInput):
    r"""The mean squared difference of two angle tracks' hinge angles, in sigmas.

    This is :math:`d^2` of :class:`~.HingeAngleAssociator`, for use in Stone Soup's
    ``OneToOneTrackAssociator``. Over :math:`N` common instants of one object, :math:`N d^2`
    follows :math:`\chi^2_N`.
    """

    window: int | None = Property(
        default=None, doc="Compare only this many of the latest common instants. Default all."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.window is not None:
            check_number(self, "window", at_least=1, whole=True)

    def __call__(self, track_1: Track, track_2: Track) -> float | None:
        """Compare the tracks of two sensors.

        Parameters
        ----------
        track_1, track_2 : :class:`~.Track`
            Angle tracks, of the first and the second of :attr:`platforms` if those are given.

        Returns
        -------
        float or None
            The statistic, or `None` if the tracks share no usable instant or their rays meet
            only behind the sensors. Stone Soup's associator takes `None` for no match.
        """
        scene = self._scene([[track_1], [track_2]])
        if scene is None or len(scene.tracks) < 2:
            return None
        test = compare(scene.rays, np.array([0]), np.array([1]), self.window)
        return float(test.statistic[0]) if Rule.named("gnn").in_front(test)[0] else None
