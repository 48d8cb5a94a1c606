import pickle
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from stonesoup.dataassociator.tracktotrack import OneToOneTrackAssociator
from stonesoup.serialise import YAML
from stonesoup.types.time import TimeRange
from stonesoup.types.track import Track

from stonesoup_ext import (
    AngleTrackReader,
    DenseClusterSimulator,
    HingeAngleAssociator,
    HingeAngleMeasure,
    MultiSensorHingeAssociator,
)
from tests.angle_scenes import EPOCH, PLACES, Scene, cloud

LEFT, RIGHT = [0, 0, 0], [1000, 0, 0]
METHODS = ["likelihood", "gnn", "nn", "single"]


def ids(associations):
    return sorted(sorted(track.id for track in found.objects) for found in associations)


def pairs(scene, **options):
    return ids(HingeAngleAssociator(**options).associate_tracks(*scene.track_sets()))


def still(*tracks):
    """A scene of (sensor, times, target) or (sensor, times, target, error)."""
    scene = Scene()
    for sensor, times, target, *error in tracks:
        scene.add(sensor, 0, times, target, [LEFT, RIGHT][sensor], *error)
    return scene


def at(seconds):
    return EPOCH + timedelta(seconds=seconds)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_pairs_a_sparse_cloud(method):
    scene = cloud(0, 6, 0, samples=10, size=2000, sensor_speed=50, steps=[1, 0.7])
    found = HingeAngleAssociator(method=method).associate_tracks(*scene.track_sets())
    assert scene.f1(scene.labels(found)) == 1


def test_an_association_has_its_time_range_and_statistic():
    scene = still((0, range(6), [500, 500, 0], [2e-4, 0]), (1, range(2, 9), [500, 500, 0]))
    (found,) = HingeAngleAssociator().associate_tracks(*scene.track_sets())
    assert found.time_range == TimeRange(at(2), at(5))
    assert (found.statistic, found.instants) == (pytest.approx(2, rel=1e-4), 4)


def test_nearest_neighbour_shares_a_track_and_the_others_do_not():
    target = [500, 500, 0]
    scene = still(
        (0, 0, target), (0, 0, target, [1e-4, 0]), (1, 0, target), (1, 0, target, [3e-4, 0])
    )
    assert pairs(scene, method="nn") == [[0, 2], [1, 2]]
    assert pairs(scene, method="gnn") == pairs(scene) == [[0, 2], [1, 3]]


def test_confidence_sets_the_threshold():
    scene = still((0, 0, [500, 500, 0], [4e-4, 0]), (1, 0, [500, 500, 0]))  # statistic 8
    assert pairs(scene, method="gnn") == []
    assert pairs(scene, method="gnn", confidence=0.999) == pairs(scene) == [[0, 1]]


@pytest.mark.parametrize("method", ["likelihood", "gnn"])
def test_a_window_forgets_a_swap_of_tracks(method):
    low, high = [500, 500, 0], [500, 500, 100]
    scene = still((0, range(10), low), (1, range(10), [high] * 5 + [low] * 5))
    assert pairs(scene, method=method) == pairs(scene, method=method, window=8) == []
    (found,) = HingeAngleAssociator(method=method, window=5).associate_tracks(*scene.track_sets())
    assert found.time_range == TimeRange(at(5), at(9))


def test_a_long_overlap_beats_a_short_one_that_fits_better():
    target, error = [500, 500, 0], np.outer([1, -1] * 15, [1.5e-4, 0])
    scene = still((0, range(30), target), (1, range(30), target, error), (1, [4, 5], target))
    assert pairs(scene) == [[0, 1]]
    assert pairs(scene, method="gnn") == [[0, 2]]


def test_a_track_pairs_with_each_fragment_of_its_object():
    target = [500, 500, 90]
    scene = still((0, range(10), target), (1, range(4), target), (1, range(6, 10), target))
    assert pairs(scene) == [[0, 1], [0, 2]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "away", [[[-500, 500, 50], [1500, 500, 50]], [[500, 500, 50], [1500, -500, -50]]]
)
def test_rays_that_meet_behind_a_sensor_do_not_match(method, away):
    assert pairs(still((0, range(4), away[0]), (1, range(4), away[1])), method=method) == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "tracks",
    [
        [(0, 3, [500, 500, 50]), (1, 3, [500, 500, 50])],
        [(0, 1.5, [500, 500, 50]), (1, range(4), [500, 500, 50])],
        [(0, [0, 1, 1, 2], [500, 500, 50]), (1, [0, 0, 2], [500, 500, 50])],
        [(0, range(3), [0, 0, 700]), (1, range(3), [0, 0, 700])],
        [(0, [0, 1], [[-500, 1, 300], [-500, -1, 300]]), (1, 0.5, [-500, 0, 300])],
    ],
    ids=["one point each", "one point inside", "repeated times", "zenith", "azimuth cut"],
)
def test_awkward_tracks_match(method, tracks):
    (found,) = HingeAngleAssociator(method=method).associate_tracks(*still(*tracks).track_sets())
    assert found.statistic == pytest.approx(0, abs=1e-6)
    assert found.time_range.duration > timedelta(0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "scene, words",
    [
        (Scene().add(0, 0, 0, [5, 5, 5], RIGHT).add(1, 0, 0, [5, 5, 5], RIGHT), "at one place"),
        (still((0, range(3), [400, 0, 0]), (1, range(3), [400, 0, 0])), "2 unmatched .* baseline"),
        (still((0, range(3), [400, 9, 9]), (1, range(5, 8), [400, 9, 9])), "overlaps .* in time"),
    ],
)
def test_hopeless_geometry_is_named(method, scene, words):
    with pytest.warns(UserWarning, match=words):
        assert pairs(scene, method=method) == []


def test_empty_sets_and_tracks():
    one, two = cloud(0, 2, 0, samples=3).track_sets()
    associator = HingeAngleAssociator()
    assert len(associator.associate_tracks(set(), set())) == 0
    assert len(associator.associate_tracks(one, {Track()})) == 0
    blank = Track()
    found, (left, right) = associator.associated_and_unassociated_tracks(one, two | {blank})
    assert (len(found), left, right) == (2, set(), {blank})


def test_the_order_of_tracks_does_not_matter():
    one, two = (list(tracks) for tracks in cloud(0, 15, 3, samples=2, size=5).track_sets())
    associate = HingeAngleAssociator().associate_tracks
    assert ids(associate(one, two)) == ids(associate(one[::-1], two[::-1]))


def test_the_stock_associator_with_the_measure_agrees_with_the_paper_method():
    sets = cloud(0, 8, 0, samples=10, size=15, scatter=0.1).track_sets()
    stock = OneToOneTrackAssociator(measure=HingeAngleMeasure()).associate_tracks(*sets)
    ours = HingeAngleAssociator(method="gnn", confidence=1 - 1e-9).associate_tracks(*sets)
    assert ids(stock) == ids(ours)
    for found in ours:
        assert HingeAngleMeasure()(*found.objects) == pytest.approx(found.statistic)


def test_the_measure_has_a_window_and_is_none_without_a_comparison():
    target = [500, 500, 0]
    scene = still(
        (0, [0, 1], target, [[0, 0], [2e-4, 0]]),
        (1, [0, 1], target),
        (1, 7, target),
        (1, 0, [2500, 500, 0]),
    )
    one, two, late, behind = sorted(set.union(*scene.track_sets()), key=lambda track: track.id)
    assert HingeAngleMeasure()(one, two) == pytest.approx(1, rel=1e-4)
    assert HingeAngleMeasure(window=1)(one, two) == pytest.approx(2, rel=1e-4)
    assert [HingeAngleMeasure()(one, other) for other in (late, behind, Track())] == [None] * 3


def test_fusing_three_sensors():
    scene, times = Scene(), np.arange(5.0)
    target = [0, 9e3, 2e3] + np.outer(times, [100, 0, -20])
    for sensor in range(3):
        scene.add(sensor, 0, times, target, PLACES[sensor])
    scene.add(2, 1, times, target + 500, PLACES[2])
    fusion = MultiSensorHingeAssociator().fuse_tracks(*scene.track_sets())
    assert ids(fusion.associations) == [[0, 1, 2]]
    ((group, track),) = fusion.tracks.items()
    assert (group.instants, group.time_range) == (15, TimeRange(at(0), at(4)))
    assert [state.timestamp for state in track] == [at(time) for time in times]
    assert pytest.approx(target, abs=1e-4) == np.hstack([state.state_vector for state in track]).T
    assert 0.1 < np.linalg.eigvalsh(track.covar).min() < np.linalg.eigvalsh(track.covar).max() < 20


def test_offsets_are_reported_and_the_tracks_left_alone():
    scene = cloud(0, 10, 1, samples=15, clock=[0, 2.5], bias=[[0, 0], [2e-3, 0]], scatter=30)
    sets = scene.track_sets()

    def contents():
        return [(s.timestamp, s.state_vector.tolist()) for ts in sets for t in ts for s in t]

    before = contents()
    fusion = MultiSensorHingeAssociator(max_bias=0.01, max_clock_offset=5).fuse_tracks(
        set(), *sets
    )
    assert scene.f1(scene.labels(fusion.associations)) == 1
    assert fusion.offsets[:, 2] == pytest.approx([0, 0, 2.5], abs=0.03)
    assert fusion.offsets[:, 0] == pytest.approx([0, 0, 2e-3], abs=3e-4)
    assert all(found.time_range.start < at(1.1) for found in fusion.associations)
    assert contents() == before


def test_two_sensors_at_one_place_are_grouped_through_a_third():
    scene = Scene()
    for sensor, origin in enumerate([LEFT, LEFT, RIGHT]):
        scene.add(sensor, 0, range(4), [300, 700, 100], origin)
    with pytest.warns(UserWarning, match="Sensors 1 and 2 are at one place"):
        assert ids(MultiSensorHingeAssociator().associate_tracks(*scene.track_sets())) == [
            [0, 1, 2]
        ]


def test_nothing_to_group():
    one, _ = cloud(0, 2, 0, samples=3).track_sets()
    associator = MultiSensorHingeAssociator(max_bias=0.01)
    assert len(associator.associate_tracks()) == len(associator.associate_tracks(one)) == 0
    assert associator.fuse_tracks(set(), set()).offsets.tolist() == [[0, 0, 0]] * 2


@pytest.mark.parametrize(
    "component, name, value",
    [
        (HingeAngleAssociator, "method", "best"),
        (HingeAngleAssociator, "confidence", 99),
        (HingeAngleAssociator, "window", 0),
        (HingeAngleAssociator, "noise_covar", np.diag([1, -1])),
        (HingeAngleAssociator, "noise_covar", np.eye(3)),
        (HingeAngleMeasure, "mapping", (0, 0)),
        (HingeAngleMeasure, "window", 2.5),
        (MultiSensorHingeAssociator, "max_bias", 1),
        (MultiSensorHingeAssociator, "max_clock_offset", -1),
    ],
)
def test_bad_properties_are_named(component, name, value):
    with pytest.raises(ValueError, match=name):
        component(**{name: value})


def test_components_load_in_a_fresh_process_and_pickle(tmp_path):
    scene = cloud(0, 3, 0, samples=4)
    pair = HingeAngleAssociator(
        method="gnn", window=3, noise_covar=1e-8 * np.eye(2), mapping=(0, 2)
    )
    components = [
        MultiSensorHingeAssociator(pair, max_bias=0.01),
        HingeAngleMeasure(window=4),
        DenseClusterSimulator(500, seed=3),
        AngleTrackReader(scene.write(tmp_path / "a.csv"), 1e-4, sensor_noise={"s1": 2e-4}),
    ]
    YAML().dump(pickle.loads(pickle.dumps(components)), tmp_path / "all.yaml")
    script = (
        "import sys, pathlib; from stonesoup.serialise import YAML;"
        "many, measure, simulator, reader = YAML().load(pathlib.Path(sys.argv[1]));"
        "found = many.associate_tracks(*reader.tracks_by_sensor().values());"
        "print([a.instants for a in found], measure.window, simulator.spacing)"
    )
    command = [sys.executable, "-c", script, tmp_path / "all.yaml"]
    assert subprocess.check_output(command, text=True).strip() == "[3, 3, 3] 4 500"


def test_the_shipped_config():
    associator = YAML().load(Path(__file__).parents[2] / "configs/trackers/hinge.yaml")
    scene = cloud(0, 8, 1, 3, 5)
    assert scene.f1(scene.labels(associator.associate_tracks(*scene.track_sets()))) == 1
