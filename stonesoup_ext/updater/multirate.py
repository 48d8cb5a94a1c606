"""The updater of the multirate Haar filter."""

import numpy as np
from stonesoup.base import Property
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState

from ..bridge import memory, results
from ..bridge.components import TRANSFORM_DOC, BatchUpdater
from ..engine.estimates import Estimates
from ..engine.links import Links
from ..engine.msmsda.blocks import Blocks
from ..engine.scan import Scan


class MultirateHaarUpdater(BatchUpdater):
    r"""Update in the Haar pattern space of a block of scans.

    The innovations :math:`\nu_i` of a block's detections are measured from the prediction
    :math:`\bar x_i` made at its start. They are reduced to a position and a direction pattern,

    .. math::

        y = \sum_i w_i \begin{bmatrix} \nu_i \\ t_i \nu_i \end{bmatrix}, \qquad
        w = (\tfrac12, 1, \dots, 1, \tfrac12),

    and one update, :math:`\hat x = \bar x + \mathrm{cov}(x, y)\,\mathrm{cov}(y)^{-1} y`, starts
    the next block. Within a block, the same formula over the scans so far gives the estimate, so
    nothing that is yielded depends on a later scan.

    Use it with :class:`~.MultirateHaarPredictor`; after any other, it is the extended Kalman
    updater. Its measurement prediction is that of :math:`\bar x_i`.

    References
    ----------
    Tian, Jing and Hu, "Fast Multi-Scan Multi-Space Data Association for Multiple Targets Using
    Wavelet Transform", 2006, equations 2 and 5 to 7.
    """

    printed_misses: bool = Property(
        default=False,
        doc="Put the prediction in place of a missed detection and count its noise, as equation "
        "5 does, which makes the filter overconfident. It takes effect in :class:`~.MSMSDA`. By "
        "default only the scans that had a detection count.",
    )
    transform: str = Property(default="extended", doc=TRANSFORM_DOC)

    def _gated_state(self, predicted_state: GaussianState) -> Estimates:
        predicted = super()._gated_state(predicted_state)
        return _block(predicted_state, predicted).estimates(predicted.time)

    def _update(self, hypothesis: SingleHypothesis, scan: Scan, link: Links) -> GaussianState:
        predicted, measuring = link.predicted, self._measuring()
        block = _block(hypothesis.prediction, predicted)
        if np.any(block.observed) or not block.scans[0]:
            # The state was already updated at this scan, so it stands as a new start.
            block = _block(None, predicted)
        own = block.estimates(predicted.time)
        gated = Links.one_to_one(own, measuring, scan.sensors, scan.values)
        mean, covar = block.update(gated, measuring, scan.sensors, scan.values, predicted)
        update = results.updates(mean, covar, [hypothesis])
        memory.remember(update, Estimates(mean, covar, predicted.time), block, [0])
        return update[0]


def _block(state: GaussianState | None, estimate: Estimates) -> Blocks:
    """The block that a state remembers, or else one of this scan alone."""

    def alone(some: Estimates) -> Blocks:
        blocks = Blocks.start(some.mean, some.covar, length=1)
        blocks.scans += 1
        return blocks

    return memory.recall([state], estimate, alone, lambda record: isinstance(record, Blocks))
