"""The benchmarks' scene: constant-velocity targets in clutter, with 10 m noise and 1 s scans."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree, distance
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.detection import Detection

NOISE = 10.0
START = datetime(2025, 1, 1)


def scans(targets, count, seed=0, area_each=1e6, top_speed=30.0, own_covariance=False):
    """Yield each scan's time, detections and true positions.

    Targets start one to `area_each` m², at up to `top_speed`. Nine in ten are detected in a scan,
    among as many clutter points as targets.
    """
    rng = np.random.default_rng(seed)
    side = np.sqrt(targets * area_each)
    position = rng.uniform(0, side, (targets, 2))
    heading = rng.uniform(0, 2 * np.pi, targets)
    velocity = rng.uniform(0, top_speed, (targets, 1)) * np.c_[np.cos(heading), np.sin(heading)]
    shared = LinearGaussian(4, (0, 2), NOISE**2 * np.eye(2))
    for scan in range(count):
        time = START + timedelta(seconds=scan)
        truth = position + scan * velocity
        points = np.r_[truth[rng.random(targets) < 0.9], rng.uniform(0, side, (targets, 2))]
        noise = NOISE * (rng.uniform(0.7, 1.3, points.shape) if own_covariance else 1)
        points = points + noise * rng.normal(size=points.shape)
        if own_covariance:
            models = [LinearGaussian(4, (0, 2), np.diag(each**2)) for each in noise]
        else:
            models = [shared] * len(points)
        yield time, {Detection(z, time, model) for z, model in zip(points, models)}, truth


def table(targets, count, seed=0, sensors=1):
    """The same scene as rows, and each scan's true positions. Further sensors see it afresh."""
    rows, truths, rng = [], [], np.random.default_rng(seed + 1)
    for scan, (_, detections, truth) in enumerate(scans(targets, count, seed)):
        views = [np.array(sorted(np.ravel(each.state_vector).tolist() for each in detections))]
        for _ in range(1, sensors):
            seen = rng.normal(truth[rng.random(targets) < 0.9], NOISE)
            views.append(np.r_[seen, rng.uniform(0, np.sqrt(targets * 1e6), (targets, 2))])
        for sensor, points in enumerate(views):
            x, y = rng.permutation(points).T
            rows.append(pd.DataFrame({"time": scan, "x": x, "y": y, "sensor": sensor}))
        truths.append(truth)
    return pd.concat(rows, ignore_index=True).drop(columns=["sensor"] * (sensors == 1)), truths


def held(truth, estimates, within=50.0):
    """The share of targets with a track nearby."""
    return np.mean(KDTree(estimates).query(truth)[0] < within) if len(estimates) else 0.0


def gospa(truth, estimates, cutoff=50.0):
    """GOSPA with p = 1 and alpha = 2, for each target."""
    cost = np.minimum(distance.cdist(truth, np.reshape(estimates, (-1, 2))), cutoff)
    matched = cost[linear_sum_assignment(cost)].sum()
    return (matched + cutoff / 2 * abs(len(truth) - len(estimates))) / len(truth)
