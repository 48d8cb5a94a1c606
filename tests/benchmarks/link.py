"""Score and time ``track`` with no settings.

Usage: python -m tests.benchmarks.link SECTION [FOLDER]

The sections are recordings, copies, online and rivals, which read the files of
``tests/scoring.py`` from FOLDER, and simulations, speed and size. Those with trackpy need the
``benchmark`` extra.
"""

import itertools
import os
import resource
import sys
import time
import warnings
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import pandas as pd

import stonesoup_ext as ext
from tests import recordings as made
from tests.benchmarks import scene
from tests.scoring import RECORDINGS, recording, scores


def timed(function, *args, **options):
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def right_near_nine_tenths(tracks, identity):
    """The share right of the links with a confidence from 0.85 to 0.95, and their number."""
    held = tracks.dropna(subset="row")
    names = identity.identity.to_numpy()[held.row.to_numpy(int) - 1]
    near = held.confidence.between(0.85, 0.95).to_numpy()[1:]
    return f"{(names[1:] == names[:-1])[near].mean():.2f} of {near.sum()}"


def show(name, *values):
    words = (f"{each:9.4f}" if isinstance(each, float) else f" {each}" for each in values)
    print(f"{name:28}", *words, flush=True)


def recordings(folder):
    print("link F1, IDF1, CPU s, right near 0.9")
    for name in RECORDINGS:
        table, identity = recording(folder / name)
        tracks, seconds = timed(ext.track, table)
        show(name, *scores(tracks, identity), seconds, right_near_nine_tenths(tracks, identity))


def copies(folder):
    print("link F1 with three rows in ten dropped, and with three clutter rows to ten added")
    for name in RECORDINGS:
        (table, identity), rng = recording(folder / name), np.random.default_rng(0)
        kept = rng.random(len(table)) > 0.3
        extra = table.sample(frac=0.3, random_state=0)
        for column in table.columns[1:3]:
            extra[column] = rng.uniform(*table[column].quantile([0.01, 0.99]), len(extra))
        unnamed = identity.loc[extra.index].assign(identity=None)
        pairs = (
            (table[kept], identity[kept]),
            (pd.concat([table, extra]), pd.concat([identity, unnamed])),
        )
        show(name, *(scores(ext.track(rows), names)[0] for rows, names in pairs))


def online(folder):
    for name, method in itertools.product(RECORDINGS, ["batch-gnn", "msmsda-joint"]):
        table, identity = recording(folder / name)
        tracks, seconds = timed(ext.track, table, method=method)
        learned = tracks.attrs["summary"].rpartition("Learned from the file:")[2].splitlines()[0]
        show(f"{name[:12]} {method}", *scores(tracks, identity), seconds, learned)


def rivals(folder):
    """Each rival's best link F1 on a grid about the learned settings, chosen by the identities."""
    import trackpy

    trackpy.quiet()
    for name in RECORDINGS:
        table, identity = recording(folder / name)
        summary = ext.track(table, method="batch-gnn").attrs["summary"]
        words = summary.rpartition("Learned from the file:")[2].splitlines()[0].split()
        base = {k[2:].replace("-", "_"): float(v) for k, v in zip(words[::2], words[1::2])}
        trials = [
            base
            | {"noise": base["noise"] * a, "acceleration": base["acceleration"] * b, "misses": c}
            for a, b, c in itertools.product([0.3, 1, 3], [0.3, 1, 3], [3, 6, 12])
        ]
        # The search runs on batch-gnn, which differs from gnn only in how it confirms a track.
        best = max(
            trials, key=lambda o: scores(ext.track(table, method="batch-gnn", **o), identity)
        )
        tracks, seconds = timed(ext.track, table, method="gnn", **best)
        show(f"{name} gnn", *scores(tracks, identity), seconds, best)
        points = ext.track(table, method="batch-gnn", **base | {"hits": 1, "noise": 1e-6})
        points = points.dropna(subset="row")[["row", "x", "y"]].astype({"row": int})
        seconds = identity.time.to_numpy()[points.row - 1] - identity.time.min()
        step = base.get("scan", np.median(np.diff(np.unique(seconds))))
        points, found = points.assign(time=seconds, frame=(seconds // step).astype(int)), []
        for reach, memory in itertools.product([0.02, 0.1, 0.3, 0.6, 1, 1.5, 3], [0, 2, 5, 11]):
            reach *= base["max_speed"] * step
            options = {"memory": memory, "adaptive_stop": reach / 1000, "adaptive_step": 0.8}
            try:
                linked, seconds = timed(trackpy.link, points, reach, **options)
            except trackpy.SubnetOversizeException:
                continue
            linked = linked.rename(columns={"particle": "track_id"})
            found.append(
                (*scores(linked, identity), seconds, f"range {reach:.3g}, memory {memory}")
            )
        show(f"{name} trackpy", *max(found))


def simulations():
    print("link F1 of link, and of msmsda-joint told and learning; right near 0.9")
    cases = itertools.product([0.3, 1, 3], [0.7, 0.9])
    for seed, ((clutter, seen), unit) in enumerate(zip(cases, [1e-3, 1, 1e3] * 2), 100):
        places = made.paths(seed, 200, 60, 8000, acceleration=1)[0]
        table = made.observe(places, int(200 * clutter), 5, seen, seed, 8000)
        table[["x", "y"]] *= unit
        told = {"noise": 5 * unit, "acceleration": unit, "max_speed": 30 * unit}
        runs = [ext.track(table, **o) for o in ({}, told, {"method": "msmsda-joint"})]
        identity = table[["time", "identity"]]
        show(
            f"clutter {clutter}, Pd {seen}, x{unit:g}",
            *(scores(tracks, identity)[0] for tracks in runs),
            right_near_nine_tenths(runs[0], identity),
        )


def speed():
    import trackpy

    trackpy.quiet()
    table = scene.table(1000, 30)[0]
    frames = table.rename(columns={"time": "frame"})
    pairs = [
        (
            timed(ext.track, table)[1],
            timed(trackpy.link, frames, 75, memory=2, link_strategy="numba")[1],
        )
        for _ in range(4)
    ]
    ours, theirs = np.min(pairs, axis=0)
    show("link, trackpy, ratio", ours, theirs, ours / theirs)


def size():
    print("rows, CPU s, peak MB")
    for scans in 53, 527:
        table = made.field(0, 1000, scans, 1000, 31_600).drop(columns="identity")
        seconds = timed(ext.track, table)[1]
        show(
            f"{len(table):,}", seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    globals()[sys.argv[1]](*map(Path, sys.argv[2:]))
