"""Tell which sensor made each of Stone Soup's detections."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.detection import Detection

from .._errors import InputError

MAX_SENSORS = 100
#: So many of the places at which sensors have stood are remembered.
_MOST_PLACES = 2000

#: A model's class and noise, and its position.
_Pose = tuple[Hashable, tuple[float, ...]]


def _pose(model: MeasurementModel) -> _Pose:
    noise = np.asarray(model.covar(), float).tobytes() if hasattr(model, "covar") else b""
    place = np.asarray(getattr(model, "translation_offset", ()), float).ravel()
    return (type(model).__name__, noise), tuple(place.tolist())


def key_of(detection: Detection) -> Hashable:
    """The name in a detection's metadata, or else what its model says of its sensor."""
    name = (detection.metadata or {}).get("sensor")
    return _pose(detection.measurement_model) if name is None else str(name)


@dataclass
class SensorNames:
    """A number for each sensor, from 0.

    One without a name is known by its model's class, noise and position. A model like a known
    one at a new position is that sensor after a move, unless that sensor has been seen to stay
    put or is in the same scan.
    """

    numbers: dict[Hashable, int] = field(default_factory=dict)
    #: Each sensor's latest key, and whether it has had that key twice.
    latest: list[tuple[Hashable, bool]] = field(default_factory=list)

    def copy(self) -> "SensorNames":
        """An independent copy."""
        return replace(self, numbers=dict(self.numbers), latest=list(self.latest))

    def register(self, keys: Iterable[Hashable]) -> dict[Hashable, int]:
        """The number for each of one scan's keys."""
        found: dict[Hashable, int] = {}
        ordered = sorted(keys, key=lambda key: (key not in self.numbers, repr(key)))
        for key in ordered:
            number = self.numbers.get(key)
            again = number is not None and self.latest[number][0] == key
            if not again and number is None:
                number = self._mover(key, set(found.values()))
            elif not again:
                number = None  # It is back where it was, so it was two sensors all along.
            if number is None:
                number = self._new()
            self.numbers[key] = found[key] = number
            self.latest[number] = key, again
        if len(self.numbers) > _MOST_PLACES:
            self.numbers = {key: number for number, (key, _) in enumerate(self.latest)}
        return found

    def _mover(self, key: Hashable, present: set[int]) -> int | None:
        if not isinstance(key, tuple):
            return None
        rivals = [
            (float(np.linalg.norm(np.subtract(last[1], key[1]))), number)
            for number, (last, _) in enumerate(self.latest)
            if isinstance(last, tuple)
            and last[0] == key[0]
            and len(last[1]) == len(key[1])
            and number not in present
            and not self.latest[number][1]
        ]
        return min(rivals)[1] if rivals else None

    def _new(self) -> int:
        if len(self.latest) == MAX_SENSORS:
            raise InputError(
                f"The detections seem to come from more than {MAX_SENSORS} sensors. Give each its "
                'sensor\'s name as metadata["sensor"]'
            )
        self.latest.append((None, False))
        return len(self.latest) - 1
