"""The hinge-angle statistic of pairs of tracks, and the evidence that they are one object."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.special import chdtri

from ..arrays import Array
from .rays import (
    Rays,
    Stencil,
    across,
    batches,
    dot,
    locate,
    samples_between,
    sum_by,
    unit,
)

#: A ray within this many sigmas of the baseline has no usable hinge angle.
_BASELINE_SIGMAS = 4.0
#: A whitened difference counts as at most this many sigmas in the robust statistic.
OUTLIER = 4.0
#: Spread, in sigmas, of the offset, drift and bend of the hinge difference. One object's errors
#: are never quite white, and in a few pairs they persist at the size of the noise itself.
SAME_OBJECT = 0.1
_PERSISTENT, _PERSISTENT_SHARE = 1.0, 0.02
#: The same for two objects that are close enough to be confused.
_TWO_OBJECTS = np.array([30.0, 3.0, 1.0])


class Instants(NamedTuple):
    """The M instants at which P pairs of tracks can be compared, in order of pair and time.

    Of each pair, the track with the longer step gives its samples and the other is interpolated.
    """

    pair: Array  #: (M,)
    sample: Array  #: (M,) index of the sample
    stencil: Stencil  #: reads the other track at that sample's time
    difference: Array  #: (M,) of the hinge angles, within ±π
    gradient: Array  #: (M, 3) of the sample's hinge angle with respect to its direction
    other_gradient: Array  #: (M, 3) the same for the other track
    parallax: Array  #: (M,) angle at which the rays meet, in sigmas; negative behind the sensors
    baseline: Array  #: (M, 3) from the sample's sensor to the other


class Comparison(NamedTuple):
    """The tests of P pairs of tracks. A pair that shares no instant has zeros."""

    one: Array  #: (P,) track numbers
    two: Array
    instants: Array  #: how many; the degrees of freedom
    statistic: Array  #: chi-squared over `instants`
    robust: Array  #: the same with outliers limited
    behind: Array  #: mean square of the negative parallaxes
    evidence: Array  #: log-likelihood ratio of one object to two
    start: Array  #: time of the first instant
    end: Array  #: time of the last

    def take(self, rows: Array | slice) -> "Comparison":
        """The tests of some of the pairs."""
        return Comparison(*(field[rows] for field in self))


def join(parts: list[Comparison]) -> Comparison:
    """Lay one or more comparisons end to end."""
    return Comparison(*(np.concatenate(field) for field in zip(*parts)))


def threshold(count: Array, confidence: float) -> Array:
    """The limit on the mean of `count` squared unit normals: Sheng et al., equation 4."""
    distinct, inverse = np.unique(np.maximum(count, 1), return_inverse=True)
    return (chdtri(distinct, 1 - confidence) / distinct)[inverse].reshape(np.shape(count))


def apart(one: Array, two: Array) -> Array:
    """Whether positions (..., 3) differ by more than rounding."""
    return dot(two - one, two - one) > 1e-22 * dot(one, one)


def hinge_gradient(axis: Array, direction: Array, variance: Array) -> tuple[Array, Array, Array]:
    """The hinge angle's gradient, the sine of the angle off `axis`, and whether that is enough."""
    normal = np.cross(axis, direction)
    square = dot(normal, normal)
    clear = square > _BASELINE_SIGMAS**2 * variance
    return normal / np.where(clear, square, 1)[:, None], np.sqrt(square), clear


def common_instants(
    rays: Rays, one: Array, two: Array, *, latest: int | None = None, most: int | None = None
) -> Instants:
    """Bring pairs of tracks onto common times and difference their hinge angles."""
    swap = rays.step[two] > 1.001 * rays.step[one]
    base, other = np.where(swap, two, one), np.where(swap, one, two)
    pair, sample = samples_between(
        rays, base, rays.start[other], rays.end[other], latest=latest, most=most
    )
    stencil = locate(rays, other[pair], rays.time[sample])
    origin, other_origin = rays.origin.take(sample, axis=0), stencil.read(rays.origin)
    direction, other_direction = rays.direction.take(sample, axis=0), stencil.read(rays.direction)
    baseline = other_origin - origin
    axis, other_direction = unit(baseline), unit(other_direction)
    variance, other_variance = rays.variance[sample], stencil.variance(rays)
    gradient, sine, clear = hinge_gradient(axis, direction, variance)
    other_gradient, other_sine, other_clear = hinge_gradient(axis, other_direction, other_variance)
    difference = np.arctan2(
        dot(direction, other_gradient), dot(gradient, other_gradient) * sine**2
    )
    parallax = np.arctan2(other_sine, dot(axis, other_direction))
    parallax -= np.arctan2(sine, dot(axis, direction))
    parallax /= np.sqrt(variance + other_variance)

    usable = stencil.valid & clear & other_clear & apart(origin, other_origin)
    # One instant for each step of the other track: more add little, and would widen the band.
    usable[1:] &= (np.diff(pair) != 0) | (np.diff(stencil.before) != 0)
    found = Instants(
        pair, sample, stencil, difference, gradient, other_gradient, parallax, baseline
    )
    if usable.all():
        return found
    rows = np.flatnonzero(usable)
    return Instants(*(f.take(rows) if f is stencil else f[rows] for f in found))  # type: ignore


def whiten(rays: Rays, instants: Instants, columns: Array) -> Array:
    """Turn `columns` (M, C), correlated as the hinge differences are, into unit white noise.

    Neighbouring instants share interpolated samples, so the covariance has up to three
    sub-diagonals. One banded Cholesky factor serves all the pairs.
    """
    stencil = instants.stencil
    own = np.einsum("mij,mj->mi", rays.noise.take(instants.sample, axis=0), instants.gradient)
    shared = np.einsum(
        "msij,mj->msi", rays.noise.take(stencil.samples, axis=0), instants.other_gradient
    )
    shared *= stencil.weight[:, :, None]
    variance = dot(own, own) + np.einsum("msi,msi->m", shared, shared)
    if shared.shape[1] == 1 or len(variance) < 2:
        return columns / np.sqrt(variance)[:, None]

    bands = np.zeros((4, len(variance)))
    bands[0] = variance
    for lag in (1, 2, 3):
        shifts = stencil.before[lag:] - stencil.before[:-lag]
        shifts[instants.pair[lag:] != instants.pair[:-lag]] = 0
        for shift in range(lag, 4):
            rows = np.flatnonzero(shifts == shift)
            bands[lag, rows] = np.einsum(
                "msi,msi->m", shared[rows, shift:], shared[rows + lag, : 4 - shift]
            )
    factor = cholesky_banded(bands, lower=True, check_finite=False)
    return dtbtrs(factor, columns, uplo="L")[0]


class Trend(NamedTuple):
    """Offset, drift and bend over the instants of each pair: Legendre polynomials in time."""

    basis: Array  #: (M, 3)
    gram: Array  #: (P, 3, 3)
    spread: Array  #: (P, 3) of the coefficients, if the tracks are of two objects
    start: Array  #: (P,)
    end: Array  #: (P,)

    def evidence(self, moments: Array) -> Array:
        """Log-likelihood ratio (P,) of one object to two, from `moments` (P, 3).

        The moments are the sums of the basis times the whitened differences. What is left of the
        differences is noise under both hypotheses, and cancels.
        """
        white = self._likelihood(moments, np.full(3, SAME_OBJECT)) + np.log1p(-_PERSISTENT_SHARE)
        persistent = self._likelihood(moments, np.minimum(self.spread, _PERSISTENT))
        one_object = np.logaddexp(white, persistent + np.log(_PERSISTENT_SHARE))
        return one_object - self._likelihood(moments, self.spread)

    def _likelihood(self, moments: Array, spread: Array) -> Array:
        """Log-likelihood (P,) of coefficients with this spread, over that of none."""
        matrix = np.eye(3) + self.gram * spread[..., :, None] * spread[..., None, :]
        scaled = moments * spread
        fitted = dot(scaled, np.linalg.solve(matrix, scaled[:, :, None])[:, :, 0])
        return (fitted - np.linalg.slogdet(matrix)[1]) / 2


def trend(rays: Rays, one: Array, two: Array, instants: Instants) -> Trend:
    """The polynomials of each pair. A short overlap leaves two objects less time to part."""
    pair, time = instants.pair, rays.time[instants.sample]
    start, end = np.zeros((2, len(one)))
    firsts, lasts = np.diff(pair, prepend=-1) != 0, np.diff(pair, append=-1) != 0
    start[pair[firsts]], end[pair[lasts]] = time[firsts], time[lasts]
    x = (2 * time - (start + end)[pair]) / np.maximum(end - start, 1e-9)[pair]
    basis = np.stack([np.ones_like(x), x, 1.5 * x**2 - 0.5], axis=1)
    gram = sum_by(pair, basis[:, :, None] * basis[:, None, :], len(one))
    duration = rays.end - rays.start
    share = (end - start) / np.maximum(np.maximum(duration[one], duration[two]), 1e-9)
    spread = np.hypot(SAME_OBJECT, _TWO_OBJECTS * share[:, None] ** np.arange(3))
    return Trend(basis, gram, spread, start, end)


def _compare_batch(rays: Rays, one: Array, two: Array, window: int | None) -> Comparison:
    instants = common_instants(rays, one, two, latest=window)
    white = whiten(rays, instants, instants.difference[:, None])[:, 0]
    limited = np.clip(white, -OUTLIER, OUTLIER)
    squares = np.stack([white, limited, np.clip(instants.parallax, -OUTLIER, 0)], axis=1) ** 2
    count = np.bincount(instants.pair, minlength=len(one))
    means = sum_by(instants.pair, squares, len(one)) / np.maximum(count, 1)[:, None]
    shape = trend(rays, one, two, instants)
    evidence = shape.evidence(sum_by(instants.pair, shape.basis * limited[:, None], len(one)))
    statistic, robust, behind = means.T
    return Comparison(one, two, count, statistic, robust, behind, evidence, shape.start, shape.end)


def compare(rays: Rays, one: Array, two: Array, window: int | None = None) -> Comparison:
    """Test pairs of tracks (P,) over all their common instants, or the latest `window`."""
    length = rays.last - rays.first + 1
    size = np.minimum(np.minimum(length[one], length[two]), window or len(rays.time))
    return join([_compare_batch(rays, one[part], two[part], window) for part in batches(size)])


def statistic_matrix(rays: Rays, ones: Array, twos: Array, window: int | None = None) -> Array:
    """The statistic (I, J) of every pair of two sensors' tracks; infinite with no instant."""
    if window is None and (matrix := _matrix_on_one_grid(rays, ones, twos)) is not None:
        return matrix
    matrix = np.full((len(ones), len(twos)), np.inf)
    rows, columns = np.nonzero(rays.overlap(ones[:, None], twos))
    tests = compare(rays, ones[rows], twos[columns], window)
    matrix[rows, columns] = np.where(tests.instants > 0, tests.statistic, np.inf)
    return matrix


def _matrix_on_one_grid(rays: Rays, ones: Array, twos: Array) -> Array | None:
    """The same, far faster, if no track needs interpolating: each hinge angle is found once."""
    samples = [np.flatnonzero(np.isin(rays.track, tracks)) for tracks in (ones, twos)]
    grid = np.unique(rays.time[np.concatenate(samples)])
    if len(grid) * (len(ones) + len(twos)) > 10 * sum(map(len, samples)):
        return None
    slots = [np.searchsorted(grid, rays.time[sample]) for sample in samples]
    origins = np.zeros((2, len(grid), 3))
    for origin, sample, slot in zip(origins, samples, slots):
        origin[slot] = rays.origin[sample]
        skips = (np.diff(slot) != 1) & (np.diff(rays.track[sample]) == 0)
        if skips.any() or (origin[slot] != rays.origin[sample]).any():
            return None

    axis = unit(origins[1] - origins[0]) * apart(origins[0], origins[1])[:, None]
    reference = across(axis)
    angles, variances = [], []
    for tracks, sample, slot in zip((ones, twos), samples, slots):
        direction = rays.direction[sample]
        gradient, _, clear = hinge_gradient(axis[slot], direction, rays.variance[sample])
        error = dot(rays.noise[sample], gradient[:, None])
        x, y = dot(reference[slot], direction[:, None]).T
        cell = np.searchsorted(tracks, rays.track[sample]), slot
        angles.append(np.zeros((len(tracks), len(grid))))
        variances.append(np.full((len(tracks), len(grid)), np.inf))
        angles[-1][cell] = np.arctan2(y, x)
        variances[-1][cell] = np.where(clear, dot(error, error), np.inf)

    total = np.empty((len(ones), len(twos)))
    for row, (angle, variance) in enumerate(zip(angles[0], variances[0])):
        difference = np.abs(angles[1] - angle)
        np.minimum(difference, 2 * np.pi - difference, out=difference)
        total[row] = dot(difference, difference / (variances[1] + variance))
    count = np.isfinite(variances[0]).astype(float) @ np.isfinite(variances[1]).T
    return np.divide(total, count, out=np.full_like(total, np.inf), where=count > 0)
