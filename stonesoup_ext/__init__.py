"""Fast data association for Stone Soup.

Components and functions are imported on first use, because Stone Soup loads this package for
everyone who makes a ``YAML()`` or imports ``stonesoup.plugins``.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

#: Every public component, and the module that defines it.
_COMPONENTS = {
    "AngleTrackReader": "reader.angle_tracks",
    "BatchGNN": "dataassociator.neighbour",
    "BatchGOSPA": "metricgenerator.gospa",
    "BatchMixtureTracker": "tracker.mixture",
    "BatchTracker": "tracker.batch",
    "BearingTriangulator": "feeder.triangulation",
    "CoalescenceSimulator": "simulator.coalescence",
    "CurrentStatistical": "models.transition",
    "CurrentStatisticalPredictor": "predictor.current_statistical",
    "DenseClusterSimulator": "simulator.dense_cluster",
    "DiscreteWhiteAcceleration": "models.transition",
    "ExclusiveInitiator": "initiator.exclusive",
    "FiveEventAssociator": "dataassociator.five_event",
    "FiveEventHypothesis": "types.hypothesis",
    "FiveEventUpdater": "updater.pnnf",
    "HingeAngleAssociator": "dataassociator.hinge",
    "HingeAngleMeasure": "measures.hinge",
    "HingeAssociation": "types.association",
    "JointMSMSDA": "dataassociator.joint",
    "LeastSquaresHypothesiser": "hypothesiser.least_squares",
    "LinkTracker": "tracker.link",
    "MFATracker": "tracker.rivals",
    "MSMSDA": "dataassociator.msmsda",
    "ManoeuvreSimulator": "simulator.manoeuvre",
    "MofNInitiator": "initiator.m_of_n",
    "MultiSensorHingeAssociator": "dataassociator.hinge_network",
    "MultirateHaarPredictor": "predictor.multirate",
    "MultirateHaarSmoother": "smoother.multirate",
    "MultirateHaarUpdater": "updater.multirate",
    "PHDTracker": "tracker.rivals",
    "PMBMTracker": "tracker.pmbm",
    "PNNFHypothesis": "types.hypothesis",
    "PNNFHypothesiser": "hypothesiser.pnnf",
    "PNNFUpdater": "updater.pnnf",
    "PassiveCrossingSimulator": "simulator.passive_crossing",
    "PreGate": "hypothesiser.pregate",
    "RMSEMetric": "metricgenerator.rmse",
    "RawBearingTracker": "tracker.rivals",
    "RetentionMetric": "metricgenerator.retention",
    "SequenceHypothesis": "types.hypothesis",
    "SequenceUpdater": "updater.sequence",
    "TableDetectionReader": "reader.table",
    "TableGroundTruthReader": "reader.table",
    "TargetFieldSimulator": "simulator.field",
}

#: The commands as functions. They need pandas, so ``import *`` leaves them out.
_FUNCTIONS = {"associate": "jobs.grouping", "compare": "jobs.comparing", "track": "jobs.tracking"}

__all__ = sorted(_COMPONENTS)


def __getattr__(name: str) -> Any:
    module = _COMPONENTS.get(name) or _FUNCTIONS.get(name)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_FUNCTIONS, "__version__"]
