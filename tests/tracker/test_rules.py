"""The tracker's own rules: gaps, reach, classes, several sensors and late scans."""

import pickle
import random
from datetime import timedelta

import numpy as np
import pytest
from stonesoup.initiator.wrapper import StatesLengthLimiter
from stonesoup.sensor.radar.radar import RadarBearingRange
from stonesoup.types.array import StateVector
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.update import Update

import stonesoup_ext as ext
from tests.stock import assert_same_tracks, parts
from tests.tracking import OURS, at, cartesian, detection, run, scene, tracker

every_method = pytest.mark.parametrize("method", [*OURS, "stock"])
SENSOR = cartesian(5)


def make(method, **properties):
    made = ext.BatchTracker(*parts()) if method == "stock" else tracker(method)
    for name, value in properties.items():
        setattr(made, name, value)
    return made


def hits(tracks):
    return sorted(sum(isinstance(state, Update) for state in each) for each in tracks)


def lone(*points):
    return [(at(time), {detection([x, 0], time, SENSOR)}) for time, x in points]


@every_method
@pytest.mark.parametrize(
    "gap, expected", [(None, [8]), (21, [8]), (timedelta(seconds=19), [4, 4])]
)
def test_max_gap(method, gap, expected):
    given = lone(*[(t, 0) for t in (0, 1, 2, 3, 23, 24, 25, 26)])
    assert hits(run(make(method, max_gap=gap, max_speed=None), given)) == expected


@pytest.mark.parametrize("method", OURS)
@pytest.mark.parametrize("speed, expected", [(None, [8]), (2, [4, 4]), (30, [8])])
def test_a_track_takes_nothing_beyond_its_reach(method, speed, expected):
    given = lone(*[(20 * k, 400 * (k > 3)) for k in range(8)])
    found = hits(run(make(method, max_speed=speed), given))
    assert found[-1] == expected[-1] if speed != 2 else found[0] == 4


@every_method
def test_a_silence_so_long_that_a_target_could_be_anywhere_ends_its_track(method):
    given = lone(*[(t, 0) for t in (0, 1, 2, 3, 86400, 86401, 86402, 86403)])
    assert hits(run(make(method, max_speed=30), given)) == [4, 4]
    assert hits(run(make(method, max_speed=30), lone(*[(600 * k, 0) for k in range(8)]))) == [8]


@every_method
def test_a_track_keeps_to_its_class_and_an_empty_one_fits_any(method):
    kinds = [None, "", "car", np.nan, "car", "bus", "bus", "bus", None]
    given = [(at(t), {detection([0, 0], t, SENSOR, kind=kind)}) for t, kind in enumerate(kinds)]
    assert hits(run(make(method), given)) == [9]
    assert hits(run(make(method, class_key="kind"), given)) == [4, 5]


def two_sensors(radar=lambda t: [0, 900], lidar=lambda t: [0], **names):
    """A radar every two seconds and a lidar five times a second; each sees some targets' x."""
    given = []
    for step in range(100):
        time = step / 5
        seen = {detection([x, 0], time, SENSOR, sensor="lidar") for x in lidar(time)}
        if step % 10 == 0:
            seen |= {detection([x, 1], time, SENSOR, sensor="radar") for x in radar(time)}
        given.append((at(time), seen))
    return given


@every_method
def test_a_sensors_silence_is_no_miss_where_it_cannot_see(method):
    assert hits(run(make(method, by_sensor=True), two_sensors())) == [10, 110]
    assert 10 not in hits(run(make(method), two_sensors()))


@every_method
@pytest.mark.parametrize(
    "sees, held, live",
    [
        ({"lidar": lambda t: [0] * (t < 5) + [-500]}, [10, 35, 100], 3),
        ({"radar": lambda t: [0] + [900] * (t < 9)}, [5, 110], 1),
        ({"radar": lambda t: [0, 900] * (t < 9)}, [5, 105], 1),
        ({"radar": lambda t: [0] * (t < 7), "lidar": lambda t: [0] * (t < 7)}, [39], 0),
    ],
    ids=["leaves the lidar", "leaves the radar", "the radar stops", "all is silent"],
)
def test_tracks_are_handed_over_and_still_end(method, sees, held, live):
    under_test = make(method, by_sensor=True)
    assert hits(run(under_test, two_sensors(**sees))) == held
    assert len(under_test.tracks) == live


def test_stated_coverage_overrules_what_is_learned():
    given = two_sensors(lidar=lambda t: [0] * (t < 5) + [-500])
    under_test = make("batch-gnn", by_sensor=True, coverage={"lidar": 600})
    assert hits(run(under_test, given)) == [10, 28, 100]
    under_test = make("batch-gnn", by_sensor=True, coverage={"lidar": [-500, 0, 50]})
    assert hits(run(under_test, given)) == [10, 35, 100]
    with pytest.raises(ValueError, match="coverage must give each sensor a range"):
        ext.BatchTracker(*parts(), coverage={"lidar": "near"})


@pytest.mark.parametrize("speed", [0, 3])
@pytest.mark.parametrize("apart", [0, 0.5])
def test_stone_soups_own_sensors_are_told_apart(speed, apart):
    radars = [
        RadarBearingRange(
            position_mapping=(0, 2),
            noise_covar=np.diag([1e-6, 1.0]),
            ndim_state=4,
            max_range=1500,
            seed=x,
            position=StateVector([x, 0.0]),
        )
        for x in (0, 2000)
    ]
    scans = {}
    for time in range(12):
        for number, radar in enumerate(radars):
            when = at(time + apart * number)
            radar.position = StateVector([2000.0 * number, speed * time])
            truth = {GroundTruthState([x, 0, 500.0, 0], when) for x in (-500, 1000, 2500)}
            scans.setdefault(when, set()).update(radar.measure(truth))
    assert hits(run(make("batch-gnn", by_sensor=True), scans.items())) == [12, 12, 24]


@every_method
@pytest.mark.parametrize("history", [None, 6])
def test_a_late_scan_gives_the_same_tracks(method, history):
    given, _ = scene(3, 4, 24, 3, side=200)
    given = [(time, seen if not 9 <= k < 13 else set()) for k, (time, seen) in enumerate(given)]
    rng = random.Random(1)
    shuffled = sorted(given, key=lambda scan: scan[0] + timedelta(seconds=rng.uniform(0, 4)))
    assert shuffled != given
    late, prompt = make(method, lateness=4, history=history), make(method)
    seen, expected = run(late, shuffled), run(prompt, given)
    if history is None:
        assert_same_tracks(late.tracks, prompt.tracks, 1e-12)
        roots = [each[0].hypothesis.measurement for each in seen]
        assert len(set(roots)) == len(roots) >= len(expected)
    else:
        ends = (sorted(each.mean.tolist() for each in one.tracks) for one in (late, prompt))
        assert next(ends) == next(ends)
        assert max(map(len, late.tracks)) <= history + 6
    with pytest.raises(ValueError, match="Time runs backwards.* the lateness of 4 s"):
        late.update_tracker(at(19.9), set())


def test_late_scans_with_sensors_a_limiter_a_pickle_and_a_bad_one_among_them():
    given = two_sensors()
    swapped = [given[k ^ 1] for k in range(len(given))]
    late, prompt = (
        make("lsq", by_sensor=True, lateness=each) for each in (timedelta(seconds=1), None)
    )
    late.initiator = StatesLengthLimiter(late.initiator, 12)
    run(late, swapped[:51]), run(prompt, given)
    with pytest.raises(ValueError, match="NaN"):
        late.update_tracker(at(9.5), {detection([np.nan, 0], 9.5, SENSOR, sensor="lidar")})
    late = pickle.loads(pickle.dumps(late))
    assert late.update_tracker(*swapped[51])[0] == swapped[50][0]
    run(late, swapped[52:])
    ends = (sorted(each.mean.tolist() for each in one.tracks) for one in (late, prompt))
    assert next(ends) == next(ends)


def test_rules_that_need_arrays_are_not_dropped_in_silence():
    under_test = make("stock", max_speed=5, max_gap=10)
    under_test.data_associator.hypothesiser.predict_with_measurements = True
    with pytest.warns(UserWarning, match="max_speed is not applied"):
        assert hits(run(under_test, lone(*[(t, 0) for t in (0, 1, 2, 20, 21, 22)]))) == [3, 3]
    under_test.class_key = "kind"
    with pytest.raises(
        ValueError, match="class_key and by_sensor need an associator that runs as"
    ):
        under_test.update_tracker(at(30), set())
