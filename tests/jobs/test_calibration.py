"""``associate`` with no settings, and its advice when it is given wrong ones."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import stonesoup_ext as ext
from stonesoup_ext.engine.hinge.noise import white_noise
from tests.angle_scenes import clean_cloud, cloud, night, spoiled, walkers

DEGREE = np.radians(1)


@pytest.fixture
def run(tmp_path):
    """Associate a scene: its pair F1, each sensor's cells of the summary, and the warnings."""

    def run(scene, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            groups = ext.associate(scene.write(tmp_path / "angles.csv"), **options)
        lines = [re.split(" {2,}", line) for line in groups.attrs["summary"].splitlines()]
        cells = pd.DataFrame([row for row in lines[2:] if len(row) > 2], columns=lines[1])
        labels = groups.astype({"track": int}).sort_values("track").group.tolist()
        return scene.f1(labels), cells, " ".join(str(each.message) for each in caught)

    return run


def numbers(column):
    return column.str.split().str[0].astype(float).to_numpy()


def test_white_noise_is_measured_through_a_turn_and_uneven_steps():
    rays = cloud(0, 20, 0, noise=3e-4, turn=2, steps=(1, 0.7), broken=0.5).rays()
    assert white_noise(rays, 2) == pytest.approx([3e-4, 3e-4], rel=0.1)


@pytest.mark.parametrize("noise", [0.001, 0.2])
def test_each_sensors_noise_is_found_and_no_offset_is_invented(run, noise):
    scene = spoiled(clean_cloud(0, noise * DEGREE, 3, objects=15, hidden=2), factors=(1, 1, 2))
    f1, cells, said = run(scene)
    assert f1 > 0.95 and not said
    assert numbers(cells["noise (deg)"]) == pytest.approx(noise * np.array([1, 1, 2]), rel=0.35)
    assert (cells.iloc[:, -3:] == "0").all(axis=None)


def test_errors_that_persist_are_told_from_white_ones(run):
    scene = spoiled(walkers(3, 4, 20), persistent=3)
    f1, cells, _ = run(scene)
    assert f1 > max(0.9, run(scene, noise=scene.noise / DEGREE)[0] + 0.2)
    assert numbers(cells["persistent (deg)"]) == pytest.approx(3 * scene.noise / DEGREE, rel=0.5)


def test_only_the_sensors_that_are_off_get_an_offset(run):
    bias = [[0, 0], [0, 0], [0, 4e-3], [0, 0]]
    scene = clean_cloud(1, 1e-4, 4, objects=12, hidden=1, turn=0.3, bias=bias, clock=[-3, 0, 0, 0])
    f1, cells, _ = run(spoiled(scene))
    assert f1 == 1
    assert numbers(cells["clock offset (s)"]) == pytest.approx([-3, 0, 0, 0], abs=0.05)
    assert numbers(cells["azimuth bias (deg)"]) == pytest.approx([0, 0, 0.229, 0], abs=0.05)


def test_short_events_over_a_night(run):
    assert run(spoiled(night(0, 5, 20, clock=2, seen=0.6), persistent=1, tails=3))[0] > 0.97


@pytest.mark.parametrize("seed", range(2))
def test_unrelated_tracks_stay_unmatched_and_the_noise_is_asked_for(run, seed):
    _, cells, said = run(spoiled(clean_cloud(seed, 1e-4, objects=40, hidden=20)))
    assert numbers(cells["matched"]).max() <= 1 and "Give --noise" in said


def test_two_sensors_and_a_few_short_tracks_cannot_settle_the_noise(run):
    assert "Give --noise" in run(cloud(0, 3, 0, samples=5))[2]
    with pytest.raises(ValueError, match="too short tracks.*Give --noise"):
        run(cloud(0, 2, 0, samples=1))


def test_a_noise_that_is_given_for_one_sensor_is_obeyed(run):
    cells = run(cloud(0, 15, 0, 3), noise="s1=0.02")[1]
    assert numbers(cells["allowed (deg)"])[1] == 0.02 != numbers(cells["allowed (deg)"])[0]


@pytest.mark.parametrize(
    "factor, method, advice",
    [(30, "likelihood", "too high"), (5, "gnn", "too high"), (0.2, "likelihood", "too low")],
)
def test_advice_on_a_wrong_noise_points_the_right_way(run, factor, method, advice):
    said = run(cloud(0, 20, 0), noise=factor * 1e-4 / DEGREE, method=method)[2]
    assert f"--noise is {advice}" in said and "third" not in said


def test_the_residual_is_the_noise_whatever_was_given(run):
    for given in 1, 2:
        cells = run(cloud(0, 5, 0, samples=100), noise=given * 1e-4 / DEGREE)[1]
        assert numbers(cells["residual (deg)"]) == pytest.approx(1e-4 / DEGREE, rel=0.1)


def test_a_late_clock_is_named_though_it_was_not_asked_for(run):
    scene = cloud(0, 8, 0, 4, turn=0.3, clock=[0, 0, 0.8, 0])
    said = run(scene, noise=1e-4 / DEGREE)[2]
    assert "sensor 's2' seems 0.8 s late" in said and "Sensor 's2' fits badly" in said


def test_groups_that_may_be_one_object_are_named(run):
    scene = cloud(0, 1, 0, 4)
    other = cloud(0, 1, 0, 4, centre=(0, 1e4, 4e3 + 14))
    scene.tracks[2:] = other.tracks[2:]
    assert "Groups 1 and 2 may be one object" in run(scene, noise=1e-4 / DEGREE)[2]


def test_single_frames_still_meet_when_clocks_are_estimated(run):
    scene = cloud(0, 4, 0, 3, turn=0.3)
    for sensor, truth, *rest in cloud(1, 4, 0, 3, samples=1).tracks:
        scene.tracks.append((sensor, 10 + truth, *rest))
    scene.tracks.sort(key=lambda track: track[0])
    assert run(scene, noise=1e-4 / DEGREE, estimate_clock=True)[0] == 1


def test_the_component_calibrates_too():
    scene = cloud(2, 12, 1, 3, turn=0.3, clock=[0, 0, 2])
    scene.noise /= 20  # what the tracks' models claim
    fusion = ext.MultiSensorHingeAssociator(calibrate=True).fuse_tracks(*scene.track_sets())
    assert scene.f1(scene.labels(fusion.associations)) == 1
    assert fusion.offsets[:, 2] == pytest.approx([0, 0, 2], abs=0.05)


def test_real_cameras(shared_data):
    assert ext.associate(shared_data("winchcombe-angles.csv")).group.tolist() == [1] * 5
    truth = pd.read_csv(shared_data("particles-truth.csv"), dtype=str)
    both = ext.associate(shared_data("particles-angles.csv")).merge(truth)
    sizes = [both.groupby(keys).size() for keys in (["group", "object"], "group", "object")]
    right, found, true = ((each * (each - 1)).sum() for each in sizes)
    assert 2 * right / (found + true) >= 0.97
