"""The least-squares-fit hypothesiser, with its five events."""

from datetime import tzinfo
from itertools import repeat
from typing import Any

import numpy as np
from stonesoup.base import Property

from ..bridge import results
from ..bridge.association import Draft, Plan
from ..bridge.checks import check_number
from ..bridge.filters import our_filter
from ..engine.least_squares.five_events import FiveEvents, FiveEventStep
from ..types.hypothesis import FiveEventHypothesis
from ..updater.pnnf import FiveEventUpdater
from .pnnf import PNNFHypothesiser

_EVENTS = np.array(["", "M1", "M2", "M3", "M4"], object)


class LeastSquaresHypothesiser(PNNFHypothesiser):
    r"""Gate about both the filter's prediction and a polynomial fit of the track's past.

    The fit is by least squares over a sliding window, in each dimension, extrapolated to the
    detection's time. Both gates use the filter's innovation covariance. With :math:`z_l` the
    detection nearest the prediction :math:`\hat z`, and :math:`z_h` that nearest the fit
    :math:`\hat z_h`, the update is from:

    ===== ========================================= ==========================================
    Event Gates that hold a detection               Point
    ===== ========================================= ==========================================
    M1    both, and :math:`z_l = z_h`               :math:`z_l`
    M2    both, and :math:`z_l \ne z_h`             :math:`\beta z_h + (1 - \beta) z_l`
    M3    the fit's alone                           :math:`\beta \hat z + (1 - \beta) z_h`
    M4    the filter's alone                        :math:`\beta \hat z_h + (1 - \beta) z_l`
    M5    neither; a miss                           :math:`\hat z_h`
    ===== ========================================= ==========================================

    :math:`\beta` is the first point's share of the two points' likelihoods under the filter. A
    track too young to fit has the filter's gate alone, and so only M1 and M5. So has one whose
    times are too uneven, as after a long gap.

    The best :class:`~.FiveEventHypothesis` is the paper's event. The others give the event for
    each further detection by itself, in case another track takes the nearest. The stock
    :class:`~.NearestNeighbour` and :class:`~.GNNWith2DAssignment` can choose among them, but only
    :class:`~.FiveEventAssociator` keeps M2's second detection from other tracks.

    References
    ----------
    Wang, Wang and Xiong, "Data Association Algorithm Based on Least Square Fitting", equations 5
    to 27 and 31 to 35.
    """

    updater: FiveEventUpdater = Property(doc="The updater that the tracker also uses.")
    window: int = Property(
        default=5, doc="States in the fit. Default 5. The track must keep this many."
    )
    degree: int = Property(default=2, doc="Degree of the polynomial. Default 2.")
    prob_fit_gate: float = Property(
        default=0.99, doc="Sizes the fit's gate, as ``prob_gate`` does the filter's. Default 0.99."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "degree", at_least=0, at_most=10, whole=True)
        check_number(self, "window", above=self.degree, at_most=1000, whole=True)
        check_number(self, "prob_fit_gate", above=0, below=1)

    def engine_plan(self, zone: tzinfo | None, exclusive: bool = False) -> Plan:
        """As the base's; if `exclusive`, M2's second detection also serves one track only."""
        method = FiveEvents(
            our_filter(self.predictor, self.updater, zone),
            self.updater.engine_weighing(),
            float(self.prob_gate),
            int(self.window),
            int(self.degree),
            float(self.prob_fit_gate),
            exclusive,
        )
        return Plan(method, self.updater, self.predictor.transition_model, self._describe)

    def _describe(self, draft: Draft) -> None:
        step: FiveEventStep = draft.step
        events, scan = step.events, draft.scan
        draft.hit_type = draft.miss_type = FiveEventHypothesis
        dimensions = scan.sensors.dimensions[step.links.column]
        draft.hits.update(
            clutter_spatial_density=step.seen.tolist(),
            event=_EVENTS[events.number],
            weights=zip(events.beta.tolist(), (1 - events.beta).tolist()),
            innovation=results.vectors(events.innovation, dimensions),
            second_measurement=np.append(scan.labels, [None])[events.second],
            prob_gate=repeat(self.prob_gate),
        )
        shifts = results.vectors(events.coasted_innovation, events.coasted_dimensions)
        known = dict(zip(events.coasted.tolist(), shifts))
        draft.misses.update(
            event=repeat("M5"),
            innovation=map(known.get, range(len(draft.missed))),
            prob_gate=repeat(self.prob_gate),
        )
