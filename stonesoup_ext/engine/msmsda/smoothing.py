"""Smoothing within the blocks of one track's K states."""

import numpy as np

from .. import kalman
from ..arrays import Array
from ..estimates import Estimates
from ..motion import Motion
from . import haar
from .blocks import Blocks


def from_patterns(block: Blocks, time: Array, motion: Motion) -> tuple[Array, Array]:
    """Equation 8: every scan of a block (K,) from the patterns of its last."""
    earlier = block.estimates(time).take(np.arange(len(time) - 1))
    transition = kalman.each(motion.predict(earlier, time[1:])[1], len(earlier))
    # How each scan's state enters the patterns through the later scans.
    later = np.zeros(block.observed.shape)
    for scan in reversed(range(len(earlier))):
        later[scan] = (later[scan + 1] + block.observed[scan + 1]) @ transition[scan]
    cross = block.cross + block.covar @ kalman.transpose(later)
    pattern = block.pattern[-1:].repeat(len(time), axis=0)
    return haar.condition(block.mean, block.covar, cross, pattern, block.pattern_covar[-1:])


def within_runs(filtered: Estimates, motion: Motion, length: int) -> tuple[Array, Array]:
    """Rauch-Tung-Striebel smoothing within each run of `length` states."""
    mean, covar = filtered.mean.copy(), filtered.covar.copy()
    for place in reversed(range(length - 1)):
        rows = np.arange(place, len(filtered) - 1, length)
        own = filtered.take(rows)
        ahead, transition = motion.predict(own, filtered.time[rows + 1])
        mean[rows], covar[rows] = kalman.smooth(
            own.mean,
            own.covar,
            ahead.mean,
            ahead.covar,
            transition,
            mean[rows + 1],
            covar[rows + 1],
        )
    return mean, covar
