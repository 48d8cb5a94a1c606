"""A whole recording of Stone Soup's detections for the linker, and its lines as states."""

import warnings
from collections.abc import Sequence
from datetime import datetime, tzinfo
from itertools import repeat
from typing import NamedTuple

import numpy as np
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleProbabilityHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import GaussianState

from .._errors import InputError
from ..engine.arrays import Array
from ..engine.life.starting import FromMeasurement
from ..engine.link.method import Linking
from ..engine.link.observations import Observations
from ..engine.link.states import gaussians
from . import clock, internals, results
from .reading import pick, read_scan


class Layout(NamedTuple):
    """The size of the state, and where its position is."""

    ndim: int
    position: list[int]

    @classmethod
    def of(cls, models: set[MeasurementModel | None]) -> "Layout":
        """That of the model which maps most."""
        if not all(hasattr(each, "mapping") for each in models):
            raise InputError(
                "LinkTracker needs a measurement_model with a mapping, on each detection or on "
                "the tracker"
            )
        widest = max(filter(None, models), key=lambda each: (len(each.mapping), each.ndim_state))
        if len(widest.mapping) > 3:
            raise InputError("LinkTracker takes positions, and a model maps over three dimensions")
        return cls(widest.ndim_state, list(map(int, widest.mapping)))


def observe(
    scans: Sequence[tuple[datetime, set[Detection]]],
    model: MeasurementModel | None,
    layout: Layout,
    class_key: str | None,
) -> tuple[list[Detection], Observations]:
    """The detections that give a position, and the same as arrays.

    Each one's lever is the variance that its model gives that position.
    """
    starter = FromMeasurement(np.zeros(layout.ndim), -np.eye(layout.ndim), True)
    detections: list[Detection] = []
    parts, claimed = [], 0
    for time, own in scans:
        if not own:
            continue
        scan = read_scan(own, time, model, layout.ndim, True)
        layer = starter.start(scan, np.arange(len(scan)))
        if len(layer.column) < len(scan):
            warnings.warn("LinkTracker leaves out detections that give no position.", stacklevel=2)
        kept, none = scan.labels[layer.column].tolist(), np.zeros((len(layer.column), 2), int)
        variance = layer.estimates.covar.diagonal(0, 1, 2)[:, layout.position]
        place = np.where(variance < 0, np.nan, layer.estimates.mean[:, layout.position])
        lever = np.stack([variance.clip(0), 0 * variance], axis=1)
        claims = none[:, :1] if scan.sources is None else scan.sources[layer.column]
        claims, claimed = (claims + claimed) * (claims > 0), claimed + claims.max(initial=0)
        group = scan.sensors.group[layer.column]
        rank = np.argsort(np.lexsort(np.array([e.origin[:2] for e in scan.sensors.geometries]).T))
        parts.append(
            Observations(
                len(detections) + np.arange(len(kept)), layer.estimates.time, none[:, 0],
                rank[group], place, none[:, 0], none, lever, None, claims,
            )
        )  # fmt: skip
        detections += kept
    seen = Observations.join(parts)
    seen.claims = seen.claims if claimed else None
    named = _codes(detections, "sensor")
    seen.sensor = np.where(named > 0, named - 1, named.max(initial=0) + seen.sensor)
    seen.source = np.column_stack([seen.sensor, seen.sensor])
    seen.category = _codes(detections, class_key)
    keys = np.column_stack([seen.time, seen.sensor])
    seen.turn = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return detections, seen


def _codes(detections: list[Detection], key: str | None) -> Array:
    """A number from 1 for each value of some metadata, and 0 where there is none."""
    values = [(each or {}).get(key) for each in internals.read(detections, "metadata")]
    texts = ["" if each is None or each != each else str(each) for each in values]
    return np.unique(["", *texts], return_inverse=True)[1][1:]


def states_of(
    linking: Linking, detections: list[Detection], layout: Layout, zone: tzinfo | None
) -> list[GaussianState]:
    """A state for each line. An axis's velocity follows its position, if the state has room."""
    lines, count = linking.lines, len(linking.lines.time)
    found = gaussians(linking.states, lines.time, slice(None))
    spare = set(range(layout.ndim)).difference(layout.position)
    pairs = [
        (2 * axis + rate, index + rate)
        for axis, index in enumerate(layout.position)
        for rate in (0, 1)
        if not rate or index + 1 in spare
    ]
    own, theirs = np.array(pairs).T
    mean, covar = np.zeros((count, layout.ndim)), np.zeros((count, layout.ndim, layout.ndim))
    mean[:, theirs] = found.mean[:, own]
    covar[:, theirs[:, None], theirs] = found.covar[:, own[:, None], own]

    hit, missed = (lines.label >= 0).nonzero()[0], (lines.label < 0).nonzero()[0]
    reasons = internals.make(
        SingleProbabilityHypothesis,
        len(hit),
        prediction=repeat(None),
        measurement=pick(detections, lines.label[hit]),
        probability=np.nan_to_num(lines.confidence[hit], nan=1).tolist(),
    )
    times = [clock.stamp(each, zone) for each in lines.time[missed].tolist()]
    states = [
        *results.updates(mean[hit], covar[hit], reasons),
        *results.gaussians(GaussianStatePrediction, mean[missed], covar[missed], times),
    ]
    return pick(states, np.argsort(np.r_[hit, missed]))
