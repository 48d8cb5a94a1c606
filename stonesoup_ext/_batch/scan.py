"""One scan's detections as arrays, checked and in an order that depends only on their values."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np
from stonesoup.types.detection import Detection, MissedDetection

from .._errors import InputError
from ..engine.arrays import Array
from ..engine.assignment import run_starts
from .gaussians import canonical_order, seconds_before
from .geometry import geometry_key
from .objects import read, states_of
from .sensors import Sensors


class Scan:
    """M detections.

    Attributes
    ----------
    detections : list of Detection
    values : (M, m)
    offset : (M,)
        How many seconds after the scan's time each detection was made; usually zero or less.
    simultaneous : bool
        Whether all of those are zero.
    original : (M,) of int
        The first detection with the same value, time and model as each; usually itself.
    sensors : Sensors
    """

    def __init__(
        self, detections: Iterable[Any], time: datetime, default_model: Any, ndim_state: int
    ) -> None:
        given = list(detections)
        self.time, self.ndim_state = time, ndim_state
        for kind in set(map(type, given)):
            if not issubclass(kind, Detection) or issubclass(kind, MissedDetection):
                raise InputError(f"A scan must hold Detection objects, not a {kind.__name__}")
        models = [model or default_model for model in read(given, "measurement_model")]
        self.sensors = Sensors(models, ndim_state)
        values = self.sensors.stack(read(given, "state_vector"))
        offset = -seconds_before(time, read(given, "timestamp"))
        if not np.isfinite(values).all():
            bad = given[np.isfinite(values).all(axis=1).argmin()]
            raise InputError(
                f"The detection at {bad.timestamp} has NaN or infinity in its state vector: "
                f"{np.asarray(bad.state_vector, float).ravel().tolist()}"
            )

        def tie_break(row: int) -> tuple[Any, ...]:
            noise = self.sensors.noise[row].tolist()
            return offset[row], noise, repr(geometry_key(models[row])), repr(given[row].metadata)

        order = canonical_order(values, tie_break)
        self.sensors.select(order)
        self.detections = [given[row] for row in order.tolist()]
        self.values = values.take(order, axis=0)
        self.offset = offset[order]
        self.simultaneous = not offset.any()
        self.original = np.arange(len(given))
        if (self.values[1:, 0] == self.values[:-1, 0]).any():
            noise = self.sensors.noise.reshape(len(given), -1)
            starts = run_starts(
                np.column_stack([self.values, self.offset, noise, self.sensors.group])
            )
            self.original = np.repeat(starts, np.diff(starts, append=len(given)))

    def copies(self, taken: Iterable[Any]) -> set[Any]:
        """The detections that are exact copies of any among `taken`."""
        if not len(self) or len(run_starts(self.original)) == len(self):
            return set()
        first = dict(zip(self.detections, self.original.tolist()))
        spent = {first[each] for each in taken}
        return {each for each, original in first.items() if original in spent}

    def __len__(self) -> int:
        return len(self.detections)

    def pick(self, columns: Array) -> list[Any]:
        """The detections at some indices."""
        return list(map(self.detections.__getitem__, columns.tolist()))

    def times(self, columns: Array) -> list[datetime]:
        """The timestamps of the detections at some indices."""
        if self.simultaneous:
            return [self.time] * len(columns)
        return [each.timestamp for each in self.pick(columns)]


def sources_of(detection: Any) -> Sequence[Any]:
    """The measurements behind a detection, as its ``sources`` metadata lists them."""
    sources = (detection._property_metadata or {}).get("sources")
    if isinstance(sources, (set, frozenset)):
        return sorted(sources, key=repr)
    # Anything else under this name, such as a file's column of text, is not ours to read.
    return sources if isinstance(sources, (tuple, list)) else ()


def missed_sensors(
    tracks: Sequence[Any], rows: Array, default: Any, scan: Scan
) -> tuple[Array, Sensors]:
    """The model by which each track would have been seen, for methods that weigh a miss.

    That is the model of its last detection, else the default, else that of one in the scan.
    `rows` number the tracks; those for which there is a model are returned with the models.
    """
    spare = default or (scan.detections[0].measurement_model if len(scan) else None)
    models = []
    for track in tracks:
        recent = islice(reversed(states_of(track)), 32)
        taken = (
            getattr(getattr(each, "hypothesis", None), "measurement", None) for each in recent
        )
        last = next(filter(None, taken), None)
        models.append(getattr(last, "measurement_model", None) or spare)
    known = np.array([model is not None for model in models], bool)
    return rows[known], Sensors(list(filter(None, models)), scan.ndim_state)
