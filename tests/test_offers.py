"""The offers, written into a copy of the installed Stone Soup and run without this package."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stonesoup
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment

import stonesoup_ext as ext
from tests.angle_scenes import cloud
from tests.tracking import START, cartesian, radar, scene

OFFER = Path(__file__).parents[1] / "docs" / "upstream" / "offer.py"
NAMES = "msmsda", "least-squares", "hinge"
PAGE = "Updaters\n========\n\n.. automodule:: stonesoup.updater.kalman\n"

#: Both sides run this, each with its own components.
RESULTS = """
import numpy as np
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(1)] * 2)
results = {}
for number, (scans, starts) in enumerate(scenes):
    sensor = next(iter(scans[0][1])).measurement_model
    haar, five = MultirateHaarUpdater(sensor), FiveEventUpdater(sensor)
    fit = LeastSquaresHypothesiser(KalmanPredictor(motion), five)
    for name, updater, associator in (
        ("msmsda", haar, MSMSDA(MultirateHaarPredictor(motion), haar)),
        ("alone", haar, MSMSDA(MultirateHaarPredictor(motion), haar, exclusive=False)),
        ("lsq", five, GNNWith2DAssignment(fit)),
    ):
        tracks = [Track([GaussianState(each, 9 * np.eye(4), began)]) for each in starts]
        for time, detections in scans:
            for track, found in associator.associate(set(tracks), detections, time).items():
                track.append(updater.update(found) if found else found.prediction)
        states = [state for track in tracks for state in track]
        results[name, number] = [np.r_[s.mean.ravel(), s.covar.ravel()].tolist() for s in states]
for method in "likelihood", "gnn", "nn", "single":
    found = HingeAngleAssociator(method=method).associate_tracks(*angles)
    results[method] = sorted([*sorted(t.id for t in a.objects), a.statistic] for a in found)
"""
THEIRS = f"""
import pickle
from stonesoup.dataassociator.hinge import HingeAngleAssociator
from stonesoup.dataassociator.msmsda import MSMSDA
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.hypothesiser.least_squares import LeastSquaresHypothesiser
from stonesoup.predictor.multirate import MultirateHaarPredictor
from stonesoup.updater.five_event import FiveEventUpdater
from stonesoup.updater.multirate import MultirateHaarUpdater
scenes, angles, began = pickle.load(open("../given.pickle", "rb"))
{RESULTS}
pickle.dump(results, open("../results.pickle", "wb"))
"""


def offer(name, checkout, status=0):
    done = subprocess.run([sys.executable, OFFER, name, checkout], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def contents(checkout):
    files = (path for path in checkout.rglob("*") if path.suffix in (".py", ".rst"))
    return {path: path.read_bytes() for path in files}


def python(checkout, *arguments):
    """Run Python in the checkout, where this package cannot be imported."""
    hidden = checkout.parent / "hidden"
    hidden.mkdir(exist_ok=True)
    (hidden / "stonesoup_ext.py").write_text("raise ImportError('not here')")
    environment = {"PYTHONPATH": f"{checkout}{os.pathsep}{hidden}", "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=checkout, env=os.environ | environment,
        capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    """A checkout with all three, what it held before, and what each offer printed."""
    checkout = tmp_path_factory.mktemp("upstream") / "checkout"
    shutil.copytree(Path(stonesoup.__file__).parent, checkout / "stonesoup")
    (checkout / "docs" / "source").mkdir(parents=True)
    (checkout / "docs" / "source" / "stonesoup.updater.rst").write_text(PAGE)
    return checkout, contents(checkout), {name: offer(name, checkout) for name in NAMES}


def test_only_new_files_and_api_entries_are_written_and_only_once(offered):
    checkout, before, printed = offered
    after = contents(checkout)
    [page] = [path for path in before if after[path] != before[path]]
    assert page.read_text().startswith(PAGE) and page.read_text().count("automodule") == 3
    for name in NAMES:
        assert int(re.search(r"(\d+) lines of source", printed[name])[1]) <= 1000
        assert "Measured" in printed[name] and "already in place" in offer(name, checkout)
    assert contents(checkout) == after


def test_they_pass_flake8_and_their_tests_and_their_examples_run(offered):
    checkout, before, _ = offered
    new = [path for path in contents(checkout) if path not in before and path.suffix == ".py"]
    for path in new:
        assert not re.search(
            r"stonesoup.ext|_property_|this package|Batch", path.read_text("utf-8")
        )
    python(checkout, "-m", "pytest", "-q", *(path for path in new if path.name.startswith("test")))
    examples = [path.read_text("utf-8") for path in new if "examples" in path.parts]
    assert len(examples) == 3
    python(checkout, "-c", "\n".join(examples))
    pytest.importorskip("flake8")
    python(checkout, "-m", "flake8", "--isolated", "--max-line-length", "99", *new)


def test_their_components_give_our_results(offered):
    scenes = [
        scene(seed, 4, 14, 25, 150, sensor, uneven=bool(seed))
        for seed, sensor in enumerate([cartesian(5), cartesian(5), radar()])
    ]
    angles = cloud(0, 12, 2, steps=(1, 0.7), broken=0.2).track_sets()
    checkout = offered[0]
    (checkout.parent / "given.pickle").write_bytes(pickle.dumps((scenes, angles, START)))
    python(checkout, "-c", THEIRS)
    theirs = pickle.loads((checkout.parent / "results.pickle").read_bytes())
    names = {name: getattr(ext, name) for name in ext.__all__}
    names |= {"scenes": scenes, "angles": angles, "began": START}
    exec(RESULTS, names := names | {"GNNWith2DAssignment": GNNWith2DAssignment})
    for key, ours in names["results"].items():
        # Stone Soup may differentiate a radar's model by small steps.
        tolerance = 0.02 if key[1] == 2 else 1e-6
        np.testing.assert_allclose(theirs[key], ours, tolerance, tolerance, err_msg=str(key))


def test_a_file_of_the_checkouts_own_is_never_overwritten(tmp_path):
    assert "is not a checkout of Stone Soup" in offer("hinge", tmp_path, 2)
    (tmp_path / "stonesoup" / "types").mkdir(parents=True)
    for name in "base.py", "types/hinge.py":
        (tmp_path / "stonesoup" / name).write_text("mine")
    before = contents(tmp_path)
    assert "its own stonesoup/types/hinge.py" in offer("hinge", tmp_path, 2)
    assert contents(tmp_path) == before
