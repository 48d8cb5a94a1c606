"""Time whole trackers side by side, on one core.

Usage: python tests/benchmarks/speed.py [SECTION ...]

The sections are main, small, scaling, long, covariance, dense and memory; by default all run.
``small`` needs the ``benchmark`` extra, and ``scaling`` writes scaling.png to the current
directory.
"""

import gc
import os
import sys
import time
import tracemalloc
import warnings

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import rivals
import scene

#: Scans that are run but not timed, while the tracks are confirmed.
WARM_UP = 6


def run(tracker, targets, count, score=True, **options):
    """CPU milliseconds for each scan after the warm-up, the share held, and GOSPA a target."""
    gc.collect()
    costs, scores = [], []
    for time_, detections, truth in scene.scans(targets, count, **options):
        given = getattr(tracker, "prepare", lambda same: same)(detections)
        start = time.process_time()
        states = [track.state for track in tracker.update_tracker(time_, given)[1]]
        costs.append(1000 * (time.process_time() - start))
        if score and len(costs) > WARM_UP:
            vectors = [getattr(state, "state_vector", state) for state in states]
            places = np.array(vectors, float).reshape(-1, 4)[:, [0, 2]]
            scores.append((scene.held(truth, places), scene.gospa(truth, places)))
    return np.array(costs[WARM_UP:]), *(np.mean(scores, axis=0) if score else (np.nan, np.nan))


def table(title, trackers, targets, count, **options):
    """Print each tracker's cost, its speed against the first, and its accuracy."""
    print(f"\n{title}\n{'':42}{'ms/scan':>9}{'speed':>8}{'held %':>8}{'GOSPA':>7}")
    first = None
    for name, make in trackers.items():
        costs, share, gospa = run(make(), targets, count, **options)
        first = first or costs.mean()
        speed = first / costs.mean()
        print(
            f"{name:42}{costs.mean():9.2f}{speed:8.1f}{100 * share:8.1f}{gospa:7.2f}", flush=True
        )


def methods(make=rivals.ours, suffix=""):
    names = rivals.OURS[:-1] if suffix else rivals.OURS  # PMBM has no associator.
    return {method + suffix: lambda method=method: make(method) for method in names}


def main():
    trackers = {
        "baseline": rivals.baseline,
        **methods(),
        **methods(rivals.in_stock_tracker, " in stock tracker"),
        **methods(lambda name: rivals.in_stock_tracker(name, True), " in stock tracker+initiator"),
    }
    table("1,000 targets", trackers, 1000, 26)


def small():
    trackers = {"nrl-tracker": rivals.NrlTracker, "baseline": rivals.baseline, **methods()}
    table("100 targets", trackers, 100, 46)
    table("2 targets", {"nn": lambda: rivals.ours("nn"), **methods()}, 2, 300)


def covariance():
    table("1,000 targets, one covariance", methods(), 1000, 26)
    table("1,000 targets, a covariance each", methods(), 1000, 26, own_covariance=True)


def dense():
    trackers = {"baseline": rivals.baseline, **methods()}
    trackers["pmbm, told the speed"] = lambda: rivals.build_tracker(
        "pmbm", dimensions=2, noise=10, acceleration=0.1, max_speed=5
    )
    trackers["msmsda-joint, told the speed"] = lambda: rivals.build_tracker(
        "msmsda-joint", dimensions=2, noise=10, acceleration=0.1, max_speed=5
    )
    table("500 targets 50 m apart", trackers, 500, 14, area_each=2500, top_speed=3)


def held(method, targets, *counts):
    """Megabytes that the tracker holds, detections included, after so many scans."""
    tracker = rivals.ours(method)
    gc.collect()
    tracemalloc.start()
    sizes = []
    for scan, (time_, detections, _) in enumerate(
        scene.scans(targets, max(counts), top_speed=1), 1
    ):
        tracker.update_tracker(time_, detections)
        if scan in counts:
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0] / 1e6)
    tracemalloc.stop()
    return sizes


def scaling():
    import matplotlib.pyplot as plt

    sizes = [10, 100, 1000, 10_000]
    print(f"\nms/scan at {sizes} targets; the last two's ratio")
    figure, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    costs = [run(rivals.baseline(), size, 10, False)[0].mean() for size in sizes[:3]]
    axes.loglog(sizes[:3], costs, "ks--", label="Stone Soup k-d tree GNN")
    for method in rivals.OURS:
        costs = [run(rivals.ours(method), size, 26, False)[0].mean() for size in sizes]
        print(
            f"{method:14}", *(f"{each:8.1f}" for each in [*costs, costs[3] / costs[2]]), flush=True
        )
        axes.loglog(sizes, costs, "o-", label=method)
    axes.axhline(1000, color="grey", linewidth=0.8)
    axes.text(sizes[-1], 1100, "real time at one scan a second", color="grey", ha="right")
    axes.set(xlabel="targets, with as many clutter points", ylabel="CPU time a scan (ms)")
    figure.legend(frameon=False, loc="outside lower center", ncols=3)
    figure.savefig("scaling.png", dpi=110)


def long():
    print("\n100 targets: ms/scan over 100 and 1,000 scans")
    for method in rivals.OURS:
        # The targets are slow, so that they stay among the clutter.
        costs = run(rivals.ours(method), 100, 1000, False, top_speed=1)[0]
        row = [costs[: 100 - WARM_UP].mean(), costs.mean()]
        print(f"{method:14}", *(f"{each:8.2f}" for each in row), flush=True)


def memory():
    print("\nMB at 1,000 and 10,000 targets after 12 scans; at 100 after 50 and 500 scans")
    for method in rivals.OURS:
        row = [*held(method, 1000, 12), *held(method, 10_000, 12), *held(method, 100, 50, 500)]
        print(f"{method:14}", *(f"{each:8.1f}" for each in row), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sections = [main, small, scaling, long, covariance, dense, memory]
    for name in sys.argv[1:] or [section.__name__ for section in sections]:
        {section.__name__: section for section in sections}[name]()
