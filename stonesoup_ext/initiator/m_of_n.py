"""M-of-N track confirmation, with tentative tracks kept as arrays."""

import warnings
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.initiator.base import GaussianInitiator
from stonesoup.models.measurement import MeasurementModel
from stonesoup.predictor import Predictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

from ..bridge import life, results
from ..bridge.checks import check_flag, check_number, check_type
from ..bridge.clock import check_order
from ..bridge.filters import any_motion, check_predictor
from ..bridge.reading import ReadScan, read_scan
from ..bridge.watch import Watch
from ..engine import kalman
from ..engine.forecast import Filter
from ..engine.gnn import NearestNeighbour
from ..engine.life.confirmation import MofN, Tentative
from ..engine.life.pool import Context
from ..engine.life.starting import FromMeasurement


class _Tentative:
    """What the first release's pickles call their tentative tracks."""


class MofNInitiator(GaussianInitiator):
    """Confirm a track once it has M detections in its first N scans.

    Every detection that joins no tentative track starts one, as in
    :class:`~.SimpleMeasurementInitiator`. Tentative tracks are filtered and assigned by global
    nearest neighbour as rows of arrays, and dropped as soon as they cannot reach M. Only a
    confirmed one becomes a :class:`~.Track`, with a state for every scan since its first
    detection. Ids are numbers that no other track has, and rise in an order that depends only on
    the data.

    Scans that share a time stamp count as one of the N, and exact copies of a detection start one
    track between them.
    """

    prior_state: GaussianState = Property(
        doc="Mean and covariance of the state dimensions that a detection does not give."
    )
    predictor: Predictor = Property(doc="Predicts tentative tracks.")
    measurement_model: MeasurementModel = Property(
        default=None, doc="Model for detections that have none of their own."
    )
    hits: int = Property(default=3, doc="M, the detections needed. Default 3.")
    scans: int = Property(default=4, doc="N, the scans allowed. Default 4.")
    missed_distance: float = Property(
        default=3.5, doc="The gate, as a Mahalanobis distance. Default 3.5."
    )
    exclusive_sources: bool = Property(
        default=False,
        doc="Confirm only the best fitting of tentative tracks whose detections share an entry "
        "of their ``sources`` metadata, as ghosts do with real fixes. Default false.",
    )
    skip_non_reversible: bool = Property(
        default=False,
        doc="Let a detection whose model has no inverse, such as a bearing, join a tentative "
        "track but start none. By default it is an error.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_type(self, "prior_state", GaussianState)
        check_predictor(self)
        self._check_prior()
        check_number(self, "hits", at_least=1, whole=True)
        check_number(self, "scans", at_least=self.hits, at_most=1000, whole=True)
        check_number(self, "missed_distance", above=0)
        check_flag(self, "exclusive_sources")
        check_flag(self, "skip_non_reversible")
        self._memory: Tentative | None = None
        self._time: datetime | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("_tentative", None):
            warnings.warn(
                "An earlier release pickled this MofNInitiator: its tentative tracks start again.",
                stacklevel=2,
            )
        self.__dict__.update({"_memory": None, "_time": None} | state)

    def engine_initiator(self, zone: tzinfo | None) -> MofN:
        """How it runs on the engine, for stamps in a zone."""
        return MofN(
            FromMeasurement(*life.read_prior(self.prior_state), bool(self.skip_non_reversible)),
            NearestNeighbour(
                Filter(any_motion(self.predictor, zone)), float(self.missed_distance)
            ),
            int(self.hits),
            int(self.scans),
            bool(self.exclusive_sources),
        )

    def _check_prior(self) -> None:
        prior, ndim = self.prior_state, self.predictor.transition_model.ndim_state
        if prior.ndim != ndim:
            raise ValueError(
                f"MofNInitiator: prior_state has {prior.ndim} dimensions, but the predictor's "
                f"model has {ndim}"
            )
        finite = np.isfinite(prior.state_vector).all()
        if not finite or kalman.unsound(np.array([prior.covar], float), singular_ok=True) == 0:
            raise ValueError(
                "MofNInitiator: prior_state must be finite, with a positive semi-definite "
                "covariance"
            )

    def initiate(
        self, detections: set[Detection], timestamp: datetime, **kwargs: Any
    ) -> set[Track]:
        """Take one scan's unused detections.

        Parameters
        ----------
        detections : set of :class:`~.Detection`
        timestamp : datetime.datetime

        Returns
        -------
        set of :class:`~.Track`
            The tracks that this scan confirms.
        """
        check_order(self._time, timestamp)
        zone, model = timestamp.tzinfo, self.measurement_model
        rule = self.engine_initiator(zone)
        how = model, len(rule.starter.mean), rule.exclusive_sources
        read: ReadScan | None = kwargs.get("already_read")
        scan = (
            read.scan if read and read.stands_for(*how) else read_scan(detections, timestamp, *how)
        )
        watch: Watch | None = kwargs.get("watch")
        context = watch.context if watch else Context()
        with results.paused_collector():
            remembered, confirmed = rule.initiate(
                self._memory, watch.annotate(scan) if watch else scan, context
            )
            tracks = life.tracks_of(confirmed, self.predictor.transition_model, zone)
        self._memory, self._time = remembered, timestamp
        return tracks
