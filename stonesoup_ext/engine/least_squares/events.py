"""The rules of the five events, for K pairs of a track and a detection.

A *shift* is the fit's measurement less the filter's, and a *size* a squared Mahalanobis distance.
"""

import numpy as np

from .. import kalman
from ..arrays import Array
from ..links import Links
from . import probabilities

#: A detection in the fit's gate alone ranks within this share of a gate outside the filter's.
_MARGIN = 0.01
#: The most gain, against even scans, of a fit that moves a track with no detection to bear it out.
_MOST_GAIN_UNCHECKED = 1.1


def distances(
    size: Array, fit_size: Array, in_gate: Array, radius: float, fit_radius: float
) -> Array:
    """By which pairs rank: those in the filter's gate, and then the rest by the fit."""
    outside = radius * (1 + _MARGIN * np.sqrt(fit_size) / fit_radius)
    return np.where(in_gate, np.sqrt(size), outside)


def miss_distance(radius: float) -> float:
    """That of a miss, which ranks after every pair."""
    return radius * (1 + _MARGIN)


def blended(
    links: Links, shift: Array, in_gate: Array, in_fit_gate: Array, paired: Array, seconds: Array
) -> tuple[Array, Array, Array]:
    """Each pair's event, from 1 to 4, with its blended innovation and β.

    Those that are `paired` have a second detection, nearer the fit, whose innovation is in
    `seconds`.
    """
    number = np.where(in_gate, np.where(paired, 2, np.where(in_fit_gate, 1, 4)), 3)
    # The first-named point of each blend, relative to the prediction, which is M3's.
    other = shift * (number == 4)[:, None]
    other[paired] = seconds
    other_size = kalman.squared_distance(other, links.precision)
    innovation, beta = probabilities.blend(other, links.innovation, other_size, links.size)
    alone = number == 1
    innovation[alone], beta[alone] = links.innovation[alone], 1
    return number, innovation, beta


def trusted(fitted: Array, gain: Array, predicted: Array) -> Array:
    """Where missed tracks head in M5: their fits, unless uneven times make those too noisy."""
    return np.where(gain[:, None] <= _MOST_GAIN_UNCHECKED, fitted, predicted)


def coasting(links: Links, shift: Array, reach: float) -> Array:
    """M5's innovations. A fit whose gate is out of `reach` of the filter's is wrong."""
    return shift * (kalman.squared_distance(shift, links.precision) <= reach**2)[:, None]
