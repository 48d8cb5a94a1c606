"""Learn a network's noise and offsets together, applying only the offsets that its tracks show."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .assignment import Rule, split_by
from .grouping import group_tracks
from .noise import Noise, measure_noise, white_noise
from .offsets import CLOCK, OFFSETS, Offsets, correct, fit_offsets, prior_spread
from .probes import misses
from .rays import Rays
from .registration import coincidences, first_guess

#: Seconds. The clock offset that is searched for by default.
USUAL_CLOCK_OFFSET = 20.0
_RULE = Rule.named("likelihood")
#: The parts of a sensor's offsets, and twice the log-likelihood that each must gain.
_KINDS = (np.arange(OFFSETS) < CLOCK, 30.0), (np.arange(OFFSETS) == CLOCK, 16.0)
#: A search tries these multiples of the white noise in turn.
_LADDER = 1.5, 6.0, 25.0
#: The evidence that a search must gain for each sensor that it moves.
_TOLL = 6.0
#: A sensor is in doubt if its usual error is over this many times its white noise, and the others'
#: is not.
_ODD = 3.0
#: It is called after each step, of which there is no telling how many there will be.
Advance = Callable[[], None]


class Calibration(NamedTuple):
    """The noise once the offsets are out, and those offsets. One that is not applied is zero."""

    noise: Noise
    offsets: Offsets

    @property
    def moved(self) -> Array:
        """(S, 2) Whether each sensor's pointing, and its clock, has an offset."""
        return np.column_stack([self.offsets.value[:, part].any(axis=1) for part, _ in _KINDS])


def usual_max_bias(noise: float) -> float:
    """The pointing offset that is searched for by default, in radians."""
    return float(np.clip(30 * noise, np.radians(1), np.radians(10)))


def calibrate(
    rays: Rays, sensors: int, max_bias: float | None, max_clock: float, advance: Advance
) -> Calibration:
    """Estimate the noise, and offsets up to the limits. With no `max_bias`, the noise sets it.

    Small offsets are fitted to the groups that show without them. A search follows only if some
    sensor is then still left out, or fits badly.
    """
    white = white_noise(rays, sensors)
    none = Offsets(np.zeros((sensors, OFFSETS)), np.zeros((sensors, OFFSETS, OFFSETS)))
    best = Calibration(measure_noise(rays, white), none)
    advance()
    if not np.isfinite(best.noise.usual).all() or len(np.unique(rays.sensor)) < 2:
        return best
    floor = np.fmin(white, best.noise.usual)
    limits = usual_max_bias(np.median(floor)) if max_bias is None else max_bias, max_clock
    if not any(limits):
        return best
    if best.noise.settled:
        best = _polished(rays, best, limits, advance)
    for factor in _LADDER:
        if not _doubted(rays, best, max_clock) or factor * np.median(floor) > 0.05:
            break
        tried = rays.with_noise(factor * floor)
        label, offsets, _ = first_guess(tried, sensors, _RULE, *limits, advance)
        if label.max() + 1 == len(label):
            continue
        found = Calibration(measure_noise(correct(rays, offsets.value), white), offsets)
        if found.noise.settled and found.noise.evidence > best.noise.evidence:
            found = _polished(rays, found, limits, advance, True)
            toll = _TOLL * max(found.moved.any(axis=1).sum() - best.moved.any(axis=1).sum(), 1)
            if found.noise.evidence > best.noise.evidence + toll:
                best = found
                continue
        if best.noise.settled and factor * np.median(floor) > np.median(best.noise.allowed):
            break
    return best


def _doubted(rays: Rays, found: Calibration, max_clock: float) -> bool:
    """Whether sensors that might have met have not, or one fits far worse than its tracks are."""
    noise = found.noise
    near = coincidences(rays, len(noise.usual), max_clock) > 0
    if not noise.settled:
        return bool(near.any())
    label, excess = noise.networks(rays), noise.usual / np.fmin(noise.white, noise.usual)
    odd = excess.max() > _ODD * max(np.median(excess), 1)
    # Offsets that all have look like persistent errors, but leave the nearest in doubt.
    unclear = excess.min() > _ODD and np.median(noise.probes.miss / noise.probes.rival) > 0.25
    return bool((near & (label[:, None] != label)).any() or odd or unclear)


def _polished(
    rays: Rays,
    start: Calibration,
    limits: tuple[float, float],
    advance: Advance,
    afresh: bool = False,
) -> Calibration:
    """Group and fit in turn, while that makes the misses smaller."""
    best = start
    for round_ in range(3):
        noisy = rays.with_noise(best.noise.allowed)
        label = group_tracks(correct(noisy, best.offsets.value), _RULE, ranges=False)
        offsets = _shown_offsets(
            rays.with_noise(best.noise.usual), label, best.offsets.value, limits
        )
        advance()
        if not (offsets.value.any() or best.offsets.value.any()):
            break
        found = Calibration(measure_noise(correct(rays, offsets.value), best.noise.white), offsets)
        if not found.noise.settled or (
            found.noise.evidence < 0.97 * best.noise.evidence and not (afresh and round_ == 0)
        ):
            break
        best, gain = found, best.noise.usual / found.noise.usual
        if np.median(gain) < 1.2 and gain.max() < 2:
            break
    return best


class _Misfit:
    """Twice the negative log-likelihood of groups' pairs, each taken to have its own scale."""

    def __init__(self, rays: Rays, label: Array, start: Array) -> None:
        pairs = [np.zeros((2, 0), int)]
        pairs += [tracks[np.array(np.triu_indices(len(tracks), 1))] for tracks in split_by(label)]
        one, two = np.hstack(pairs)
        met = (
            (rays.sensor[one] != rays.sensor[two]) & correct(rays, start).overlap(one, two)
        ).nonzero()[0]
        met = met[:: len(met) // 3000 + 1]
        self.rays, self.one, self.two = rays, one[met], two[met]
        self.sharing = np.bincount(label)[label[self.one]] / 2

    def fix(self, value: Array) -> None:
        """Judge other offsets against these, which also show how far errors persist."""
        self.value = value
        found = misses(correct(self.rays, value), self.one, self.two)
        self.size, count = found.size, np.maximum(found.instants, 1)
        known = np.isfinite(self.size) & (count > 2)
        white = np.median((found.scatter / found.size)[known] ** 2) if known.any() else 0
        self.weight = count / (1 + (count - 1) * max(1 - white, 0.02)) / self.sharing

    def _excess(self, size: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            change = 2 * np.log(size / self.size)
        return np.asarray(
            self.weight * np.nan_to_num(change, nan=0, posinf=6, neginf=-6).clip(-12, 12)
        )

    def of(self, value: Array) -> float:
        """That of other offsets."""
        return float(
            self._excess(misses(correct(self.rays, value), self.one, self.two).size).sum()
        )

    def without(self, part: Array) -> Array:
        """That with a part of one sensor's offsets left out, for each sensor (S,)."""
        rays, count, sensors = self.rays, len(self.rays.sensor), len(self.value)
        twice = rays.copies(np.tile(np.arange(count), 2), np.zeros(2 * count))[0]
        twice = replace(twice, sensor=np.r_[rays.sensor, rays.sensor + sensors])
        twice = correct(twice, np.vstack([self.value, self.value * ~part]))
        total = np.zeros(sensors)
        for own, other in (self.one, self.two), (self.two, self.one):
            excess = self._excess(misses(twice, own + count, other).size)
            total += np.bincount(rays.sensor[own], excess, sensors)
        return total


def _shown_offsets(rays: Rays, label: Array, start: Array, limits: tuple[float, float]) -> Offsets:
    """The offsets that these groups bear out: none, or some clocks, or some of either kind."""
    sensors, misfit = len(start), _Misfit(rays, label, start)
    options = [Offsets(0 * start, np.zeros((sensors, OFFSETS, OFFSETS)))]
    if not len(misfit.one):
        return options[0]
    first = np.arange(sensors) == rays.sensor[misfit.one].min()
    whole = fit_offsets(rays, label, start, prior_spread(first, *limits)).value
    # The clock that most others are near is the one to keep.
    present = np.unique(rays.sensor[np.r_[misfit.one, misfit.two]])
    middle = present[np.argsort(whole[present, CLOCK], kind="stable")[(len(present) - 1) // 2]]
    middle = present[0] if len(present) == 2 else middle
    whole[present, CLOCK] -= whole[middle, CLOCK]
    for bias in dict.fromkeys([limits[0], 0.0]):
        spread, value = prior_spread(np.arange(sensors) == middle, bias, limits[1]), whole
        if bias != limits[0] and spread.any():
            value = fit_offsets(rays, label, whole * (spread > 0), spread).value
        misfit.fix(value)
        for part, toll in _KINDS:
            spread[np.ix_(misfit.without(part) < toll, part)] = 0
        if not spread.any():
            continue
        fitted = fit_offsets(rays, label, value * (spread > 0), spread)
        vague = fitted.value[:, CLOCK] ** 2 < 9 * fitted.covariance[:, CLOCK, CLOCK]
        if vague.any():
            spread[vague, CLOCK] = 0
            fitted = fit_offsets(rays, label, fitted.value * (spread > 0), spread)
        options.append(fitted)
    misfit.fix(whole)

    def cost(offsets: Offsets) -> float:
        tolls = sum(toll * offsets.value[:, part].any(axis=1).sum() for part, toll in _KINDS)
        return float(misfit.of(offsets.value) + tolls)

    return min(options, key=cost)
