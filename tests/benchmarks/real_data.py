"""Score the methods of ``track`` on real data, beside Stone Soup's own.

    python -m tests.benchmarks.real_data FOLDER [--methods a,b] [--files opensky,joyride]

FOLDER holds the files named in ``tests/scoring.py``. "Held" is link F1, or for the boat the share
of scans with a track within 100 m. "False" tracks are those beyond one to a target, or for the
boat those that are mostly away from it. Times are CPU seconds for the whole command.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from stonesoup_ext._methods import METHODS
from tests.scoring import OPTIONS, run_track, score


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", default=",".join(METHODS))
    parser.add_argument("--files", default="opensky,joyride,ais", help="parts of their names")
    parser.add_argument("--options", help="options for track, in place of each file's own")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name, options in OPTIONS.items():
            if not any(part in name for part in arguments.files.split(",")):
                continue
            path, options = arguments.folder / name, arguments.options or options
            print(f"\n{name} {options}\n{'method':14}{'held':>8}{'tracks':>8}{'false':>8}{'s':>8}")
            for method in arguments.methods.split(","):
                started = time.process_time()
                tracks = run_track(path, method, Path(scratch) / "tracks.csv", options)
                seconds = time.process_time() - started
                held, count, false = score(path, tracks)
                print(f"{method:14}{held:8.4f}{count:8}{false:8}{seconds:8.1f}", flush=True)


if __name__ == "__main__":
    main()
