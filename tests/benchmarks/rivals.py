"""What the speed benchmark times: our trackers and their rivals."""

import numpy as np
from stonesoup.dataassociator.tree import DetectionKDTreeGNN2D
from stonesoup.tracker.simple import MultiTargetTracker

from stonesoup_ext._trackers import build_tracker

OURS = ["batch-gnn", "msmsda", "pnnf", "lsq", "msmsda-joint", "pmbm"]


def ours(method):
    """The tracker that ``track --noise 10 --acceleration 1 --max-speed 40`` builds."""
    return build_tracker(method, dimensions=2, noise=10, acceleration=1, max_speed=40)


def baseline():
    """Stone Soup at its best: a k-d tree in both the tracker and the initiator."""
    tracker = ours("gnn")
    given = tracker.data_associator.hypothesiser
    tree = DetectionKDTreeGNN2D(given, given.predictor, given.updater, max_distance=100)
    tracker.data_associator = tracker.initiator.data_associator = tree
    return tracker


def in_stock_tracker(method, stock_initiator=False):
    """Our associator and updater inside Stone Soup's tracker."""
    fast = ours(method)
    initiator = fast.initiator
    if stock_initiator:
        initiator = ours("gnn").initiator
        initiator.data_associator, initiator.updater = fast.data_associator, fast.updater
    return MultiTargetTracker(initiator, fast.deleter, None, fast.data_associator, fast.updater)


class NrlTracker:
    """The ``MultiTargetTracker`` of nrl-tracker, with the same models, gate and rules."""

    def __init__(self):
        from pytcl.trackers import MultiTargetTracker

        self.tracker = MultiTargetTracker(
            state_dim=4,
            meas_dim=2,
            F=np.kron(np.eye(2), [[1, 1], [0, 1]]),
            H=np.eye(4)[[0, 2]],
            Q=np.kron(np.eye(2), [[0.25, 0.5], [0.5, 1]]),
            R=100 * np.eye(2),
            gate_probability=0.99781,
            confirm_hits=3,
            confirm_window=5,
            max_misses=3,
            init_covariance=np.diag([100.0, 400, 100, 400]),
        )

    @staticmethod
    def prepare(detections):
        return [np.asarray(each.state_vector, float).ravel() for each in detections]

    def update_tracker(self, time, measurements):
        tracks = self.tracker.process(measurements, 1.0)
        return time, [track for track in tracks if track.status.name == "CONFIRMED"]
