"""A whole recording's detections, from which scans are cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .arrays import Array
from .geometry import Geometry
from .scan import Scan
from .sensors import Sensors
from .turns import Turns


@dataclass
class Recording:
    """R detections, in order of scan. A detection's label in its scan is its index here."""

    #: (R, m) and (R,)
    values: Array
    times: Array
    turns: Turns
    #: The kinds of measurement, and (R,) each detection's.
    geometries: list[Geometry]
    kind: Array
    #: (R, m, m) if each detection has its own noise; else there is one for each kind.
    noise: Array
    own_noise: bool
    #: (R,) Of two detections that are the same in all else, the lower goes first.
    rank: Array
    #: (R, 6) The position and velocity of each sensor, if those are not its geometry's.
    places: Array | None = None
    #: (R, r) and (R,), as in :class:`.Scan`.
    sources: Array | None = None
    categories: Array | None = None

    def sensors_of(self, labels: Array) -> Sensors:
        """The sensors that made some detections."""
        kind = self.kind[labels].astype(np.intp)
        noise = self.noise.take(labels if self.own_noise else kind, axis=0)
        if not len(labels) or (self.places is None and len(self.geometries) == 1):
            return Sensors(self.geometries[:1], kind, noise)
        keys = (
            kind[:, None] if self.places is None else np.column_stack([kind, self.places[labels]])
        )
        if (keys == keys[0]).all():
            keys, group = keys[:1], np.zeros(len(kind), np.intp)
        else:
            keys, group = np.unique(keys, axis=0, return_inverse=True)
        geometries = [self._geometry(int(key[0]), key[1:]) for key in keys]
        width = max(each.ndim for each in geometries)
        return Sensors(geometries, group.ravel(), noise[:, :width, :width])

    def _geometry(self, kind: int, place: Array) -> Geometry:
        geometry = self.geometries[kind]
        return geometry.moved(place[:3], place[3:]) if len(place) else geometry

    def scans(self) -> Iterator[Scan]:
        """Each scan, with its detections in an order that depends only on their values."""
        bounds, *columns = (each.tolist() for each in self.turns)
        for (start, stop), time, sensor, opened in zip(pairwise(bounds), *columns):
            labels, part = np.arange(start, stop), slice(start, stop)
            sensors = self.sensors_of(labels)
            scan = Scan(
                time,
                self.values[part, : sensors.width],
                self.times[part],
                sensors,
                labels,
                None if self.sources is None else self.sources[part],
                None if self.categories is None else self.categories[part],
                sensor,
                opened,
            )
            yield scan.ordered(self.rank[part].__getitem__) if len(scan) > 1 else scan
