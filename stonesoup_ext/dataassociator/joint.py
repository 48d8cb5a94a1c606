"""Joint multi-scan association."""

from datetime import tzinfo
from typing import Any

from stonesoup.base import Property
from stonesoup.predictor import Predictor
from stonesoup.types.state import GaussianState

from ..bridge import internals, memory, results
from ..bridge.association import Draft, Plan
from ..bridge.checks import check_flag, check_number, check_type
from ..bridge.components import BatchAssociator
from ..bridge.filters import check_predictor, our_filter
from ..engine.joint.growth import Branching
from ..engine.joint.method import Joint, JointStep
from ..types.hypothesis import SequenceHypothesis
from ..updater.sequence import SequenceUpdater


class JointMSMSDA(BatchAssociator):
    r"""Associate whole sequences of detections, for all competing tracks together.

    Each track keeps its likeliest sequences of detections, each with its own Kalman filter. A
    scan multiplies a sequence's weight by

    .. math::

        \frac{P_D \, \mathcal{N}(\nu; 0, S)}{\lambda} \quad \text{for a detection,} \qquad
        1 - P_D P_G \quad \text{for a miss.}

    A joint event gives each track one sequence, and is allowed only if no detection of the block,
    and no source behind a fix, serves two tracks. A track's state is the mixture of its sequences
    over all allowed events, and its hypothesis names its detection in the likeliest event. So a
    later scan can revise an earlier choice, though no state that was yielded is changed.

    Clusters of competing tracks are enumerated exactly up to ``max_events``. A larger one is
    approximated by belief propagation; a warning says so, as does its hypotheses' ``exact``.
    """

    hypothesiser = None
    predictor: Predictor = Property(
        doc="A Kalman, extended, unscented or cubature predictor, or "
        ":class:`~.CurrentStatisticalPredictor`."
    )
    updater: SequenceUpdater = Property(doc="The updater that the tracker also uses.")
    missed_distance: float = Property(
        default=3.5, doc="Each sequence's gate, as a Mahalanobis distance. Default 3.5."
    )
    prob_detect: float = Property(default=0.9, doc="Probability of detection. Default 0.9.")
    depth: int = Property(
        default=2, doc="Scans in a block. Default 2; with 1, the method is JPDA with exclusion."
    )
    exclusive_sources: bool = Property(
        default=True,
        doc="Let each entry of a detection's ``sources`` metadata serve one track, and keep from "
        "the initiator the detections that share one with a track's. Default true.",
    )
    clutter_spatial_density: float = Property(
        default=None,
        doc="False detections per unit volume of measurement space. By default each track "
        "estimates it from the unexplained detections that it has lately seen nearby.",
    )
    max_sequences: int = Property(
        default=16, doc="Sequences that a track keeps from scan to scan. Default 16."
    )
    max_events: int = Property(
        default=100_000,
        doc="A cluster with more joint events than this is approximated. Default 100,000.",
    )
    robust: bool = Property(
        default=False,
        doc="Decide at once, with no mixture, where the probabilities cannot be trusted: in a "
        "cluster that is approximated, and for a track with no clutter about it whose detections "
        "are far nearer than the models expect. Default false.",
    )
    own_times: bool = Property(
        default=False,
        doc="With ``robust``: targets report at their own times and steady rates, as ships do, so "
        "a detection is likelier to be that of the track that is due. Default false.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_predictor(self)
        check_type(self, "updater", SequenceUpdater)
        check_number(self, "missed_distance", above=0)
        check_number(self, "prob_detect", above=0, at_most=1)
        check_number(self, "depth", at_least=1, at_most=50, whole=True)
        check_flag(self, "exclusive_sources")
        check_flag(self, "robust")
        check_flag(self, "own_times")
        if self.own_times and not self.robust:
            raise ValueError(f"{type(self).__name__}: own_times needs robust")
        if self.clutter_spatial_density is not None:
            check_number(self, "clutter_spatial_density", above=0)
        check_number(self, "max_sequences", at_least=1, at_most=10_000, whole=True)
        check_number(self, "max_events", at_least=1, at_most=10_000_000, whole=True)

    def engine_plan(self, zone: tzinfo | None) -> Plan:
        clutter = self.clutter_spatial_density
        branching = Branching(
            float(self.missed_distance),
            float(self.prob_detect),
            None if clutter is None else float(clutter),
            int(self.depth),
            int(self.max_sequences),
            bool(self.exclusive_sources),
            bool(self.robust),
            bool(self.own_times),
        )
        method = Joint(our_filter(self.predictor, self.updater, zone), branching, self.max_events)
        return Plan(method, self.updater, self.predictor.transition_model, _describe)


def _describe(draft: Draft) -> None:
    step: JointStep = draft.step
    taken, updated = step.links.row, step.estimates.take(step.links.row)
    sequence = step.sequence.astype(object)
    sequence[~step.sequence.astype(bool)] = None
    draft.hit_type = draft.miss_type = SequenceHypothesis
    for columns, rows in (draft.hits, taken), (draft.misses, draft.missed):
        columns["sequence"] = map(tuple, sequence[rows].tolist())
        columns["probability"] = step.probability[rows].tolist()
        columns["exact"] = step.exact[rows].tolist()
    times = internals.read(list(draft.hits["measurement"]), "timestamp")
    draft.hits["posterior"] = results.gaussians(GaussianState, updated.mean, updated.covar, times)
    draft.misses["posterior"] = draft.misses["prediction"]
    assert step.memory is not None
    memory.remember(draft.hits["posterior"], updated, step.memory, taken.tolist())
