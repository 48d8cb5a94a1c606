"""The smoother of the multirate Haar filter."""

from typing import Any

from stonesoup.base import Property
from stonesoup.models.transition import TransitionModel
from stonesoup.smoother import Smoother
from stonesoup.types.state import GaussianState, State
from stonesoup.types.track import Track

from ..bridge.checks import check_number
from ..bridge.memory import Memory
from ..bridge.reading import read_states
from ..bridge.transition import read_dynamics
from ..engine.estimates import Estimates
from ..engine.motion import Motion
from ..engine.msmsda import smoothing
from ..engine.msmsda.blocks import Blocks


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

    def _read(self, states: list[GaussianState]) -> tuple[Estimates, Motion]:
        time = states[-1].timestamp
        motion = Motion(read_dynamics(self.transition_model, time.tzinfo))
        return read_states(states, time, motion.ndim)[1], motion

    def _smooth_filtered(self, states: list[GaussianState]) -> list[GaussianState]:
        smoothed = smoothing.within_runs(*self._read(states), self.block_length)
        return list(map(State.from_state, states, *smoothed))

    def _smooth_block(self, states: list[GaussianState], blocks: list[Any]) -> list[GaussianState]:
        filtered, motion = self._read(states)
        smoothed = smoothing.from_patterns(Blocks.join(blocks), filtered.time, motion)
        return list(map(State.from_state, states, *smoothed))


def _block_of(state: GaussianState) -> Blocks | None:
    memory = getattr(state, "memory", None)
    return (
        memory.alone()
        if isinstance(memory, Memory) and isinstance(memory.record, Blocks)
        else None
    )


def _follows(block: Blocks | None, before: Blocks | None) -> bool:
    return block is not None and before is not None and 0 < before.scans[0] == block.scans[0] - 1
