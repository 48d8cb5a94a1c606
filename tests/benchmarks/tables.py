"""Time ``track`` from DataFrame to DataFrame, beside trackpy with numba.

Usage: python tests/benchmarks/tables.py [METHOD ...]

It needs the ``benchmark`` extra. The scene is that of ``speed.py``: 1,000 targets for 30 scans.
Each is run seven times in turn, and its least CPU time is taken.
"""

import os
import sys
import time
import warnings

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import rivals
import scene
import trackpy

import stonesoup_ext as ext

OPTIONS = {"noise": 10, "acceleration": 1, "max_speed": 40}


def least_times(runs, repeats=7):
    """The least CPU seconds of each function, and what it returned."""
    best, results = dict.fromkeys(runs, np.inf), {}
    for _ in range(repeats):
        for name, run in runs.items():
            start = time.process_time()
            results[name] = run()
            best[name] = min(best[name], time.process_time() - start)
    return best, results


def accuracy(tracks, truths):
    """The share held and GOSPA a target, from the seventh scan on."""
    places = [
        tracks.loc[tracks.time == scan, ["x", "y"]].to_numpy() for scan in range(6, len(truths))
    ]
    return np.mean(
        [(scene.held(*pair), scene.gospa(*pair)) for pair in zip(truths[6:], places)], 0
    )


def against_trackpy(methods):
    table, truths = scene.table(1000, 30)
    frames = table.rename(columns={"time": "frame"})
    runs = {"trackpy": lambda: trackpy.link(frames, 75, memory=2, link_strategy="numba")}
    runs |= {name: lambda name=name: ext.track(table, method=name, **OPTIONS) for name in methods}
    seconds, results = least_times(runs)
    print(f"{'':14}{'us/detection':>13}{'speed':>7}{'held %':>8}{'GOSPA':>7}")
    for name, cost in seconds.items():
        share, gospa = accuracy(results[name], truths) if name in methods else (np.nan, np.nan)
        speed = seconds["trackpy"] / cost
        print(
            f"{name:14}{1e6 * cost / len(table):13.2f}{speed:7.2f}{100 * share:8.1f}{gospa:7.2f}"
        )


def two_sensors(methods):
    """The cost of a detection with two sensors, against that with one."""
    one, _ = scene.table(1000, 30)
    halves = np.where(one.x < one.x.median(), "west", "east")
    tables = {
        "one": one,
        "in turn": one.assign(sensor=np.where(one.time % 2, "a", "b")),
        "together": scene.table(1000, 30, sensors=2)[0],
        "a half each": one.assign(sensor=halves),
    }
    print(f"\n{'two sensors':14}" + "".join(f"{name:>13}" for name in list(tables)[1:]))
    for method in methods:
        seconds, _ = least_times(
            {
                name: lambda t=t, m=method: ext.track(t, method=m, **OPTIONS)
                for name, t in tables.items()
            }
        )
        first, *costs = (seconds[name] / len(table) for name, table in tables.items())
        print(f"{method:14}" + "".join(f"{cost / first:13.2f}" for cost in costs), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    trackpy.quiet()
    against_trackpy(sys.argv[1:] or rivals.OURS)
    two_sensors(sys.argv[1:] or rivals.OURS)
