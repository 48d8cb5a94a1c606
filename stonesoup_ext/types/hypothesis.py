"""Hypotheses that carry what this package's updaters need, and what a user may want to read."""

from collections.abc import Sequence

from stonesoup.base import Property
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleDistanceHypothesis
from stonesoup.types.state import GaussianState


class PNNFHypothesis(SingleDistanceHypothesis):
    """A detection in a track's gate, with the clutter that was seen there."""

    clutter_spatial_density: float = Property(
        default=0.0, doc="The other detections in the gate, per unit of its volume."
    )


class FiveEventHypothesis(PNNFHypothesis):
    """One of the five events of :class:`~.LeastSquaresHypothesiser`.

    Its ``measurement`` is always a real detection, or a missed one in M5. There the
    ``prediction`` has already been moved towards the fit, since a tracker does not call the
    updater for a miss.
    """

    event: str = Property(default="M1", doc='The event, from "M1" to "M5".')
    weights: Sequence[float] = Property(
        default=(1.0, 0.0),
        doc="β and 1 - β. They weigh the fit's detection and the filter's in M2, the filter's "
        "prediction and the detection in M3, and the fit and the detection in M4. M1 and M5 have "
        "one point, of weight 1.",
    )
    innovation: StateVector = Property(
        default=None, doc="The blended point less the filter's measurement prediction."
    )
    second_measurement: Detection = Property(
        default=None, doc="In M2, the detection nearest the fit."
    )
    prob_gate: float = Property(default=0.99, doc="The probability of the filter's gate.")


class SequenceHypothesis(SingleDistanceHypothesis):
    """The latest scan of the sequence of detections that :class:`~.JointMSMSDA` finds likeliest.

    For a miss, the ``prediction`` is the track's estimate after the scan.
    """

    sequence: Sequence[Detection] = Property(
        default=(),
        doc="The detection that the sequence takes in each recent scan, oldest first, with "
        "``None`` for a miss. Its earlier entries may differ from what was chosen at the time.",
    )
    probability: float = Property(
        default=1.0, doc="The probability of this scan's choice, over all sequences."
    )
    exact: bool = Property(
        default=True, doc="False if the track's cluster was too large to solve exactly."
    )
    posterior: GaussianState = Property(
        default=None, doc="The track's estimate after the scan, over all its sequences."
    )
