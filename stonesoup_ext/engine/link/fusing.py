"""Join the tracks that several sensors have made of one target.

Sensors often disagree by more than their noise, as when each sees another part of a ship. Each
one's detections then link better among themselves than with the other's.
"""

import numpy as np

from ..arrays import Array
from .candidates import nearby
from .linker import Linked
from .points import Points, background, ball

#: Two tracks must run together for so many detections, and may share this part of their turns.
_TOGETHER, _SHARED = 4, 0.1
#: And fewer than this many detections of a cycle may be expected so near by chance.
_CHANCE = 0.05


def fused(linked: Linked, points: Points, sensor: Array) -> Linked:
    """The tracks, with those joined that run side by side and are not seen at once."""
    rows, track, confidence, model = linked
    owner = np.full(len(points), -1)
    owner[rows], held = track, np.sort(rows)
    keys = [np.zeros(0, np.intp)]
    for each in np.unique(sensor[rows]):
        own = sensor[held] == each
        one, two = nearby(points, held[~own], held[own], None, 1, model.reach, 1, 1)
        one, two = np.sort(owner[[one, two]], axis=0)
        keys.append((one * len(points) + two)[one != two])
    pairs, votes = np.unique(np.concatenate(keys), return_counts=True)
    pairs = pairs[np.argsort(-votes, kind="stable")][: np.count_nonzero(votes >= _TOGETHER)]
    if not len(pairs):
        return linked

    density = model.cycle * background(points.place, points.place, model.cycle, model.dimensions)
    starts = np.flatnonzero(np.diff(track, prepend=-1))
    members = dict(zip(track[starts].tolist(), np.split(rows, starts[1:])))
    into, sure = {each: each for each in members}, np.full(len(points), np.nan)
    sure[rows] = confidence
    for first, second in zip(*(each.tolist() for each in np.divmod(pairs, len(points)))):
        while (first, second) != (into[first], into[second]):
            first, second = into[first], into[second]
        if first == second:
            continue
        first, second = sorted([first, second], key=lambda each: -len(members[each]))
        long, short = members[first], members[second]
        apart = _apart(points, long, short)
        chance = density[short].mean() * ball(model.dimensions) * apart**model.dimensions
        if chance < _CHANCE:
            sure[[long[0], short[0]]] = 1 - chance
            members[first] = np.union1d(
                long, short[~np.isin(points.turn[short], points.turn[long])]
            )
            into[second] = first
            del members[second]
    rows = np.concatenate(list(members.values()))
    track = np.repeat(list(members), [len(each) for each in members.values()])
    return Linked(rows, track, sure[rows], model)


def _apart(points: Points, long: Array, short: Array) -> float:
    """How far apart two tracks mostly keep; infinite if they cannot be of one target."""
    time, classes = points.time, points.category[np.r_[long, short]]
    during = short[(time[short] >= time[long[0]]) & (time[short] <= time[long[-1]])]
    if (
        len(during) < _TOGETHER
        or np.isin(points.turn[during], points.turn[long]).mean() > _SHARED
        or len(np.unique(classes[classes > 0])) > 1
    ):
        return np.inf
    there = np.column_stack([np.interp(time[during], time[long], x) for x in points.place[long].T])
    return float(np.quantile(np.linalg.norm(points.place[during] - there, axis=1), 0.9))
