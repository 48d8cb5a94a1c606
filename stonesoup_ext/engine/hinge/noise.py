"""Each sensor's noise, from its own tracks and from how near they come to other sensors'."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, expit

from ..arrays import Array
from .assignment import components
from .probes import Probes, probe
from .rays import Rays, dot
from .statistic import threshold

#: Radians. Below this, rounding would pass for misfit.
_LEAST = 1e-8
#: A nearest track is plainly right if its miss is under this share of the next nearest's.
_PLAIN = 0.25
#: The fewest plain probes that settle the noise; both tracks of a pair may give one.
_FEWEST = 7
#: The tests never allow more than this many times the median error.
_ROOMIEST = 8.0


class Noise(NamedTuple):
    """What a network's tracks show of S sensors' errors, in radians."""

    #: (S,) From one sample to the next; NaN if the tracks are too short to say.
    white: Array
    #: (S,) The usual error, with the part that persists along a track.
    usual: Array
    #: (S,) The noise under which nearly all true pairs pass a test that takes errors to be white.
    allowed: Array
    #: Whether tracks met well enough to show those. If not, both are the white noise.
    settled: bool
    probes: Probes
    #: (Q,) The probability that each probe found its own object.
    true: Array

    @property
    def persistent(self) -> Array:
        """(S,) The part of the usual error that is not white."""
        return np.asarray(np.sqrt(self.usual**2 - np.fmin(self.white, self.usual) ** 2))

    @property
    def evidence(self) -> float:
        """How far the nearest tracks stand out from the next; it compares sets of offsets."""
        return float((np.log(self.probes.rival / self.probes.miss) - 0.7).clip(0).sum())

    def parts(self, allowed: Array) -> tuple[float, float] | None:
        """The white and the persistent part in units of a noise (S,), if the second matters."""
        white, lasting = np.median([np.fmin(self.white, self.usual), self.persistent] / allowed, 1)
        return (float(white), float(lasting)) if self.settled and lasting > 1.5 * white else None

    def networks(self, rays: Rays) -> Array:
        """A label (S,) that sensors share if a fair part of their probes join them."""
        count, probes = len(self.usual), self.probes
        key = rays.sensor[probes.one] * count + rays.sensor[probes.two]
        good = np.bincount(key, self.true, count**2)
        joined = good > np.maximum(0.3 * np.bincount(key, minlength=count**2), 0.8)
        one, two = np.divmod(joined.nonzero()[0], count)
        return components(one, two, count)


def white_noise(rays: Rays, sensors: int) -> Array:
    """Each sensor's noise (S,) from the differences of its tracks, which cancel smooth motion."""
    found = np.full(sensors, np.nan)
    for order in 2, 3:
        rows = (rays.track[order:] == rays.track[:-order]).nonzero()[0][:, None]
        rows = rows[:: len(rows) // 200_000 + 1] + np.arange(order + 1)
        gaps = rays.time[rows][:, :, None] - rays.time[rows][:, None, :]
        gaps /= np.abs(gaps).max(axis=(1, 2), keepdims=True, initial=1e-300)
        weight = 1 / (gaps + np.eye(order + 1)).prod(axis=2)
        weight /= np.linalg.norm(weight, axis=1, keepdims=True)
        step = np.einsum("rk,rkj->rj", weight, rays.direction[rows])
        square, owner = dot(step, step), rays.sensor[rays.track[rows[:, 0]]]
        for sensor in np.flatnonzero(np.bincount(owner) >= 3):
            # In two dimensions, the square is exponential. A quantile passes over wild points.
            own = np.quantile(square[owner == sensor], 0.7) / (-2 * np.log(0.3))
            found[sensor] = np.fmin(found[sensor], max(np.sqrt(own), _LEAST))
    return found


def _quantile(values: Array, weight: Array, share: float) -> float:
    order = np.argsort(values)
    below = weight[order].cumsum() - weight[order] / 2
    return float(np.interp(share * weight.sum(), below, values[order]))


def _plainly_meet(probes: Probes, plain: Array) -> bool:
    """Whether more probes single out their nearest track than chance would."""
    ratio, count = probes.miss / probes.rival, len(plain)
    # Two tracks that probe each other count once.
    many = bdtrc(plain.sum() // 2 - 1, count // 2 + 1, _PLAIN**1.2) < 0.02
    stark = (ratio < _PLAIN**3).sum() >= max(_FEWEST, 3 * _PLAIN**3 * count)
    # By chance, the log of the first ratio is twice that of the second, in any geometry.
    known = probes.third < np.inf
    first, second = -np.log(ratio[known]), np.log(probes.third / probes.rival)[known].clip(0)
    steady = known.sum() > 20 and first.mean() > 2 * second.mean() * (1 + 4 / np.sqrt(known.sum()))
    return bool(plain.sum() >= _FEWEST and (many or stark or steady))


def _log_density(off: Array, width: float) -> Array:
    """Of the log of a true pair's miss: Student's t, with a wider side towards small misses."""
    side = np.where(off < 0, 1.5, 1) * width
    return np.asarray(np.log(0.3 / width) - 2.5 * np.log1p((off / side) ** 2 / 4))


def _log_chance(log_miss: Array, rivals: Array) -> Array:
    """The log of how many unrelated tracks a probe meets, for each unit of the log of their miss.

    That is a power law, fitted to the logs of the next nearest misses.
    """
    low, middle = np.quantile(rivals, [0.15, 0.5])
    power = np.clip(1.45 / max(middle - low, 1e-9), 1, 6)
    return np.asarray(np.log(0.69 * power) + power * np.minimum(log_miss - middle, 0.5))


def measure_noise(rays: Rays, white: Array) -> Noise:
    """Fit a mixture to the probes: true pairs, which miss by their sensors' scale, and chance."""
    known = np.isfinite(white)
    floor = np.where(known, white, np.median(white[known]) if known.any() else np.nan)
    probes = probe(rays.with_noise(np.nan_to_num(floor, nan=1e-4).clip(1e-6)))
    a, b = rays.sensor[probes.one], rays.sensor[probes.two]
    # Long tracks that meet to within their own jitter are plainly right too, however crowded.
    snug = (probes.miss < 1.3 * np.hypot(floor[a], floor[b]) / np.sqrt(2)) & (probes.instants > 4)
    plain = (probes.miss < _PLAIN * probes.rival) | snug
    # So is one that keeps its offset to within that jitter, when the next nearest does not.
    plain |= (probes.scatter[0] < 1.5) & (probes.scatter[1] > 2.5) & known.any()
    if not _plainly_meet(probes, plain):
        return Noise(white, floor, floor, False, probes, snug * 1.0)

    # A track that another is far nearer to is taken.
    nearest = np.full((len(rays.sensor), len(white)), np.inf)
    nearest[probes.one, b] = probes.miss
    free = probes.miss < 1.5 * nearest[probes.two, a]
    true, both = plain * 1.0, np.r_[a, b]
    variance = np.full(len(white), _quantile(probes.miss, true, 0.5) ** 2)
    if known.any():
        variance = floor**2 + max(variance[0] - np.median(floor) ** 2, 0)
    for _ in range(25):
        scale = np.log((variance[a] + variance[b]) / 2) / 2
        centre = _quantile(np.log(probes.miss) - scale, true, 0.5)
        off, rivals = (np.log(each) - scale - centre for each in (probes.miss, probes.rival))
        width = max(_quantile(off, true, 0.8) / 0.94, -_quantile(off, true, 0.2) / 2.2, 0.15)
        # Each sensor takes the share of a misfit that it has of the variance, and leans to none.
        share = np.r_[variance[a], variance[b]] / np.tile(variance[a] + variance[b], 2)
        pull = np.bincount(
            both, np.tile(true * off.clip(-2 * width, 2 * width), 2) * share, len(white)
        )
        total = np.bincount(both, np.tile(true, 2) * share, len(white))
        variance = variance * np.exp(2 * centre + 2 * pull / (total + 2))
        if known.any():
            variance = np.maximum(variance, floor**2 * min(1, np.median(variance / floor**2)) / 2)
        prior = np.clip(true.mean(), 0.05, 0.9)
        odds = np.log(prior / (1 - prior) ** 2)
        true = (
            (free + 0.01)
            / 1.01
            * expit(odds + _log_density(off, width) - _log_chance(off, rivals))
        )

    # The test should pass a pair for as long as it is likelier true than not, within reason.
    grid = np.linspace(0, 4.5 * width, 100)
    worthy = odds + _log_density(grid, width) > _log_chance(grid, rivals)
    length = rays.last - rays.first + 1
    instants = _quantile(np.minimum(length[probes.one], length[probes.two]), true, 0.5)
    room = np.exp(grid[worthy].max(initial=0)) / np.sqrt(threshold(np.array(instants), 0.9999))
    usual = (np.sqrt(variance) * np.exp(_quantile(off, true, 0.6))).clip(_LEAST)
    # What few tracks show, of one sensor or of all, is taken with more room.
    tracks = np.bincount(rays.sensor[np.unique(probes.one[true > 0.5])], minlength=len(white))
    allowed = np.sqrt(variance) * min(room, _ROOMIEST)
    allowed = np.maximum(allowed, np.median(allowed) * 2 / (2 + tracks))
    allowed = np.maximum(allowed, usual) * (1.05 + 4 / (tracks.sum() + 1))
    return Noise(white, usual, allowed, True, probes, true)
