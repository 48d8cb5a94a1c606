"""Time ``track`` on files of 100,000 and 1,000,000 rows.

    python tests/benchmarks/big_files.py [--method NAME] [--python PATH]

The scene is 1,000 targets, each seen once a second, with the rows shuffled. "Read" is the time to
sorted arrays (best of three), and "command" is a whole run in a new process, both in
CPU seconds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from stonesoup_ext.tables.output import write_csv
from stonesoup_ext.tables.reading import Reading
from stonesoup_ext.tables.reports import read_reports
from stonesoup_ext.tables.time_text import format_times

TARGETS = 1000


def write_scene(path, rows, geodetic):
    rng = np.random.default_rng(0)
    seconds, target = np.divmod(rng.permutation(rows), TARGETS)
    start, velocity = rng.uniform(0, 1e5, (TARGETS, 2)), rng.normal(0, 5, (TARGETS, 2))
    x, y = (start[target] + velocity[target] * seconds[:, None] + rng.normal(0, 10, (rows, 2))).T
    if geodetic:
        times = format_times((1_700_000_000 + seconds) * 10**6, numeric=False)
        write_csv(path, {"time": times, "lat": y / 111_000, "lon": x / 111_000})
    else:
        write_csv(path, {"time": seconds, "x": x, "y": y})


def time_reading(path):
    started = time.process_time()
    read_reports(path, Reading())
    return time.process_time() - started


def measure(path, rows, geodetic, method, python):
    with ProcessPoolExecutor(1) as apart:  # a child's peak memory starts from its parent's
        apart.submit(write_scene, path, rows, geodetic).result()
        read = min(apart.map(time_reading, [path] * 3))
    options = f"--method {method} --noise 10 --acceleration 1 --max-speed 40".split()
    command = [python, "-m", "stonesoup_ext", "track", path, "--out", f"{path}.out"]
    child = subprocess.Popen(command + options, stdout=subprocess.DEVNULL, cwd=path.parent)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return read, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--method", default="msmsda")
    parser.add_argument("--python", default=sys.executable, help="another release's interpreter")
    method, python = vars(parser.parse_args()).values()
    print(f"{'columns':18}{'rows':>10}{'read':>8}{'command':>9}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        for name, geodetic in (("seconds, x, y", False), ("ISO, lat, lon", True)):
            results = []
            for rows in (100_000, 1_000_000):
                results.append(
                    measure(Path(scratch) / "scene.csv", rows, geodetic, method, python)
                )
                print("{:18}{:10,}{:8.2f}{:9.1f}{:9.0f}".format(name, rows, *results[-1]))
            print(
                "{:18}{:>10}{:8.1f}{:9.1f}{:9.1f}".format("", "ratio", *np.divide(*results[::-1]))
            )


if __name__ == "__main__":
    main()
