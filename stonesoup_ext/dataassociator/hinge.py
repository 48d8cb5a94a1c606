"""Association of the angle tracks of two passive sensors."""

import warnings
from collections.abc import Collection, Iterable
from datetime import timedelta
from typing import Any

from stonesoup.base import Property
from stonesoup.dataassociator.base import TwoTrackToTrackAssociator
from stonesoup.types.association import AssociationSet
from stonesoup.types.time import TimeRange
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ..engine.hinge.assignment import METHODS, Rule, match
from ..engine.hinge.statistic import Comparison
from ..types.association import HingeAssociation
from ._angle_tracks import AngleTrackInput, Scene
from ._hinge_notes import geometry_notes


class HingeAngleAssociator(TwoTrackToTrackAssociator, AngleTrackInput):
    r"""Pairs the angle tracks of two passive sensors, without knowing any range.

    Two lines of sight to one object lie in one plane with the baseline between the sensors, so
    they have the same angle :math:`V` about it, the hinge angle. With :math:`e` the differences
    :math:`V_1 - V_2` at :math:`N` common instants, and :math:`\Sigma` their covariance,

    .. math:: d^2 = \frac{1}{N} e^T \Sigma^{-1} e ,

    and :math:`N d^2` follows :math:`\chi^2_N` for one object. A pair must pass that test, and its
    rays must meet in front of the sensors.

    A track may be a sequence of detections, or the output of a filter. Its detections are used if
    it holds any, because filtered angles are correlated in time, which the test does not allow
    for. Detections give elevation and then bearing, as ``CartesianToElevationBearing`` does.

    References
    ----------
    Sheng, Lin, An and Zhou, "A Passive Multisensor Multitarget Track Association Algorithm Based
    on Global Optimization", Journal of Electronics & Information Technology, 2010,
    doi:10.3724/SP.J.1146.2009.01091.
    """

    method: str = Property(
        default="likelihood",
        doc="``'likelihood'`` (default) maximises a likelihood ratio, with leaving a track "
        "unmatched as a choice, and lets a track pair with several that follow one another. "
        "``'gnn'`` is the paper's: assign on :math:`d^2`, then test. Its baselines are ``'nn'``, "
        "where each track of the first sensor chooses alone, and ``'single'``, which is "
        "``'gnn'`` on the latest common instant.",
    )
    confidence: float | None = Property(
        default=None,
        doc="The share of true pairs that pass the test. Default `None`, which is the paper's "
        "0.99, or 0.9999 for ``'likelihood'``, where the ratio does the choosing.",
    )
    window: int | None = Property(
        default=None,
        doc="Compare only this many of each pair's latest common instants, which slides as the "
        "tracks grow. Default `None`, for all.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.method not in METHODS:
            raise ValueError(
                f"{type(self).__name__}: method must be one of {METHODS}, not {self.method!r}"
            )
        if self.confidence is not None:
            check_number(self, "confidence", above=0, below=1)
        if self.window is not None:
            check_number(self, "window", at_least=1, whole=True)

    @property
    def _rule(self) -> Rule:
        return Rule.named(self.method, self.confidence, self.window)

    def associate_tracks(
        self, tracks_set_1: Collection[Track], tracks_set_2: Collection[Track]
    ) -> AssociationSet:
        """Pair the tracks of two sensors.

        Parameters
        ----------
        tracks_set_1, tracks_set_2 : set of :class:`~.Track`
            The angle tracks of each sensor. They are not changed.

        Returns
        -------
        :class:`~.AssociationSet`
            A :class:`~.HingeAssociation` for each pair.

        Warns
        -----
        UserWarning
            If nothing could be paired because of where or when the sensors look.
        """
        scene = self._scene([tracks_set_1, tracks_set_2])
        if scene is None or scene.rays.sensor[0] == scene.rays.sensor[-1]:
            return AssociationSet()
        rays, rule = scene.rays, self._rule
        pairs = match(rays, rays.tracks_of(0), rays.tracks_of(1), rule)
        if len(pairs.one) == 0:
            for note in geometry_notes(rays, pairs, ["1", "2"], "a clock may be off"):
                warnings.warn(note, stacklevel=2)
        return _as_set(
            _association(scene, pairs.take(slice(row, row + 1)), rule)
            for row in range(len(pairs.one))
        )


def _association(scene: Scene, pairs: Comparison, rule: Rule) -> HingeAssociation:
    """The association of all the tracks in `pairs`."""
    start, end = scene.timestamp(pairs.start.min()), scene.timestamp(pairs.end.max())
    return HingeAssociation(
        {scene.tracks[track] for track in (*pairs.one, *pairs.two)},
        TimeRange(start, max(end, start + timedelta(microseconds=1))),
        statistic=float(rule.statistic(pairs) @ pairs.instants / pairs.instants.sum()),
        instants=int(pairs.instants.sum()),
    )


def _as_set(associations: Iterable[HingeAssociation]) -> AssociationSet:
    """Fill a set directly: its constructor would compare every association with every other."""
    result = AssociationSet()
    result.associations.update(associations)
    return result
