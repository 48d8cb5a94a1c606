"""The updater that goes with the joint associator."""

from stonesoup.base import Property
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.update import GaussianStateUpdate

from ..bridge import results
from ..bridge.components import TRANSFORM_DOC, BatchUpdater
from ..engine.links import Links
from ..engine.scan import Scan


class SequenceUpdater(BatchUpdater):
    """Give a track the estimate that :class:`~.JointMSMSDA` reached over all its sequences.

    That estimate may rest on other earlier detections than the track's last state did, so no
    update of the prediction could reach it. With any hypothesis but a
    :class:`~.SequenceHypothesis`, this is the extended Kalman updater.
    """

    transform: str = Property(default="extended", doc=TRANSFORM_DOC)

    def _update(self, hypothesis: SingleHypothesis, scan: Scan, link: Links) -> GaussianState:
        posterior = getattr(hypothesis, "posterior", None)
        if posterior is None:
            return results.updates(*link.posterior(), [hypothesis])[0]
        update = GaussianStateUpdate(
            posterior.mean, posterior.covar, hypothesis, posterior.timestamp
        )
        update.memory = getattr(posterior, "memory", None)
        return update
