"""The smoother of the multirate Haar filter."""

from itertools import pairwise
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.transition import TransitionModel
from stonesoup.smoother import Smoother
from stonesoup.types.state import State
from stonesoup.types.track import Track

from .._batch.blocks import Blocks
from .._batch.checks import check_number
from .._batch.gaussians import read_states
from .._batch.motion import Motion
from ..engine import kalman
from ..engine.arrays import Array
from ..engine.msmsda import haar


class MultirateHaarSmoother(Smoother):
    r"""Re-estimate every scan of a block from the whole block's patterns: the paper's equation 8.

    .. math:: \hat x_i = \bar x_i + \mathrm{cov}(x_i, y)\,\mathrm{cov}(y)^{-1} y

    With no process noise within the block, this is the inverse Haar transform of the updated
    pattern state. An estimate is up to ``block_length - 1`` scans late, so it should not be
    compared with a filter's.

    It reads the blocks from the states that :class:`~.MultirateHaarUpdater` and
    :class:`~.MSMSDA` made. A track from any other filter, or one read back from YAML, is given
    the same delay: Rauch-Tung-Striebel smoothing within each block of states after its first.
    """

    transition_model: TransitionModel = Property(doc="The motion model that the filter used.")
    block_length: int = Property(
        default=3, doc="Scans in a block, for a track whose states do not say. Default 3."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "block_length", at_least=1, whole=True)

    def smooth(self, track: Track, **kwargs: Any) -> Track:
        """Smooth a track.

        Parameters
        ----------
        track : :class:`~.Track`
            It is not changed. It may begin or end within a block.

        Returns
        -------
        :class:`~.Track`
            A track with the same id, and states of the same types and times.
        """
        states = list(track.states)
        blocks = [_block_of(state) for state in states]
        if any(block is not None for block in blocks):
            starts = [
                i for i in range(len(states)) if not i or not _follows(blocks[i], blocks[i - 1])
            ]
            for start, stop in zip(starts, [*starts[1:], len(states)]):
                if stop - start > 1:
                    states[start:stop] = self._smooth_block(states[start:stop], blocks[start:stop])
        elif len(states) > 2:
            states[1:] = self._smooth_filtered(states[1:])
        return Track(states, id=track.id, init_metadata=dict(track.init_metadata))

    def _smooth_filtered(self, states: list[Any]) -> list[Any]:
        motion = Motion(self.transition_model)
        _, filtered = read_states(states, states[-1].timestamp, motion.ndim)
        mean, covar, interval = filtered.mean, filtered.covar, _intervals(states)
        for place in reversed(range(self.block_length - 1)):
            rows = np.arange(place, len(states) - 1, self.block_length)
            predicted = motion.predict(mean[rows], covar[rows], interval[rows])
            mean[rows], covar[rows] = kalman.smooth(
                mean[rows], covar[rows], *predicted, mean[rows + 1], covar[rows + 1]
            )
        return list(map(State.from_state, states, mean, covar))

    def _smooth_block(self, states: list[Any], blocks: list[Any]) -> list[Any]:
        motion = Motion(self.transition_model)
        block = Blocks.join(blocks)
        interval = _intervals(states)
        transition = motion.predict(block.mean[:-1], block.covar[:-1], interval)[2]
        transition = np.broadcast_to(transition, block.covar[:-1].shape)

        # How each scan's state enters the patterns through the later scans.
        later = np.zeros(block.observed.shape)
        for scan in reversed(range(len(interval))):
            later[scan] = (later[scan + 1] + block.observed[scan + 1]) @ transition[scan]
        cross = block.cross + block.covar @ kalman.transpose(later)
        mean, covar = haar.condition(
            block.mean, block.covar, cross, block.pattern[-1:], block.pattern_covar[-1:]
        )
        return list(map(State.from_state, states, mean, covar))


def _intervals(states: list[Any]) -> Array:
    return np.array([(b.timestamp - a.timestamp).total_seconds() for a, b in pairwise(states)])


def _block_of(state: Any) -> Blocks | None:
    memory = getattr(state, "_memory", None)
    return memory.alone() if memory and isinstance(memory[0], Blocks) else None


def _follows(block: Blocks | None, before: Blocks | None) -> bool:
    return block is not None and before is not None and 0 < before.scans[0] == block.scans[0] - 1
