"""What release e3ce0ca stored opens whole, and its configs give the results that they gave."""

import gzip
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from stonesoup.serialise import YAML

import stonesoup_ext as ext
from stonesoup_ext.cli import main
from tests.tracking import OURS, motion, run

SAVED = Path(__file__).with_name("version_1")


def command(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def assert_as_saved(path, name):
    saved = pd.read_csv(SAVED / name)
    found = pd.read_csv(path).iloc[:, : saved.shape[1]]
    pd.testing.assert_frame_equal(found, saved, rtol=2e-5, atol=1e-6)


def stored(name):
    data = gzip.decompress((SAVED / f"{name}.gz").read_bytes())
    return pickle.loads(data) if name.endswith("pickle") else YAML().load(data.decode())


def later_scans():
    return list(ext.TableDetectionReader(SAVED / "detections.csv"))[8:]


@pytest.mark.parametrize("method", [*OURS, "nn", "gnn", "pda", "jpda"])
def test_a_config_and_its_options_give_the_saved_tracks(method, tmp_path):
    options = f"--method {method} --noise 5 --acceleration 1 --max-speed 30".split()
    for given in (options, ["--config", SAVED / f"{method}.yaml"]):
        command("track", SAVED / "detections.csv", "--out", tmp_path / "out.csv", *given)
        assert_as_saved(tmp_path / "out.csv", f"{method}.csv")


@pytest.mark.parametrize("form", ["yaml", "pickle"])
@pytest.mark.parametrize("method", OURS)
def test_stored_tracks_have_all_their_states_and_carry_on(method, form):
    tracks = stored(f"{method}.tracks.{form}")
    table = pd.read_csv(SAVED / f"{method}.csv").query("time < 8")
    assert len(tracks) >= 3
    for track in tracks:
        first = track[0].hypothesis.measurement.metadata["row"]
        [number] = table.track_id[table.row == first]
        saved = table[table.track_id == number]
        means = np.array([state.mean for state in track])[:, :, 0]
        np.testing.assert_allclose(means, saved[["x", "vx", "y", "vy"]], rtol=1e-5)
        assert len(pickle.loads(pickle.dumps(track))) == len(track)
        assert len(ext.MultirateHaarSmoother(motion()).smooth(track)) == len(track)

    tracker = YAML().load(SAVED / f"{method}.yaml")
    tracker.tracks.update(tracks)
    run(tracker, later_scans())
    assert sum(track.timestamp.second == 11 for track in tracks) >= 2


@pytest.mark.parametrize("method", OURS)
def test_a_pickled_tracker_keeps_its_tracks_and_carries_on(method):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tentative tracks")
        tracker = stored(f"{method}.tracker.pickle")
    tracks = set(tracker.tracks)
    assert len(tracks) == len(stored(f"{method}.tracks.pickle"))
    run(tracker, later_scans())
    assert len(tracks & tracker.tracks) >= 2


def test_angle_tracks_give_the_saved_groups(tmp_path):
    groups, positions = tmp_path / "groups.csv", tmp_path / "positions.csv"
    options = "--noise", 0.01, "--out", groups, "--positions", positions
    command("associate", SAVED / "angles.csv", *options)
    assert_as_saved(groups, "groups.csv")
    assert_as_saved(positions, "positions.csv")


def test_a_study_runs_in_its_old_folder_to_the_saved_results(tmp_path):
    folder = shutil.copytree(SAVED / "results", tmp_path / "results")
    command("compare", SAVED / "study.yaml", "--out", folder, "--jobs", 1, "--runs", 2)
    found, saved = (
        pd.read_csv(each / "results.csv").query("not metric.str.contains('cpu')")
        for each in (folder, SAVED / "results")
    )
    pd.testing.assert_frame_equal(found, saved, rtol=1e-5)
    assert (
        (folder / "runs.jsonl").read_text().startswith((SAVED / "results/runs.jsonl").read_text())
    )
