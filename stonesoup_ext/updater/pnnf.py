"""The updaters of the probabilistic nearest neighbour filter and of the five-event method."""

from typing import Any

import numpy as np
from stonesoup.base import Property

from .._batch import objects
from .._batch.checks import check_number
from .._batch.forecast import Links
from .._batch.scan import Scan
from .._batch.step import BatchUpdater
from ..engine import gating, kalman
from ..engine.arrays import Array
from ..engine.least_squares import probabilities as pnnf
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

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "prob_detect", above=0, at_most=1)
        if self.clutter_spatial_density is not None:
            check_number(self, "clutter_spatial_density", at_least=0)

    def _weigh(
        self, links: Links, innovation: Array, dimensions: Array, seen: Array
    ) -> tuple[Array, Array, Array]:
        """K ν, α₁ and the posterior covariance, given the clutter density `seen` in each gate."""
        clutter = seen if self.clutter_spatial_density is None else self.clutter_spatial_density
        size = kalman.squared_distance(innovation, links.precision)
        probability = pnnf.target_probability(
            size, links.innovation_covar, dimensions, self.prob_detect, clutter
        )
        gain = links.gain()
        correction = kalman.apply(gain, innovation)
        covar = pnnf.updated_covariance(
            kalman.updated_covariance(links.covar, gain, links.jacobian, links.noise),
            gain @ kalman.transpose(links.cross),
            correction,
            probability,
            pnnf.inflation(size, dimensions, self.prob_detect),
        )
        return correction, probability, covar

    def _posterior(self, links: Links, dimensions: Array, seen: Array) -> tuple[Array, Array]:
        correction, probability, covar = self._weigh(links, links.innovation, dimensions, seen)
        return links.mean + probability[:, None] * correction, covar

    def _empty_gate_covariance(self, links: Links, dimensions: Array, prob_gate: float) -> Array:
        """Equation 30: the covariance when the gate held nothing."""
        size = gating.gate_size(prob_gate, dimensions)
        inflation = pnnf.inflation(size, dimensions, self.prob_detect)
        reduction = kalman.symmetric(links.gain() @ kalman.transpose(links.cross))
        return links.covar + inflation[:, None, None] * reduction

    def _seen(self, hypothesis: Any) -> Array:
        if self.clutter_spatial_density is None and not isinstance(hypothesis, PNNFHypothesis):
            raise ValueError(
                f"{type(self).__name__} cannot estimate the clutter from a "
                f"{type(hypothesis).__name__}: give it a clutter_spatial_density, or use "
                "PNNFHypothesiser or LeastSquaresHypothesiser"
            )
        return np.array([getattr(hypothesis, "clutter_spatial_density", 0.0)])

    def _update(self, hypothesis: Any, scan: Scan, link: Links) -> Any:
        posterior = self._posterior(link, scan.sensors.dimensions, self._seen(hypothesis))
        return objects.updates(*posterior, [hypothesis])[0]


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

    def _blended_posterior(
        self,
        links: Links,
        innovation: Array,
        in_gate: Array,
        dimensions: Array,
        seen: Array,
        prob_gate: float,
    ) -> tuple[Array, Array]:
        correction, _, covar = self._weigh(links, innovation, dimensions, seen)
        empty = (~in_gate).nonzero()[0]
        if len(empty):
            some = links.take(empty)
            covar[empty] = self._empty_gate_covariance(some, dimensions[empty], prob_gate)
        return links.mean + correction, covar

    def _update(self, hypothesis: Any, scan: Scan, link: Links) -> Any:
        innovation, in_gate, prob_gate = link.innovation, True, 0.0
        if isinstance(hypothesis, FiveEventHypothesis):
            if hypothesis.innovation is not None:
                innovation = np.asarray(hypothesis.innovation, float).reshape(1, -1)
            in_gate, prob_gate = hypothesis.event != "M3", hypothesis.prob_gate
        dimensions, seen = scan.sensors.dimensions, self._seen(hypothesis)
        posterior = self._blended_posterior(
            link, innovation, np.array([in_gate]), dimensions, seen, prob_gate
        )
        return objects.updates(*posterior, [hypothesis])[0]
