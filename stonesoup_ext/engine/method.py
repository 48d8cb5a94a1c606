"""What every scan-by-scan method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, Arrays
from .estimates import Estimates, Past
from .forecast import Admit, Filter, Forecast
from .links import Links
from .scan import Scan
from .sensors import Sensors

#: For some tracks (K,): the places in K of those whose sensor is known, and those sensors.
LastSensors = Callable[[Array], tuple[Array, Sensors]]


@dataclass
class Tracks:
    """N tracks, as a method sees them before a scan."""

    estimates: Estimates
    #: What the method remembers of them: a record of its own type, or `None`. It is not changed.
    memory: Any
    #: By what each would have been seen, for a method that weighs a miss.
    last_sensors: LastSensors
    admit: Admit | None = None
    #: Whether the step must also say all that Stone Soup's hypotheses do.
    in_full: bool = True


@dataclass
class Step:
    """What a scan makes of N tracks."""

    #: Each track's new state.
    estimates: Estimates
    #: The tracks that took a detection, in order, and a distance for each.
    links: Links
    distance: Array
    miss_distance: float
    #: (M,) The detections that may start no track.
    used: Array
    memory: Arrays | None

    def columns(self) -> Array:
        """The detection (N,) that each track took, or -1."""
        columns = np.full(len(self.estimates), -1)
        columns[self.links.row] = self.links.column
        return columns


class Method(ABC):
    """Associates and updates all tracks at once. It holds settings, and no state."""

    filter: Filter
    #: The type of what it remembers of each track from scan to scan.
    memory_type: type[Arrays] | None = None
    #: If not zero, its memory is the :class:`.Past` of so many states.
    lookback = 0
    #: Whether it reads :attr:`.Scan.sources`.
    uses_sources = False

    def start(self, estimates: Estimates) -> Arrays | None:
        """Its memory of tracks that it has not seen before."""
        return None

    def can_resume(self, memory: Any) -> bool:
        """Whether a memory, which other settings may have made, suits these."""
        return type(memory) is self.memory_type

    @abstractmethod
    def step(self, tracks: Tracks, scan: Scan) -> Step:
        """Take one scan."""

    def forecast(self, tracks: Tracks, scan: Scan) -> Forecast:
        """The tracks, facing a scan."""
        return Forecast(tracks.estimates, self.filter, scan, tracks.admit)

    def blank_past(self, count: int) -> Past:
        """Room for the past that it wants of so many tracks."""
        return Past.empty(count, self.lookback, self.filter.motion.ndim)
