"""The Poisson multi-Bernoulli mixture tracker."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.predictor import Predictor
from stonesoup.reader import DetectionReader
from stonesoup.tracker import Tracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, WeightedGaussianState
from stonesoup.types.track import Track
from stonesoup.updater import Updater

from ..bridge import clock, life, results
from ..bridge.behaviour import NotPlanned, our_class, require
from ..bridge.checks import check_flag, check_number, check_type, duration
from ..bridge.filters import any_motion, check_predictor, read_measuring, require_same_update
from ..bridge.intensity import read_intensity
from ..bridge.reading import read_scan, read_tracks
from ..bridge.reported import Reported
from ..bridge.watch import Record, Watch
from ..engine.forecast import Filter
from ..engine.life.rules import Rules
from ..engine.life.starting import FromMeasurement
from ..engine.pmbm.method import PMBM, Belief
from ..engine.pmbm.poisson import Births
from ..engine.pmbm.trajectories import Trajectories


class PMBMTracker(Tracker):
    r"""Weighs every account of which detections came from which targets, births and deaths too.

    Targets never detected are a Poisson process. Each detection may start a Bernoulli: a state
    with a probability :math:`r` that it exists. A global hypothesis is a set of Bernoullis, and a
    scan multiplies its weight, for each of them, by

    .. math::

        \frac{r P_D \, \mathcal{N}(\nu; 0, S)}{\lambda + e} \quad \text{for a detection,} \qquad
        1 - r P_D \quad \text{for a miss,}

    where :math:`\lambda` and :math:`e` are the intensities at that detection of clutter and of
    targets not seen before. See :doc:`pmbm`.

    The tracks are the Bernoullis of the best hypothesis that probably exist. A state's attribute
    ``existence``, and the track's metadata of that name, is the probability over all hypotheses.
    A track that is not reported for a while comes back as the same object. Add to :attr:`tracks`
    to start from known targets.

    References
    ----------
    Williams, "Marginal multi-Bernoulli filters: RFS derivation of MHT, JIPDA and
    association-based MeMBer", 2015.

    García-Fernández, Williams, Granström and Svensson, "Poisson multi-Bernoulli mixture filter:
    direct derivation and implementation", 2018.
    """

    predictor: Predictor = Property(
        doc="A Kalman, extended, unscented or cubature predictor, or "
        ":class:`~.CurrentStatisticalPredictor`."
    )
    updater: Updater = Property(
        doc="Stone Soup's Kalman, extended, unscented or cubature updater."
    )
    detector: DetectionReader = Property(
        default=None, doc="Gives the scans, unless they are passed to ``update_tracker``."
    )
    birth: Sequence[WeightedGaussianState] | None = Property(
        default=None,
        doc="The targets that are expected to appear at each scan, as a Gaussian mixture.",
    )
    initial_birth: Sequence[WeightedGaussianState] | None = Property(
        default=None, doc="The same for the first scan. By default it is ``birth``."
    )
    prior_state: GaussianState = Property(
        default=None,
        doc="In place of a mixture: a target may appear at any detection that has an inverse, and "
        "this gives the rest of its state. With neither, none appears.",
    )
    prob_new: float | None = Property(
        default=None,
        doc="With ``prior_state``: the probability that a detection of no known target is of a "
        "new one. By default it is learned from how many lead to a second.",
    )
    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    prob_survive: float = Property(
        default=0.99, doc="That of a target lasting from one scan to the next. Default 0.99."
    )
    clutter_spatial_density: float | None = Property(
        default=None,
        doc="False detections per unit volume of measurement space. By default it is learned, "
        "place by place, from the latest detections that no track explained.",
    )
    missed_distance: float = Property(
        default=4.5, doc="The gate, as a Mahalanobis distance. Default 4.5."
    )
    max_hypotheses: int = Property(
        default=200, doc="Kept for each cluster, with a warning if that bites. Default 200."
    )
    max_cluster: int = Property(
        default=40,
        doc="More competing tracks than this are approximated, with a warning. Default 40.",
    )
    min_weight: float = Property(
        default=1e-3,
        doc="A hypothesis with less than this share of the best one's weight is dropped. "
        "Default 0.001.",
    )
    min_existence: float = Property(
        default=1e-4, doc="A Bernoulli or a birth with no more than this ends. Default 0.0001."
    )
    report_existence: float = Property(
        default=0.4, doc="A track is reported when its existence is above this. Default 0.4."
    )
    depth: int = Property(
        default=2,
        doc="Bernoullis of one track that agree on this many scans are merged. Default 2. With "
        "more, a long spell of doubt fills ``max_hypotheses``, and the truth may be dropped.",
    )
    exclusive_sources: bool = Property(
        default=True,
        doc="Let each entry of a detection's ``sources`` metadata serve one track. Default true.",
    )
    hits: int = Property(default=1, doc="The fewest detections of a reported track. Default 1.")
    misses: int | None = Property(
        default=None, doc="So many misses in a row end a track, however likely it still is."
    )
    history: int | None = Property(
        default=None, doc="Keep only this many of a track's states. By default all are kept."
    )
    max_gap: timedelta | float | None = Property(default=None, doc="As in :class:`BatchTracker`.")
    max_speed: float | None = Property(default=None, doc="As in :class:`BatchTracker`.")
    class_key: str | None = Property(default=None, doc="As in :class:`BatchTracker`.")
    by_sensor: bool = Property(default=False, doc="As in :class:`BatchTracker`.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._check()
        self._method(None)
        self._belief: Belief | None = None
        self._time: datetime | None = None
        self._record, self._reported = Record(), Reported()

    def _check(self) -> None:
        check_predictor(self)
        for name in "prob_detect", "prob_survive":
            check_number(self, name, above=0, at_most=1)
        for name in "min_weight", "min_existence", "report_existence":
            check_number(self, name, at_least=0, below=1)
        for name in "max_hypotheses", "max_cluster", "depth", "hits":
            check_number(self, name, at_least=1, at_most=1_000_000, whole=True)
        check_number(self, "missed_distance", above=0)
        optional: dict[str, dict[str, Any]] = {
            "prob_new": {"above": 0, "below": 1},
            "clutter_spatial_density": {"at_least": 0},
            "misses": {"at_least": 1, "whole": True},
            "history": {"at_least": 1, "whole": True},
            "max_speed": {"above": 0},
        }
        for name, bounds in optional.items():
            if getattr(self, name) is not None:
                check_number(self, name, **bounds)
        check_flag(self, "exclusive_sources")
        check_flag(self, "by_sensor")
        duration(self, "max_gap")
        if self.prior_state is None:
            if self.prob_new is not None:
                raise ValueError("PMBMTracker: prob_new needs a prior_state")
            return
        check_type(self, "prior_state", GaussianState)
        if self.birth is not None or self.initial_birth is not None:
            raise ValueError("PMBMTracker: give either a prior_state or a mixture of births")
        if self.prior_state.ndim != self.predictor.transition_model.ndim_state:
            raise ValueError("PMBMTracker: prior_state and the predictor differ in dimensions")

    def _method(self, zone: tzinfo | None) -> PMBM:
        try:
            require_same_update(self.updater, self.updater)
            filter_ = Filter(any_motion(self.predictor, zone), read_measuring(self.updater))
        except NotPlanned as reason:
            raise TypeError(f"PMBMTracker cannot use this updater: {reason}") from None
        later, first = (
            read_intensity(self, name, filter_.motion.ndim) for name in ("birth", "initial_birth")
        )
        prior, clutter = self.prior_state, self.clutter_spatial_density
        births = Births(
            filter_, float(self.prob_detect), float(self.prob_survive),
            float(self.missed_distance), float(self.min_existence), first or later, later,
            None if prior is None else FromMeasurement(*life.read_prior(prior), True),
        )  # fmt: skip
        return PMBM(
            filter_, births, None if clutter is None else float(clutter), self.prob_new,
            self.max_hypotheses, self.max_cluster, float(self.min_weight),
            float(self.report_existence), self.depth, bool(self.exclusive_sources), self.hits,
            self.misses,
        )  # fmt: skip

    def _rules(self) -> Rules:
        model = self.updater.measurement_model
        if model is None and self.max_speed is not None:
            raise ValueError("PMBMTracker: max_speed needs the updater's measurement_model")
        position = tuple(int(each) for each in getattr(model, "mapping", ()) if each is not None)
        gap, classes = duration(self, "max_gap"), self.class_key is not None
        return Rules(position, self.max_speed, gap, classes, bool(self.by_sensor))

    @property
    def tracks(self) -> set[Track]:
        """The tracks that are reported now."""
        return self._reported.tracks

    def __next__(self) -> tuple[datetime, set[Track]]:
        return self.update_tracker(*next(self.detector_iter))

    def update_tracker(
        self, time: datetime, detections: set[Detection]
    ) -> tuple[datetime, set[Track]]:
        """Process one scan, and give its time and the tracks that are then reported.

        A scan that is refused as bad input changes nothing.
        """
        clock.check_order(self._time, time)
        method, rules, record = self._method(time.tzinfo), self._rules(), self._record.copy()
        belief, ndim = self._belief or method.start(rules), method.filter.motion.ndim
        added, _, known = read_tracks(self._reported.added(), time, ndim, False, True)
        numbers = range(belief.tracks, belief.tracks + len(added))
        if added:
            existence = np.array([each.metadata.get("existence", 1) for each in added], float)
            belief = method.adopt(belief, existence, known, rules)
        steps = []
        for watch, when, own in Watch(rules, record, self.class_key).turns(
            set(detections), time, {}
        ):
            scan = read_scan(own, when, self.updater.measurement_model, ndim, method.use_sources)
            outcome = method.step(belief, watch.annotate(scan), watch.context)
            belief = outcome.belief
            steps.append((outcome, scan, when))
        self._belief, self._time, self._record = belief, time, record
        with results.paused_collector():
            self._reported.adopt(dict(zip(numbers, added)))
            for outcome, scan, when in steps:
                self._reported.show(outcome, scan, when, self.predictor.transition_model)
            self._reported.trim(self.history)
        return time, self.tracks

    def engine_tracker(self, sensors: Sequence[str] = ()) -> Trajectories:
        """The whole tracker on arrays, for a recording; it may raise ``NotPlanned``."""
        require(self, (our_class(self),))
        if self.tracks or self._time is not None:
            raise NotPlanned("the tracker has tracks already")
        return Trajectories(self._method(None), self._rules())
