"""Score ``associate`` with no options against the best of many given settings.

Usage: python -m tests.benchmarks.calibration [FIRST_SEED [SEEDS [NAME ...]]]

The given settings are seven noises, from 0.7 to 30 times the true white noise, with the flags for
any offsets that the scene has.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np

import stonesoup_ext as ext
from tests.angle_scenes import clean_cloud, night, spoiled, walkers

DEGREE = np.radians(1)
#: Each scene by its seed, how its errors persist, their tails, and the flags that it needs.
SCENES = {
    "2, 0.001°": (lambda s: clean_cloud(s, 1e-3 * DEGREE), 0, None, ""),
    "2, persistent": (lambda s: clean_cloud(s, 1e-4, objects=40), 3, 3, ""),
    "2, half unshared": (lambda s: clean_cloud(s, 1e-4, hidden=20), 1, 4, ""),
    "3, 1°": (lambda s: clean_cloud(s, DEGREE, 3, objects=15, hidden=2), 0, None, ""),
    "3, pointing": (
        lambda s: clean_cloud(s, 1e-4, 3, objects=30, hidden=4, bias=np.eye(3, 2, -1) * 4e-3),
        0, None, "bias",
    ),
    "4, clocks": (
        lambda s: clean_cloud(s, 1e-4, 4, objects=25, hidden=4, turn=0.3, clock=[0, 0.3, 0, -4]),
        1, 4, "clock",
    ),
    "20, persistent": (lambda s: clean_cloud(s, 3e-4, 20, objects=8, hidden=3), 2, 3, ""),
    "people, 2": (lambda s: walkers(s, 2), 3, 3, ""),
    "people, 5": (lambda s: walkers(s, 5), 3, 3, ""),
    "night, 6": (lambda s: night(s, 6, 40, clock=2, seen=0.5), 1, 3, "bias clock"),
    "night, 20": (night, 1, 3, "bias clock"),
}  # fmt: skip


def score(scene, path, **options):
    start = time.process_time()
    groups = ext.associate(path, **options).astype({"track": int}).sort_values("track")
    return scene.f1(groups.group.tolist()), time.process_time() - start


def main(first=0, seeds=3, *names):
    print(f"{'':18}{'no options':>11}{'best given':>11}{'worst gap':>10}{'CPU s':>7}")
    with tempfile.TemporaryDirectory() as scratch:
        for name, (make, persistent, tails, flags) in SCENES.items():
            if names and not any(each in name for each in names):
                continue
            rows = []
            for seed in range(int(first), int(first) + int(seeds)):
                scene = spoiled(make(seed), seed, persistent, tails)
                path = scene.write(Path(scratch) / "angles.csv")
                ours, seconds = score(scene, path)
                flagged, best = {f"estimate_{each}": True for each in flags.split()}, 0
                for factor in 4, 2, 8, 1.2, 15, 0.7, 30:
                    if best < 1 and ours < 1 and (noise := factor * scene.noise / DEGREE) <= 10:
                        best = max(best, score(scene, path, noise=noise, **flagged)[0])
                rows.append((ours, best if ours < 1 else np.nan, seconds))
            ours, best, seconds = np.transpose(rows)
            best = np.nan_to_num(best, nan=1)  # A perfect score needs no rival.
            print(
                f"{name:18}{ours.mean():11.3f}{best.mean():11.3f}{(best - ours).max():10.3f}"
                f"{seconds.mean():7.1f}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
