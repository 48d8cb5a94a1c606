"""Cut several sensors' detections into scans of one sensor each, in order of time."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .assignment import run_starts
from .estimates import NEVER


class Turns(NamedTuple):
    """T runs of detections, each of one sensor and one period."""

    #: (T + 1,) Where each starts.
    bounds: Array
    #: (T,) As in :class:`.Scan`.
    time: Array
    sensor: Array
    opened: Array


def take_turns(times: Array, sensor: Array, period: Array) -> Turns:
    """The runs of detections (R,) that are sorted by time and then by sensor.

    A sensor's detections of one `period` are one scan. Where another sensor's come among them,
    the scan is cut into parts, so that no track goes back in time. Only its last part can miss.
    """
    starts = np.flatnonzero(np.r_[True, (period[1:] != period[:-1]) | (sensor[1:] != sensor[:-1])])
    bounds = np.append(starts, len(times))
    whole = np.column_stack([period[starts], sensor[starts]])
    order = np.lexsort(whole.T[::-1])
    firsts = run_starts(whole[order])
    opened = np.full(len(starts), NEVER)
    lasts = np.append(firsts[1:], len(order)) - 1
    opened[order[lasts]] = times[starts[order[firsts]]]
    return Turns(bounds, times[bounds[1:] - 1], sensor[starts], opened)
