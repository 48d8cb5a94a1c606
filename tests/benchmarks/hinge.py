"""Speed and accuracy of hinge-angle association, on one core.

Usage: python tests/benchmarks/hinge.py [speed] [accuracy] [calibration]
"""

import os
import resource
import sys
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from angle_scenes import cloud
from stonesoup.dataassociator.tracktotrack import OneToOneTrackAssociator

from stonesoup_ext import HingeAngleAssociator, HingeAngleMeasure
from stonesoup_ext.engine.hinge.assignment import Rule
from stonesoup_ext.engine.hinge.network import solve
from stonesoup_ext.engine.hinge.statistic import compare

TRACKS, STOCK_TRACKS, SAMPLES = 1000, 40, 100
SEEDS = range(20)
BIAS = np.array([[0, 0], [8e-4, 8e-4], [-8e-4, 4e-4]])


def timed(associator, scene):
    sets = scene.track_sets()
    start = time.process_time()
    found = associator.associate_tracks(*sets)
    return time.process_time() - start, scene.f1(scene.labels(found))


def speed():
    """From Stone Soup tracks to associations, against the stock associator with our measure."""
    print(f"{TRACKS} by {TRACKS} tracks of {SAMPLES} samples; CPU seconds")
    for name, steps, methods in [
        ("common times", None, ["likelihood", "gnn"]),
        ("different times", [1, 1], ["likelihood"]),
    ]:
        small, large = (
            cloud(0, count, 0, samples=SAMPLES, size=1000, steps=steps)
            for count in (STOCK_TRACKS, TRACKS)
        )
        stock = timed(OneToOneTrackAssociator(measure=HingeAngleMeasure()), small)[0]
        stock *= (TRACKS / STOCK_TRACKS) ** 2
        print(f"{name}: stock {stock:.0f} s, timed at {STOCK_TRACKS} by {STOCK_TRACKS} and scaled")
        for method in methods:
            seconds, f1 = timed(HingeAngleAssociator(method=method), large)
            print(f"  {method}: {seconds:.2f} s, {stock / seconds:.0f} times faster, F1 {f1:.3f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"peak memory of the process: {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB"
    )


def accuracy():
    """Pair F1 on clouds of 60 objects, 8 hidden from each sensor."""
    print(f"mean (least) pair F1 over {len(SEEDS)} seeds: gnn, likelihood, with offsets estimated")
    rigid = {"scatter": 0, "size": 60}
    for name, options in {
        "drifting cloud": {},
        "  with bias": {"bias": BIAS},
        "  with clock offset": {"clock": [0, 3.3]},
        "  moving sensors, different times": {"sensor_speed": 50, "steps": [1, 0.7]},
        "  40% of tracks broken": {"broken": 0.4},
        "tight rigid cloud": rigid,
        "  with bias ": {**rigid, "bias": BIAS},
        "  three sensors": {**rigid, "sensors": 3},
        "  three sensors, with bias": {**rigid, "sensors": 3, "bias": BIAS},
    }.items():
        limits = np.radians(1) * ("bias" in options), 20 * ("clock" in options)
        runs = [("gnn", (0, 0)), ("likelihood", (0, 0)), *[("likelihood", limits)] * any(limits)]
        scores = []
        for scene in (cloud(seed, **options) for seed in SEEDS):
            rays, sensors = scene.rays(), options.get("sensors", 2)
            found = (solve(rays, sensors, Rule.named(method), *most) for method, most in runs)
            scores.append([scene.f1(network.label) for network in found])
        cells = (f"{s.mean():.3f} ({s.min():.2f})" for s in np.transpose(scores))
        print(f"{name:36}", *cells, sep="  ", flush=True)


def calibration():
    """The statistic of 20,000 true pairs, seen from moving sensors for 12 s."""
    for steps in None, [1, 1], [1, 0.3]:
        scene = cloud(0, 20_000, 0, samples=12, size=2000, steps=steps, sensor_speed=60, turn=2)
        tests = compare(scene.rays(), *np.argsort(scene.truth, kind="stable").reshape(-1, 2).T)
        rejected = 1 - Rule.named("gnn").passes(tests).mean()
        print(f"steps {steps}: mean {tests.statistic.mean():.3f}, {rejected:.2%} fail at 99%")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (speed, accuracy, calibration)}
    for chosen in sys.argv[1:] or sections:
        sections[chosen]()
