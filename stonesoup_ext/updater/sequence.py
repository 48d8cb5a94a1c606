"""The updater that goes with the joint associator."""

from typing import Any

from stonesoup.types.update import GaussianStateUpdate

from .._batch import objects
from .._batch.forecast import Links
from .._batch.scan import Scan
from .._batch.step import BatchUpdater


class SequenceUpdater(BatchUpdater):
    """Give a track the estimate that :class:`~.JointMSMSDA` reached over all its sequences.

    That estimate may rest on other earlier detections than the track's last state did, so no
    update of the prediction could reach it. With any hypothesis but a
    :class:`~.SequenceHypothesis`, this is the extended Kalman updater.
    """

    def _update(self, hypothesis: Any, scan: Scan, link: Links) -> Any:
        posterior = getattr(hypothesis, "posterior", None)
        if posterior is None:
            return objects.updates(*link.posterior(), [hypothesis])[0]
        update = GaussianStateUpdate(posterior.mean, posterior.covar, hypothesis, scan.time)
        update._memory = getattr(posterior, "_memory", None)
        return update
