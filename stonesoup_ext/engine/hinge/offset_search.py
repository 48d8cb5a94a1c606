"""A search for the offsets between two sensors, with no pair of tracks known.

Every pair of tracks that could match under some offsets is reduced to three linear equations in
them. Taking one pair as true narrows the offsets, which picks out further pairs, and so on. The
start that explains the most wins. The clock is linearised afresh in each cell of a grid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .offsets import CLOCK, OFFSETS, prior_spread, sensitivity
from .rays import SAME_TIME, Rays, batches, dot, sum_by, unit
from .screen import near_pairs
from .statistic import OUTLIER, SAME_OBJECT, common_instants, threshold, trend, whiten

#: Instants that the search of two sensors may compare, roughly; it thins its work to fit.
_EFFORT = 600_000
_CELLS_A_TRACK = 12
_MOST_CELLS = 240
_SEEDS = 200
_GROWN = 8
#: Added to each pair's evidence, so that a hypothesis can grow while the offsets are still vague.
_HOPE = 4.0


class _Equations(NamedTuple):
    """For C candidate pairs: ``value + slope @ unknown`` is unit noise if the pair is true."""

    one: Array  # (C,)
    two: Array
    value: Array  # (C, 3)
    slope: Array  # (C, 3, U), for unknowns in units of their prior spread
    worth: Array  # (C,) the evidence for a perfect fit
    cell: Array  # (C,) the clock offset about which the equations hold

    def take(self, rows: Array) -> "_Equations":
        return _Equations(*(field[rows] for field in self))


def search_offsets(
    rays: Rays, max_bias: float, max_clock: float
) -> tuple[Array, Array, Array] | None:
    """The likeliest offsets (2, 5) of sensors 0 and 1, and the pairs of tracks that show them."""
    ones, twos = rays.tracks_of(0), rays.tracks_of(1)
    cells, width = _clock_cells(rays, ones, twos, max_clock)
    motion = sensitivity(rays)
    speed = np.maximum.reduceat(np.linalg.norm(motion[:, CLOCK], axis=1), rays.first)
    slack = 1.5 * max_bias + speed * width
    # Few tracks of one sensor suffice, so long as all of the other's are there to be matched.
    effort = _EFFORT / max(len(cells), 1)
    rivals = max(rays.overlap(ones[:: len(ones) // 50 + 1, None], twos).sum(axis=1).mean(), 1)
    chosen = _telling_tracks(rays, ones, int(np.clip(effort / rivals / 24, 12, 100)))
    most = int(np.clip(effort / rivals / len(chosen), 8, 100))

    scale = prior_spread(np.array([True, False]), max_bias, max_clock).ravel()
    parts = []
    for track, cell in _shifts(rays, chosen, twos, cells):
        # Each cell has its own copy of the second sensor's tracks, so that one pass tries many.
        tracks, shift = np.r_[chosen, track], np.r_[np.zeros(len(chosen)), cell]
        (moved, rows), first = rays.copies(tracks, shift), len(chosen)
        one, two = near_pairs(
            moved, np.arange(first), np.arange(first, len(tracks)), slack[tracks]
        )
        moving = motion[rows]
        for part in batches(np.full(len(one), most)) if len(one) else ():
            pair = one[part], two[part]
            found = _equations(moved, *pair, moving, scale, shift[two[part]], width, most)
            parts.append(found._replace(one=tracks[found.one], two=tracks[found.two]))
    if not any(len(part.one) for part in parts):
        return None
    equations = _Equations(*(np.concatenate(field) for field in zip(*parts)))
    best = equations.take(_best_hypothesis(equations, scale[-1], width))
    return (_posterior(best)[0] * scale).reshape(2, OFFSETS), best.one, best.two


def _shifts(rays: Rays, ones: Array, twos: Array, cells: Array) -> Iterator[tuple[Array, Array]]:
    """In batches, each of `twos` with each clock offset under which it overlaps any of `ones`."""
    start, end = rays.start[twos] - cells[:, None], rays.end[twos] - cells[:, None]
    begun = np.sort(rays.start[ones]).searchsorted(end + 2 * SAME_TIME)
    cell, track = (begun > np.sort(rays.end[ones]).searchsorted(start - 2 * SAME_TIME)).nonzero()
    for part in batches((rays.last - rays.first + 1)[twos[track]]) if len(track) else ():
        yield twos[track[part]], cells[cell[part]]


def _telling_tracks(rays: Rays, tracks: Array, most: int) -> Array:
    """Up to `most` of the tracks, evenly spread among the longer ones."""
    length = (rays.last - rays.first)[tracks]
    tracks = tracks[length >= np.sort(length)[::-1][: max(most, len(tracks) // 2)][-1]]
    return tracks[np.unique(np.linspace(0, len(tracks) - 1, most).astype(int))]


def _clock_cells(rays: Rays, ones: Array, twos: Array, limit: float) -> tuple[Array, float]:
    """Clock offsets to try, over each of which a track is near to straight, and their spacing."""
    if limit == 0:
        return np.zeros(1), 0.0
    low = max(rays.start[twos].min() - rays.end[ones].max(), -limit)
    high = min(rays.end[twos].max() - rays.start[ones].min(), limit)
    duration = min(np.median((rays.end - rays.start)[tracks]) for tracks in (ones, twos))
    width = max(min(duration / _CELLS_A_TRACK, limit), (high - low) / _MOST_CELLS, 1e-6)
    return width * np.arange(np.round(low / width), np.round(high / width) + 1), width


def _equations(
    rays: Rays,
    one: Array,
    two: Array,
    motion: Array,
    scale: Array,
    cell: Array,
    width: float,
    most: int,
) -> _Equations:
    """Linearise pairs of tracks, and keep those that some offsets within the cell would fit."""
    instants = common_instants(rays, one, two, most=most)
    pair, count = instants.pair, np.bincount(instants.pair, minlength=len(one))
    own, other = motion[instants.sample], motion[instants.stencil.before]
    jacobian = np.stack(
        [dot(own, instants.gradient[:, None]), -dot(other, instants.other_gradient[:, None])], 1
    )
    # Moving either sensor turns the baseline, and so both hinge angles.
    axis = unit(instants.baseline)
    turn = instants.other_gradient * dot(axis, rays.direction[instants.stencil.before])[:, None]
    turn -= instants.gradient * dot(axis, rays.direction[instants.sample])[:, None]
    turn /= dot(axis, instants.baseline)[:, None]
    jacobian[:, 0, CLOCK] -= dot(own[:, -1], turn)
    jacobian[:, 1, CLOCK] += dot(other[:, -1], turn)
    swapped = rays.track[instants.sample] != one[pair]
    jacobian[swapped] = jacobian[swapped, ::-1]
    local = np.append(scale[:-1], width / 2)
    columns = np.column_stack(
        [instants.difference, jacobian[:, :, :OFFSETS].reshape(-1, 2 * OFFSETS) * local]
    )
    white = whiten(rays, instants, columns)

    shape = trend(rays, one, two, instants)
    noise = shape.gram + SAME_OBJECT**2 * shape.gram @ shape.gram + 1e-6 * np.eye(3)
    project = np.einsum("mij,mj->mi", np.linalg.inv(np.linalg.cholesky(noise))[pair], shape.basis)
    slope = sum_by(pair, project[:, :, None] * white[:, None, 1:], len(one))
    doubt = np.linalg.inv(np.eye(3) + slope @ slope.swapaxes(1, 2))
    difference = white[:, 0]
    for _ in range(3):  # Each pass pulls in the outliers about the pair's own best fit.
        value = sum_by(pair, project * difference[:, None], len(one))
        surprise = dot(doubt, value[:, None])
        unknown = -np.einsum("cku,ck->cu", slope, surprise)
        fitted = -dot(white[:, 1:], unknown[pair])
        rest = np.clip(white[:, 0] - fitted, -OUTLIER, OUTLIER)
        difference = fitted + rest
    misfit = sum_by(pair, rest**2, len(one)) / np.maximum(count, 1)
    fits = (count > 0) & (misfit < 1.5 * threshold(count, 0.9999)) & (dot(value, surprise) < 40)

    if width:
        slope[:, :, -1] /= width / 2
        value = value - slope[:, :, -1] * cell[:, None]
        slope[:, :, -1] *= scale[-1]
    worth = shape.evidence(np.zeros((len(one), 3))) + _HOPE
    return _Equations(one, two, value, slope, worth, cell).take(fits)


def _posterior(equations: _Equations) -> tuple[Array, Array, float]:
    """Mean and covariance factor of the unknowns if all `equations` hold, and their evidence."""
    size = equations.slope.shape[2]
    design = np.vstack([equations.slope.reshape(-1, size), np.eye(size)])
    target = np.append(-equations.value.ravel(), np.zeros(size))
    orthogonal, triangle = np.linalg.qr(design)
    factor = np.linalg.inv(triangle)
    mean = factor @ (orthogonal.T @ target)
    misfit = np.sum((design @ mean - target) ** 2)
    evidence = equations.worth.sum() - misfit / 2 - np.log(np.abs(np.diag(triangle))).sum()
    return mean, factor, evidence


def _promise(equations: _Equations, rows: Array, clock: float, width: float) -> Array:
    """The evidence (C,) for each candidate, given that those of `rows` are true."""
    mean, factor, _ = _posterior(equations.take(rows))
    slope = equations.slope.reshape(-1, len(mean))
    moved = slope @ factor
    variance = 1 + dot(moved, moved)
    terms = (equations.value.ravel() + slope @ mean) ** 2 / variance + np.log(variance)
    reach = width + 2 * clock * np.linalg.norm(factor[-1])
    near = np.abs(equations.cell - mean[-1] * clock) <= reach
    return np.where(near, equations.worth - terms.reshape(-1, 3).sum(axis=1) / 2, -np.inf)


def _exclusive(equations: _Equations, promise: Array, most: int) -> Array:
    """Up to `most` promising candidates, best first, that share no track."""
    rows: list[int] = []
    taken: set[int] = set()
    hopeful = np.flatnonzero(promise > 0)
    for row in hopeful[np.argsort(-promise[hopeful], kind="stable")]:
        tracks = equations.one[row], equations.two[row]
        if taken.isdisjoint(tracks):
            taken.update(tracks)
            rows.append(row)
            if len(rows) == most:
                break
    return np.array(rows, dtype=int)


def _best_hypothesis(equations: _Equations, clock: float, width: float) -> Array:
    """The set of candidates that has the most evidence; `clock` is its prior spread."""
    alone = _promise(equations, np.empty(0, dtype=int), clock, width)
    # A track with few candidates is the cheapest way to be sure of a true one among the seeds.
    crowd = np.bincount(equations.one)[equations.one]
    seeds = np.lexsort((-alone, equations.one, crowd))[:_SEEDS]
    scores = []
    for seed in seeds:
        best = np.zeros(equations.one.max() + 1)
        np.maximum.at(best, equations.one, _promise(equations, seed[None], clock, width))
        scores.append(best.sum() + alone[seed])

    found = []
    for seed in seeds[np.argsort(scores)[::-1][:_GROWN]]:
        found.append(rows := seed[None])
        for most in 2, 4, 8, 16, 32, 128, 128:
            before, rows = (
                rows,
                _exclusive(equations, _promise(equations, rows, clock, width), most),
            )
            if len(rows) < most and set(rows) == set(before):
                break
        found.extend([rows] if len(rows) else [])
    return max(found, key=lambda rows: _posterior(equations.take(rows))[2])
