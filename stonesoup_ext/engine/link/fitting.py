"""Fit the linker's motion model to tracks, which are cut into short pieces."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..arrays import Array
from .motion import Axis, Motion, places_in_tracks
from .points import Points

_PIECE, _MOST_PIECES = 16, 250
#: The factors on a piece's push and drift among which it chooses.
_AGILITIES = 10.0 ** np.arange(-6, 7)


class Pieces(NamedTuple):
    """P pieces of up to S detections, as grids (S, P, ...), and which steps are real."""

    place: Array
    gaps: Array
    source: Array
    lever: Array
    valid: Array

    @classmethod
    def of(cls, points: Points, rows: Array, starts: Array, lengths: Array) -> "Pieces":
        """Those that start at some places in `rows`."""
        steps = np.arange(max(lengths.max(), 2))[:, None]
        grid = rows[starts + np.minimum(steps, lengths - 1)]
        live = np.ptp(points.place[grid], axis=(0, 1)) > 0
        live |= not live.any()
        gaps = np.diff(points.time[grid], axis=0)[..., None]
        place, lever = points.place[grid][..., live], points.lever[grid][..., live]
        return cls(place, gaps, points.source[grid], lever, (steps < lengths)[1:])

    def misses(self, trials: Array, agility: Array, floor: float) -> tuple[Array, Array]:
        """Each step's squared miss over its variance (S - 1, T, P), and that variance's log.

        The T `trials` are values of a :class:`.Motion`. `agility` is (T or 1, P or 1).
        """
        push, drift, speed = trials[:, :3].T[..., None, None]
        push, drift = push * agility[..., None], drift * agility[..., None]
        noise = np.einsum("tspk,spkd->stpd", trials[:, 3:][:, self.source], self.lever)
        first = self.place[0]
        state, sizes, spreads = (
            Axis(first, 0 * first, noise[0], 0 * speed, speed + 0 * push),
            [],
            [],
        )
        for seen, variance, gap in zip(self.place[1:], noise[1:], self.gaps):
            state = state.predicted(gap, push, drift)
            miss, total = seen - state.x, state.xx + variance
            sizes.append(((miss**2 + floor) / total).sum(axis=2))
            spreads.append(np.log(total).sum(axis=2))
            state = state.updated(miss, variance)
        return np.array(sizes) * self.valid[:, None], np.array(spreads) * self.valid[:, None]

    def cost(self, size: Array, spread: Array, tails: float) -> Array:
        """Twice the negative log likelihood (T, P) under Student's t, up to a constant."""
        return np.asarray(((tails + self.place.shape[2]) * np.log1p(size / tails) + spread).sum(0))


def _cut(track: Array) -> tuple[Array, Array]:
    """The start and length of each piece. A track's last takes in a short remainder."""
    place = places_in_tracks(track)
    left = np.bincount(track)[track] - place
    starts = ((place == 0) | ((place % _PIECE == 0) & (left > 3))).nonzero()[0]
    return starts, np.diff(starts, append=len(track))


def fit(
    start: Motion,
    points: Points,
    rows: Array,
    track: Array,
    floor: float,
    tails: float = 6.0,
    agility: Array | None = None,
) -> Motion:
    """The likeliest motion for tracks: `rows` (K,) of points, by `track` (K,) and then time.

    Misses follow a Student's t with `tails` degrees of freedom, so that a wild one has little
    sway, and none counts as less than `floor`. With nothing given and no `agility` (K,), each
    piece has a scale of its own, so that ships at rest and under way both count. The result then
    has the scale of the median piece.
    """
    starts, lengths = _cut(track)
    chosen = (lengths >= min(lengths.max(), 6)).nonzero()[0]
    chosen = chosen[:: -(-len(chosen) // _MOST_PIECES)]
    pieces = Pieces.of(points, rows, starts[chosen], lengths[chosen])
    own_scales = agility is None and not len(start.given)
    factors = np.ones((1, 1)) if agility is None else agility[starts[chosen]][None]
    count, freedom = pieces.valid.sum(axis=0), pieces.place.shape[2]

    def costs(trials: Array) -> Array:
        size, spread = pieces.misses(trials, factors, floor)
        scale = size.sum(axis=0) / count / freedom if own_scales else 1.0
        for _ in range(3 * own_scales):
            scale = (
                ((tails + freedom) / (tails + size / scale) * size).sum(axis=0) / count / freedom
            )
        cost = pieces.cost(size / scale, spread, tails) + freedom * count * np.log(scale)
        return np.asarray(cost.sum(axis=1) / count.sum())

    first, sources = start.values(), np.unique(pieces.source[pieces.lever.any(axis=3)])
    free = np.setdiff1d(np.r_[:3, 3 + sources], start.given)
    nudges = np.vstack([np.zeros(len(free)), 1e-4 * np.eye(len(free))])

    def trials_at(logs: Array) -> Array:
        trials = np.tile(first, (len(logs), 1))
        trials[:, free] *= np.exp(logs)
        return trials

    def cost_and_slope(logs: Array) -> tuple[float, Array]:
        # The slight pull keeps a value that the tracks say nothing of where it was.
        cost = costs(trials_at(logs + nudges)) + 1e-5 * ((logs + nudges) ** 2).sum(axis=1)
        return cost[0], (cost[1:] - cost[0]) / 1e-4

    logs = np.zeros(len(free))
    if len(free):
        bounds, options = [(-12, 12)] * len(free), {"maxfun": 40, "ftol": 1e-5}
        logs = minimize(cost_and_slope, logs, jac=True, bounds=bounds, options=options).x
    best = trials_at(logs[None])
    if own_scales:
        size = pieces.misses(best, factors, floor)[0]
        best *= np.median(size[:, 0].sum(axis=0) / count) / freedom
    fitted = free[free >= 3]
    best[0, fitted] = np.maximum(best[0, fitted], floor * 1e-3)
    return start.with_values(best[0])


def agilities(motion: Motion, points: Points, rows: Array, track: Array, floor: float) -> Array:
    """The factor (K,) on the push and drift that suits each piece, given how common each is."""
    starts, lengths = _cut(track)
    trials, costs = np.tile(motion.values(), (len(_AGILITIES), 1)), []
    for first in range(0, len(starts), 500):
        pieces = Pieces.of(points, rows, starts[first : first + 500], lengths[first : first + 500])
        costs.append(pieces.cost(*pieces.misses(trials, _AGILITIES[:, None], floor), 20.0))
    cost = np.hstack(costs)
    likelihood = np.exp((cost.min(axis=0) - cost) / 2) + 1e-300
    prior = np.exp(-np.abs(np.log10(_AGILITIES)))[:, None]
    belief = likelihood * prior
    for _ in range(30):
        share = (belief / belief.sum(axis=0)).sum(axis=1, keepdims=True)
        belief = likelihood * (share + prior)
    return np.asarray(_AGILITIES[belief.argmax(axis=0)].repeat(lengths))


def fit_for_states(
    start: Motion, points: Points, rows: Array, track: Array, floor: float
) -> tuple[Motion, Array]:
    """A motion whose noise all tracks share, and the agility (K,) of each detection's piece."""
    if 0 in start.given:
        return fit(start, points, rows, track, floor, 20.0), np.ones(len(rows))
    every = max(1, len(rows) // (2 * _PIECE * _MOST_PIECES))
    some = np.unique(track, return_inverse=True)[1] % every == 0
    # A noise that has fallen to nothing could not rise again.
    values = start.values()
    free = np.setdiff1d(np.arange(3, len(values)), start.given)
    values[free] = np.maximum(values[free], 1e3 * floor)
    motion = start.with_values(values)
    for _ in range(3):
        agility = agilities(motion, points, rows[some], track[some], floor)
        motion = fit(motion, points, rows[some], track[some], floor, 20.0, agility)
    return motion, agilities(motion, points, rows, track, floor)
