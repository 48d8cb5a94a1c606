"""The updater of the multirate Haar filter."""

from typing import Any

import numpy as np
from stonesoup.base import Property

from .._batch import objects
from .._batch.arrays import recall, remember
from .._batch.blocks import Blocks
from .._batch.forecast import Links
from .._batch.scan import Scan
from .._batch.step import BatchUpdater
from ..engine.arrays import Array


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

    def _block(self, state: Any, mean: Array, covar: Array) -> Blocks:
        def alone(rows: Array) -> Blocks:
            blocks = Blocks.start(mean, covar, length=1)
            blocks.scans += 1
            return blocks

        return recall([state], mean, covar, Blocks, alone)

    def _gated_state(self, predicted_state: Any) -> tuple[Array, Array]:
        block = self._block(predicted_state, *super()._gated_state(predicted_state))
        return block.mean, block.covar

    def _update(self, hypothesis: Any, scan: Scan, link: Links) -> Any:
        block = self._block(hypothesis.prediction, link.mean, link.covar)
        if np.any(block.observed) or not block.scans[0]:
            # The state was already updated at this scan, so it stands as a new start.
            block = self._block(None, link.mean, link.covar)
        gated = Links.single(block.mean, block.covar, scan.sensors, scan.values)
        mean, covar = block.update(gated, scan.sensors, scan.values, (link.mean, link.covar))
        update = objects.updates(mean, covar, [hypothesis])
        remember(update, mean, covar, block, [0])
        return update[0]
