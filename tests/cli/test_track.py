"""The ``track`` command, on small made-up scenes."""

import io
import os
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pymap3d
import pytest
from click.testing import CliRunner
from stonesoup.serialise import YAML
from stonesoup.types.detection import Detection

from stonesoup_ext._methods import METHODS
from stonesoup_ext.cli import _progress, main
from tests.recordings import passive, polar

OPTIONS = "--noise 5 --acceleration 0.5 --max-speed 40"
HEADER = "track_id,time,x,y,vx,vy,row,sd_x,sd_y,sd_vx,sd_vy"
VELOCITIES = np.array([[20.0, 0.0], [-5.0, 10.0]])


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scene(scans=10, stagger=0.0):
    """Two targets, seen every 2 s without error."""
    time = np.repeat(2.0 * np.arange(scans), 2) + np.tile([0, stagger], scans)
    target = np.tile([0, 1], scans)
    x, y = (np.array([[-1500, 900], [-1000, -60]])[target] + VELOCITIES[target] * time[:, None]).T
    return pd.DataFrame({"time": time, "x": x, "y": y})


def invoke(arguments):
    return CliRunner().invoke(main, ["track", *arguments.split()], catch_exceptions=False)


def track(table, options=OPTIONS, warning=None):
    table.to_csv("in.csv", index=False)
    result = invoke(f"in.csv --out out.csv {options}")
    assert result.exit_code == 0, result.output
    assert "Warning" not in result.output if warning is None else warning in result.output
    return pd.read_csv("out.csv")


def assert_follows(tracks, truth, tolerance=1.0):
    assert tracks.track_id.tolist() == [1] * (len(truth) // 2) + [2] * (len(truth) // 2)
    last = tracks.groupby("track_id").last()
    np.testing.assert_allclose(last[["x", "y"]], truth[["x", "y"]][-2:], atol=tolerance)
    np.testing.assert_allclose(last[["vx", "vy"]], VELOCITIES, atol=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_its_saved_config(method):
    truth = scene(14)
    options = f"{OPTIONS} --method {method} --save-config t.yaml"
    tracks = track(truth.drop(index=12), options)
    assert ",".join(tracks) == HEADER
    assert_follows(tracks, truth)
    assert tracks.time.tolist() == list(range(0, 28, 2)) * 2
    assert tracks.row.fillna(0).tolist()[:9] == [1, 3, 5, 7, 9, 11, 0, 14, 16]
    assert tracks.loc[0, ["sd_x", "sd_y"]].tolist() == [5, 5]
    pd.testing.assert_frame_equal(track(truth.drop(index=12), "--config t.yaml"), tracks)


@pytest.mark.parametrize("method", METHODS)
def test_ties_fall_the_same_way_for_rows_in_any_order(method):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"time": np.repeat(range(6), 4), "x": rng.integers(0, 4, 24) * 8, "y": 0})
    options = f"{OPTIONS} --method {method}"
    first = track(table, options, warning="")
    assert first.track_id.max() >= 2
    pd.testing.assert_frame_equal(track(table, options, warning=""), first)
    shuffled = table.iloc[rng.permutation(24)].reset_index(drop=True)
    second = track(shuffled, options, warning="")
    pd.testing.assert_frame_equal(second.drop(columns="row"), first.drop(columns="row"))
    taken = [
        t.x.reindex(out.row - 1).to_numpy() for t, out in ((table, first), (shuffled, second))
    ]
    np.testing.assert_array_equal(*taken)


@pytest.mark.parametrize("method", ["msmsda-joint", "gnn"])
def test_a_track_is_written_up_to_the_scan_that_ends_it(method):
    tracks = track(scene().drop(index=range(10, 20, 2)), f"{OPTIONS} --method {method}")
    assert tracks[tracks.track_id == 1].row.fillna(0).tolist() == [1, 3, 5, 7, 9, 0, 0, 0]


def test_a_config_needs_no_file_and_runs_in_python():
    assert invoke(f"{OPTIONS} --save-config t.yaml").output == "Wrote t.yaml.\n"
    with open("t.yaml") as stream:
        text = stream.read()
    tracker = YAML().load(text)
    assert "control_model" not in text
    assert tracker.detector is None
    for second in range(5):
        time = datetime(2020, 1, 1) + timedelta(seconds=second)
        _, tracks = tracker.update_tracker(time, {Detection([10.0 * second, 0], timestamp=time)})
    assert [round(t.state_vector[1]) for t in tracks] == [10]


def test_three_dimensions_and_a_flat_config():
    truth = scene().assign(z=lambda t: 100 + 3 * t.time)
    tracks = track(truth)
    assert ",".join(tracks) == HEADER + ",z,vz,sd_z,sd_vz"
    assert tracks.iloc[-1][["z", "vz"]].tolist() == pytest.approx([154, 3], abs=0.2)
    invoke(f"{OPTIONS} --save-config t.yaml")
    assert_follows(track(truth, "--config t.yaml", "z is not used"), truth)


@pytest.mark.parametrize("method", ["msmsda", "gnn"])
def test_scan_keeps_each_reports_time(method):
    truth = scene(stagger=0.75)
    stamps = pd.Timestamp("2021-03-04 12:00+02:00") + pd.to_timedelta(truth.time, unit="s")
    tracks = track(truth.assign(time=stamps), f"{OPTIONS} --scan 2 --method {method}")
    assert_follows(tracks, truth)
    assert tracks.time[[0, 10]].tolist() == [
        "2021-03-04T10:00:00.000Z",
        "2021-03-04T10:00:00.750Z",
    ]


@pytest.mark.parametrize("method", ["msmsda", "lsq", "msmsda-joint", "gnn"])
def test_range_and_bearing_across_180_degrees(method):
    truth, options = scene(), f"{OPTIONS} --bearing-noise 0.2 --method {method}"
    tracks = track(polar(truth), options + " --save-config t.yaml")
    assert_follows(tracks, truth)
    compass = polar(truth).assign(bearing=lambda t: (90 - t.bearing) % 360)
    pd.testing.assert_frame_equal(track(compass, "--config t.yaml --compass"), tracks, atol=1e-2)


@pytest.mark.parametrize("method", ["msmsda", "msmsda-joint", "gnn"])
def test_passive_bearings(method):
    truth = scene()[1::2]
    options = f"--bearing-noise 0.1 --acceleration 0.5 --max-speed 40 --method {method}"
    tracks = track(passive(truth), options + " --save-config t.yaml")
    np.testing.assert_allclose(tracks[["x", "y"]][3:], truth[["x", "y"]][3:], atol=1)
    assert tracks.loc[2, ["row", "rows"]].tolist() == [3, "3 13"]
    pd.testing.assert_frame_equal(track(passive(truth), "--config t.yaml"), tracks)


def flights(starts, altitude=None):
    """One target from each start, flying east at 200 m/s."""
    tables = []
    for lat, lon in starts:
        east = 200.0 * np.arange(-50, 50, 10)
        lats, lons, _ = pymap3d.enu2geodetic(east, 0 * east, 0 * east, lat, lon, 0)
        tables.append(pd.DataFrame({"time": east / 200, "lat": lats, "lon": lons}))
    table = pd.concat(tables, ignore_index=True)
    return table if altitude is None else table.assign(alt=altitude)


@pytest.mark.parametrize("altitude", [None, 100.0])
@pytest.mark.parametrize(
    "starts",
    [
        [(-17, 180), (-16.5, -179.9)],
        [(90, 0), (89.5, 120)],
        [(-89.999, 45)],
        [(47, -122), (26, -80)],
        [(51.5, 0), (-51.5, 180), (-34, 151), (0, -70)],
    ],
    ids=["date line", "north pole", "south pole", "continent", "world"],
)
def test_anywhere_on_earth(starts, altitude):
    table = flights(starts, altitude)
    tracks = track(table, "--noise 30 --acceleration 1 --max-speed 300 --save-config t.yaml")
    assert list(tracks)[-2:] == ["lat", "lon"] and ("z" in tracks) == bool(altitude)
    assert len(tracks) == len(table) and tracks.track_id.max() == len(starts)
    reports = table.iloc[tracks.row - 1]
    ours, theirs = (
        np.array(pymap3d.geodetic2ecef(t.lat.to_numpy(), t.lon.to_numpy(), 0))
        for t in (tracks, reports)
    )
    assert np.linalg.norm(ours - theirs, axis=0).max() < 2
    last = tracks.groupby("track_id").last()
    np.testing.assert_allclose(np.hypot(last.vx, last.vy), 200, atol=0.1)
    pd.testing.assert_frame_equal(track(table, "--config t.yaml"), tracks)


HAND_WRITTEN = """
tracker: !stonesoup.tracker.simple.MultiTargetTracker
  detector: null
  updater: &updater !stonesoup.updater.kalman.KalmanUpdater
    measurement_model: !stonesoup.models.measurement.linear.LinearGaussian
      ndim_state: {size}
      mapping: {mapping}
      noise_covar: [[25, 0], [0, 25]]
  data_associator: &associator !stonesoup.dataassociator.neighbour.NearestNeighbour
    hypothesiser: !stonesoup.hypothesiser.distance.DistanceHypothesiser
      predictor: !stonesoup.predictor.kalman.KalmanPredictor
        transition_model: !stonesoup.models.transition.linear.{motion}
      updater: *updater
      measure: !stonesoup.measures.state.Mahalanobis
      missed_distance: 4
  deleter: &deleter !stonesoup.deleter.time.UpdateTimeStepsDeleter {{time_steps_since_update: 3}}
  initiator: !stonesoup.initiator.simple.MultiMeasurementInitiator
    prior_state: !stonesoup.types.state.GaussianState {{state_vector: {mean}, covar: {covar}}}
    deleter: *deleter
    data_associator: *associator
    updater: *updater
"""
ACCELERATING = """CombinedLinearGaussianTransitionModel
          model_list:
          - &axis !stonesoup.models.transition.linear.ConstantAcceleration {noise_diff_coeff: 0.01}
          - *axis"""
POSITIONS_FIRST = """LinearGaussianTimeInvariantTransitionModel
          transition_matrix: !numpy.ndarray [[1,0,2,0], [0,1,0,2], [0,0,1,0], [0,0,0,1]]
          covariance_matrix: [[1,0,0,0], [0,1,0,0], [0,0,1,0], [0,0,0,1]]"""


def write_config(mapping, motion, variances):
    size, covar = len(variances), np.diag(variances).tolist()
    with open("t.yaml", "w") as stream:
        stream.write(
            HAND_WRITTEN.format(
                size=size, mapping=mapping, motion=motion, mean=[0.0] * size, covar=covar
            )
        )


@pytest.mark.parametrize(
    "config",
    [([0, 3], ACCELERATING, [0, 400.0, 1] * 2), ([0, 1], POSITIONS_FIRST, [0, 0, 400.0, 400])],
    ids=["six states", "positions first"],
)
def test_hand_written_stock_trackers(config):
    write_config(*config)
    assert_follows(track(scene(), "--config t.yaml"), scene())


def test_a_config_whose_parts_do_not_fit_is_blamed():
    write_config([0, 2], ACCELERATING, [0, 400.0] * 2)
    scene().to_csv("in.csv", index=False)
    result = invoke("in.csv --out out.csv --config t.yaml")
    assert result.exit_code == 2 and "in.csv, line 4: t.yaml failed on this scan" in result.output
    assert not os.path.exists("out.csv")


def test_noise_beside_a_config_describes_the_files_sensor():
    invoke(f"{OPTIONS} --save-config t.yaml")
    polar(scene()).to_csv("in.csv", index=False)
    result = invoke("in.csv --out out.csv --config t.yaml")
    assert result.exit_code == 2 and "Give --noise and --bearing-noise" in result.output
    assert_follows(track(polar(scene()), "--config t.yaml --noise 5 --bearing-noise 0.2"), scene())
    assert track(scene(), "--config t.yaml --noise 7").sd_x[0] == 7


def test_warnings_name_the_cure():
    track(scene(stagger=0.5), warning="give --scan SECONDS")
    track(scene()[::2])  # one target has a time to each row too, and that is no fault
    track(scene(), "--noise 5", "assuming --acceleration 1 --max-speed 40")
    track(scene(), f"{OPTIONS} --bearing-noise 1", "--bearing-noise is not used")
    track(scene(2), warning="no track was confirmed. A track needs detections in several scans")
    slow = "--noise 0.1 --acceleration 0 --max-speed 0.1"
    tracks = track(scene(), slow, "no track was confirmed. Try a larger --noise")
    assert ",".join(tracks) == HEADER and tracks.empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.csv", "Give --out"),
        ("--out out.csv", "Give FILE"),
        ("none.csv --out out.csv", "none.csv: there is no such file"),
        ("in.csv --out in.csv", "would overwrite the input"),
        ("in.csv --out out.csv --plot no/a.png", "there is no folder no"),
        ("in.csv --out out.csv --noise -3", "must be a positive number, not -3"),
        ("in.csv --out out.csv --noise nan", "must be a positive number"),
        ("in.csv --out out.csv --noise 3s", "Write it like 10, 2km or 1um"),
        ("in.csv --out out.csv --scan 0", "must be a positive number"),
        ("in.csv --out out.csv --method msmda", "'msmsda'"),
        ("in.csv --out out.csv --columns x", "is not FIELD=HEADER"),
        ("in.csv --out out.csv --columns x=a,X=b", "x is given twice"),
        ("in.csv --out out.csv --columns x=East", "no column for x (given as 'East')"),
        ("in.csv --out out.csv --config in.csv", "must describe one tracker, and describes none"),
        ("in.csv --out out.csv --config t.yaml --method nn", "--method cannot go with --config"),
    ],
)
def test_bad_usage_exits_2_and_keeps_the_old_result(arguments, message):
    scene().to_csv("in.csv", index=False)
    with open("out.csv", "w") as stream:
        stream.write("old")
    result = invoke(arguments)
    assert result.exit_code == 2 and message in result.output
    assert sorted(os.listdir()) == ["in.csv", "out.csv"] and os.path.getsize("out.csv") == 3


@pytest.mark.parametrize(
    ("table", "label"),
    [
        (scene(), "x (m)"),
        (scene(1), "0 tracks"),
        (passive(scene()), "sensors"),
        (polar(scene()), "sensors"),
        (flights([(-17, 180)]), "longitude"),
    ],
)
def test_plot(table, label):
    table.to_csv("$a^$.csv", index=False)
    result = invoke("$a^$.csv --plot a.svg --noise 30 --acceleration 1 --max-speed 300")
    assert result.exit_code == 0 and "Wrote a.svg." in result.output
    with open("a.svg", encoding="utf-8") as stream:
        assert label in stream.read()


def test_progress_bar_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with _progress.scans(3) as advance:
        advance(1200)
    assert "1/3 scans, 1,200 tracks" in terminal.getvalue()


def test_in_a_pipeline():
    expected = track(scene())
    command = [sys.executable, "-m", "stonesoup_ext", "track", "-", "--out", "-", *OPTIONS.split()]
    done = subprocess.run(command, input=scene().to_csv(), capture_output=True, text=True)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), expected)
    assert "2 tracks, holding 100.0% of the detections" in done.stderr
