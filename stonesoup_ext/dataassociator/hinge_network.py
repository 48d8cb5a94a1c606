"""Association of the angle tracks of any number of passive sensors, through to 3-D tracks."""

import warnings
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from stonesoup.base import Property
from stonesoup.dataassociator.base import TrackToTrackAssociator
from stonesoup.types.association import AssociationSet
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

from ..bridge.checks import check_flag, check_number, check_type
from ..bridge.components import Upgradable
from ..engine.hinge.assignment import split_by
from ..engine.hinge.calibration import USUAL_CLOCK_OFFSET, calibrate
from ..engine.hinge.network import Network, solve, solve_calibrated, triangulate
from ..types.association import HingeAssociation
from ._angle_tracks import Scene
from ._hinge_notes import geometry_notes
from .hinge import HingeAngleAssociator, _as_set, _association


class Fusion(NamedTuple):
    """What :meth:`MultiSensorHingeAssociator.fuse_tracks` finds.

    Attributes
    ----------
    associations : :class:`~.AssociationSet`
        A :class:`~.HingeAssociation` for each group of two or more tracks.
    tracks : dict
        For each of those associations whose range could be resolved, a :class:`~.Track` of
        Gaussian states ``[x, y, z]``. Each is made of one instant's rays, with no motion model.
    offsets, deviations : numpy.ndarray
        A row for each sensor: its offsets of elevation and bearing where it looks, in radians,
        and of its clock, in seconds, each as reported less true; and their standard deviations.
    """

    associations: AssociationSet
    tracks: dict[HingeAssociation, Track]
    offsets: np.ndarray
    deviations: np.ndarray


class MultiSensorHingeAssociator(Upgradable, TrackToTrackAssociator):
    """Groups the angle tracks of two or more passive sensors, and triangulates the groups.

    A group has at most one track of a sensor at a time. Under the ``'likelihood'`` method its
    tracks must agree in pairs on the hinge angle, and in threes on the range. Under the paper's
    methods, each two sensors are paired alone and the pairs are joined, best first.

    Pointing and clock offsets can be estimated together with the groups. They are relative to the
    first sensor, on whose clock all the times that are returned then lie.
    """

    associator: HingeAngleAssociator = Property(
        default_factory=HingeAngleAssociator,
        doc="Says how tracks are read and how pairs are tested. Default is its own defaults.",
    )
    max_bias: float = Property(
        default=0.0,
        doc="Largest pointing offset between two sensors to search for, in radians. Default 0, "
        "which trusts the pointing.",
    )
    max_clock_offset: float = Property(
        default=0.0,
        doc="Largest offset between two sensors' clocks to search for, in seconds. Default 0, "
        "which trusts the clocks.",
    )
    calibrate: bool = Property(
        default=False,
        doc="Estimate each sensor's noise, in place of the size of the tracks' covariances, and "
        "any offsets that the tracks show. A limit of 0 above then means the usual one: 1° or 30 "
        "times the noise, and 20 s. Times are on the middle one of the clocks. Default false.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_type(self, "associator", HingeAngleAssociator)
        check_number(self, "max_bias", at_least=0, at_most=0.2)
        check_number(self, "max_clock_offset", at_least=0)
        check_flag(self, "calibrate")

    def associate_tracks(self, *tracks_sets: Collection[Track]) -> AssociationSet:
        """Group the tracks of several sensors.

        Parameters
        ----------
        *tracks_sets : set of :class:`~.Track`
            The angle tracks of each sensor. They are not changed.

        Returns
        -------
        :class:`~.AssociationSet`
            A :class:`~.HingeAssociation` for each group of two or more tracks.
        """
        solved = self._solve(tracks_sets)
        return _as_set(self._groups(*solved).values() if solved else ())

    def fuse_tracks(self, *tracks_sets: Collection[Track]) -> Fusion:
        """Group the tracks of several sensors, and make a 3-D track of each group.

        Parameters
        ----------
        *tracks_sets : set of :class:`~.Track`
            The angle tracks of each sensor. They are not changed.

        Returns
        -------
        :class:`~.Fusion`
            The groups, their 3-D tracks and the sensors' offsets.
        """
        if (solved := self._solve(tracks_sets)) is None:
            return Fusion(AssociationSet(), {}, *np.zeros((2, len(tracks_sets), 3)))
        scene, network = solved
        groups, points = self._groups(scene, network), triangulate(network.rays, network.label)
        tracks = {
            groups[points.group[rows[0]]]: Track(
                [
                    GaussianState(
                        points.position[row], points.covariance[row], scene.timestamp(at)
                    )
                    for row, at in zip(rows, points.time[rows])
                ]
            )
            for rows in split_by(points.group)
        }
        return Fusion(_as_set(groups.values()), tracks, network.offsets, network.deviations)

    def _solve(self, tracks_sets: Sequence[Collection[Track]]) -> tuple[Scene, Network] | None:
        if (scene := self.associator._scene(tracks_sets)) is None:
            return None
        limits = self.max_bias, self.max_clock_offset
        rays, rule = scene.rays, self.associator._rule
        if self.calibrate:
            found = calibrate(
                rays,
                len(tracks_sets),
                limits[0] or None,
                limits[1] or USUAL_CLOCK_OFFSET,
                lambda: None,
            )
            noise = (
                found.noise.allowed
                if found.noise.settled
                else np.resize(rays.sigma, len(tracks_sets))
            )
            if not found.noise.settled:
                warnings.warn(
                    "Too few tracks plainly meet to settle the noise, so their own covariances "
                    "are used.",
                    stacklevel=3,
                )
            network = solve_calibrated(rays, rule, found, noise)
        else:
            network = solve(rays, len(tracks_sets), rule, *limits)
        names = [str(number + 1) for number in range(len(tracks_sets))]
        cure = "if a clock is off, raise max_clock_offset"
        for note in geometry_notes(network.rays, network.pairs, names, cure):
            warnings.warn(note, stacklevel=3)
        return scene, network

    def _groups(self, scene: Scene, network: Network) -> dict[int, HingeAssociation]:
        label, rule = network.label[network.pairs.one], self.associator._rule
        return {
            label[rows[0]]: _association(scene, network.pairs.take(rows), rule)
            for rows in split_by(label)
        }
