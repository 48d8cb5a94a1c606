"""A whole recording's detections, from which scans are cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .arrays import Array
from .geometry import Geometry, Spherical
from .scan import Scan
from .sensors import Sensors


@dataclass
class Recording:
    """R detections, in order of scan. A detection's label in its scan is its index here."""

    #: (R, m) and (R,)
    values: Array
    times: Array
    #: (S + 1,) Where each scan starts, and (S,) its time.
    bounds: Array
    scan_times: Array
    #: The kinds of measurement, and (R,) each detection's.
    geometries: list[Geometry]
    kind: Array
    #: (R, m, m) if each detection has its own noise; else there is one for each kind.
    noise: Array
    own_noise: bool
    #: (R,) Of two detections that are the same in all else, the lower goes first.
    rank: Array
    #: (R, d) Where a sensor that measures angles stood, if not at its geometry's origin.
    places: Array | None = None
    #: (R, r) As in :class:`.Scan`.
    sources: Array | None = None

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
        return (
            geometry.moved(place) if len(place) and isinstance(geometry, Spherical) else geometry
        )

    def scans(self) -> Iterator[Scan]:
        """Each scan, with its detections in an order that depends only on their values."""
        for (start, stop), time in zip(pairwise(self.bounds.tolist()), self.scan_times.tolist()):
            labels = np.arange(start, stop)
            sensors, rank = self.sensors_of(labels), self.rank[start:stop]
            values = self.values[start:stop, : sensors.width]
            sources = None if self.sources is None else self.sources[start:stop]
            scan = Scan(time, values, self.times[start:stop], sensors, labels, sources)
            yield scan.ordered(rank.__getitem__)
