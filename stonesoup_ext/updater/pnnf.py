"""The updaters of the probabilistic nearest neighbour filter and of the five-event method."""

from dataclasses import replace
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState

from ..bridge import results
from ..bridge.checks import check_number
from ..bridge.components import TRANSFORM_DOC, BatchUpdater
from ..engine.arrays import Array
from ..engine.least_squares.pnnf import Weighing
from ..engine.links import Links
from ..engine.scan import Scan
from ..types.hypothesis import FiveEventHypothesis, PNNFHypothesis


class PNNFUpdater(BatchUpdater):
    r"""Update with the nearest detection, allowing that it may be clutter.

    With :math:`D` its squared distance, :math:`P_R` the :math:`\chi^2` distribution function,
    :math:`f = P_D \mathcal{N}(\nu; 0, S)` and :math:`A = K S K^T`,

    .. math::

        \alpha_1 &= \frac{f}{f + \lambda (1 - P_D P_R(D))}, \qquad \alpha_0 = 1 - \alpha_1, \\
        x^+ &= x + \alpha_1 K \nu, \\
        P^+ &= P + \alpha_0 \frac{P_D P_R(D) (1 - C(D))}{1 - P_D P_R(D)} A - \alpha_1 A
               + \alpha_0 \alpha_1 K \nu \nu^T K^T .

    :math:`C(D)` is the share of an innovation's covariance that is left within :math:`D`. The
    covariance is computed as a sum of positive terms, so it stays positive definite.
    """

    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    clutter_spatial_density: float = Property(
        default=None,
        doc="False detections per unit volume of measurement space. By default it is estimated "
        "from the other detections in the track's gate, which needs one of this package's "
        "hypothesisers.",
    )
    transform: str = Property(default="extended", doc=TRANSFORM_DOC)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "prob_detect", above=0, at_most=1)
        if self.clutter_spatial_density is not None:
            check_number(self, "clutter_spatial_density", at_least=0)

    def engine_weighing(self) -> Weighing:
        """How it updates on the engine."""
        clutter = self.clutter_spatial_density
        return Weighing(float(self.prob_detect), None if clutter is None else float(clutter))

    def _seen(self, hypothesis: SingleHypothesis) -> Array:
        if self.clutter_spatial_density is None and not isinstance(hypothesis, PNNFHypothesis):
            raise ValueError(
                f"{type(self).__name__} cannot estimate the clutter from a "
                f"{type(hypothesis).__name__}: give it a clutter_spatial_density, or use "
                "PNNFHypothesiser or LeastSquaresHypothesiser"
            )
        return np.array([getattr(hypothesis, "clutter_spatial_density", 0.0)])

    def _update(self, hypothesis: SingleHypothesis, scan: Scan, link: Links) -> GaussianState:
        posterior = self.engine_weighing().posterior(
            link, scan.sensors.dimensions, self._seen(hypothesis)
        )
        return results.updates(*posterior, [hypothesis])[0]


class FiveEventUpdater(PNNFUpdater):
    r"""Update with the blended innovation :math:`\nu^*` of a :class:`~.FiveEventHypothesis`.

    The state always moves by :math:`K \nu^*`. In M1, M2 and M4 the covariance is that of
    :class:`PNNFUpdater` at :math:`\nu^*`, which is equation 29 with its lost factor restored. In
    M3 and M5 the filter's gate was empty, and

    .. math:: P^+ = P + \frac{P_D P_G (1 - C(\gamma))}{1 - P_D P_G} K S K^T .

    Any other kind of hypothesis counts as M1.

    References
    ----------
    Wang, Wang and Xiong, "Data Association Algorithm Based on Least Square Fitting", equations
    28 to 30.
    """

    def engine_weighing(self) -> Weighing:
        return replace(super().engine_weighing(), full_step=True)

    def _update(self, hypothesis: SingleHypothesis, scan: Scan, link: Links) -> GaussianState:
        innovation, in_gate, prob_gate = link.innovation, True, 0.0
        if isinstance(hypothesis, FiveEventHypothesis):
            if hypothesis.innovation is not None:
                innovation = np.asarray(hypothesis.innovation, float).reshape(1, -1)
            in_gate, prob_gate = hypothesis.event != "M3", hypothesis.prob_gate
        dimensions, seen = scan.sensors.dimensions, self._seen(hypothesis)
        posterior = self.engine_weighing().blended_posterior(
            link, innovation, np.array([in_gate]), dimensions, seen, prob_gate
        )
        return results.updates(*posterior, [hypothesis])[0]
