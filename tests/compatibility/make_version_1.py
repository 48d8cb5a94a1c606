"""How the files in ``version_1/`` were made. Run it only under release e3ce0ca."""

import gzip
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from stonesoup.serialise import YAML

import stonesoup_ext as ext

HERE = Path(__file__).with_name("version_1")
OURS = ["batch-gnn", "msmsda", "pnnf", "lsq", "msmsda-joint"]
STUDY = """\
version: 1
title: Two saved trackers
runs: 2
sweep:
  clutter_per_target: [1, 3]
scenario: !stonesoup_ext.TargetFieldSimulator {targets: 3, scans: 8}
metrics:
  - !stonesoup_ext.BatchGOSPA {c: 100, settle: 3}
trackers:
  joint: msmsda-joint.yaml
  lsq: lsq.yaml
"""


def command(line):
    subprocess.run([sys.executable, "-m", "stonesoup_ext", *line.split()], cwd=HERE, check=True)


def write_inputs():
    rng = np.random.default_rng(1)
    start, velocity = rng.uniform(0, 200, (3, 2)), rng.uniform(-10, 10, (3, 2))
    rows = []
    for time in range(12):
        seen = (start + time * velocity + rng.normal(0, 5, (3, 2)))[rng.random(3) < 0.85]
        rows += [(time, *point) for point in [*seen, *rng.uniform(0, 200, (2, 2))]]
    table = pd.DataFrame(rows, columns=["time", "x", "y"])
    table.round(2).to_csv(HERE / "detections.csv", index=False)
    rows = []
    for sensor, y in [("a", -500), ("b", 500)]:
        for track, height in enumerate([300, 400]):
            for time in range(5):
                x = 1000 + 20 * time
                angles = np.degrees([np.arctan2(-y, x), np.arctan2(height, np.hypot(x, y))])
                rows.append((time, sensor, track, *(angles + rng.normal(0, 0.01, 2)), 0, y, 0))
    header = "time,sensor,track,azimuth,elevation,sensor_x,sensor_y,sensor_z"
    pd.DataFrame(rows, columns=header.split(",")).round(4).to_csv(HERE / "angles.csv", index=False)


def save(name, data):
    (HERE / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))


if __name__ == "__main__":
    write_inputs()
    for method in [*OURS, "nn", "gnn", "pda", "jpda"]:
        command(
            f"track detections.csv --method {method} --noise 5 --acceleration 1 --max-speed 30 "
            f"--out {method}.csv --save-config {method}.yaml"
        )
    for method in OURS:
        tracker = YAML().load(HERE / f"{method}.yaml")
        for time, detections in list(ext.TableDetectionReader(HERE / "detections.csv"))[:8]:
            tracker.update_tracker(time, detections)
        tracks = sorted(tracker.tracks, key=lambda track: track.id)
        save(f"{method}.tracks.yaml", YAML().dumps(tracks).encode())
        save(f"{method}.tracks.pickle", pickle.dumps(tracks, 4))
        save(f"{method}.tracker.pickle", pickle.dumps(tracker, 4))
    command("associate angles.csv --noise 0.01 --out groups.csv --positions positions.csv")
    (HERE / "study.yaml").write_text(STUDY)
    command("compare study.yaml --out results --jobs 1")
    (HERE / "results" / "report.html").unlink()
