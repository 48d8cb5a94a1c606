"""Multi-scan multi-space data association."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from stonesoup.base import Property

from .._batch import objects
from .._batch.arrays import remember
from .._batch.blocks import Blocks
from .._batch.checks import check_number, check_type
from .._batch.forecast import Forecast, Links
from .._batch.gaussians import Gaussians, read_tracks
from .._batch.motion import Motion
from .._batch.scan import Scan, missed_sensors
from .._batch.step import BatchAssociator, Step, pick
from ..engine.arrays import Array
from ..engine.assignment import assign, nearest
from ..engine.msmsda import haar
from ..predictor.multirate import MultirateHaarPredictor
from ..updater.multirate import MultirateHaarUpdater


class MSMSDA(BatchAssociator):
    r"""Nearest neighbour in measurement space at each scan, one pattern update a block.

    Every scan of a block is gated about the prediction :math:`\bar x_i` from the block's start,

    .. math::

        d^2 = \nu^T (H \bar P_i H^T + R)^{-1} \nu, \qquad \nu = z - h(\bar x_i),

    so one wrong detection does not draw the next gate after it, and the update averages it with
    the block's others. It needs neither a clutter density nor a detection probability.

    References
    ----------
    Tian, Jing and Hu, "Fast Multi-Scan Multi-Space Data Association for Multiple Targets Using
    Wavelet Transform", 2006, section 3.
    """

    hypothesiser = None
    predictor: MultirateHaarPredictor = Property(doc="Gives the motion model and block length.")
    updater: MultirateHaarUpdater = Property(doc="The updater that the tracker also uses.")
    missed_distance: float = Property(
        default=3.5, doc="The gate, as a Mahalanobis distance. Default 3.5."
    )
    exclusive: bool = Property(
        default=True,
        doc="Give a detection to one track at most, at least total distance (the default). If "
        "false, each track takes its nearest, as in the paper.",
    )
    printed_gate: bool = Property(
        default=False,
        doc="Gate with the inverse transform of the pattern innovation covariance, as the paper's "
        "step 2 does. For three scans that leaves only 7/8, 3/8 and 7/8 of the measurement noise "
        "in the gates. Default false.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_type(self, "predictor", MultirateHaarPredictor)
        check_type(self, "updater", MultirateHaarUpdater)
        check_number(self, "missed_distance", above=0, at_most=float("inf"))
        check_type(self, "exclusive", bool)
        check_type(self, "printed_gate", bool)

    def _choose(self, forecast: Forecast, blocks: Blocks) -> Links:
        share = None
        if self.printed_gate:
            shares = haar.printed_noise_share(self.predictor.block_length)
            share = shares.take(blocks.scans, mode="clip")
        links = forecast.gate(self.missed_distance, share)
        if self.exclusive:
            return links.take(
                assign(links.row, links.column, links.size**0.5, self.missed_distance)
            )
        return links.take(nearest(links.row, links.size))

    def _step(self, tracks: Iterable[Any], detections: Any, time: datetime) -> Step:
        motion = Motion.of(self.predictor)
        ordered, states, prior = read_tracks(tracks, time, motion.ndim)
        scan = Scan(detections, time, self.updater.measurement_model, motion.ndim)
        blocks = Blocks.after(states, prior.mean, prior.covar, self.predictor.block_length)
        forecast = Forecast(Gaussians(blocks.mean, blocks.covar, prior.age), motion, scan)
        links = self._choose(forecast, blocks)
        taken, rest = links.row, forecast.others(links.row)

        interval = prior.age.copy()
        if scan.simultaneous:
            blocks.move(forecast.mean, forecast.covar, forecast.transition, interval)
        else:
            interval[taken] += scan.offset[links.column]
            blocks.advance(motion, interval)
        mean, covar, _ = motion.predict(prior.mean, prior.covar, interval)
        predicted = mean[taken], covar[taken]
        hits = forecast.hypotheses(links, predicted=predicted)
        predictions = [hit._property_prediction for hit in hits]
        remember(predictions, *predicted, blocks.take(taken), range(len(hits)))

        updated = blocks.update(links, scan.sensors, scan.values, (mean, covar))
        updates = objects.updates(*updated, hits)
        remember(updates, *updated, blocks, taken.tolist())

        missed = pick(ordered, rest)
        if self.updater.printed_misses and missed:
            self._count_misses(missed, rest, scan, blocks, mean, covar)
        coasted = mean[rest], covar[rest]
        misses = forecast.misses(*coasted, self.missed_distance)
        remember([miss._property_prediction for miss in misses], *coasted, blocks, rest.tolist())
        step = Step(pick(ordered, taken), hits, updates, self.updater, missed, misses)
        return step.withhold_copies(scan)

    def _count_misses(
        self, tracks: list[Any], rows: Array, scan: Scan, blocks: Blocks, mean: Array, covar: Array
    ) -> None:
        """Equation 5: update as if each missed track had been detected just where predicted."""
        rows, sensors = missed_sensors(tracks, rows, self.updater.measurement_model, scan)
        columns = np.arange(len(rows))
        links = Links.between(rows, columns, blocks.mean[rows], blocks.covar[rows], sensors, None)
        mean[rows], covar[rows] = blocks.update(links, sensors, None, (mean, covar))
