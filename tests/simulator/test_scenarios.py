"""The tracking scenarios have the geometry and statistics that they claim."""

import pickle
from collections import Counter

import numpy as np
import pytest
from stonesoup.serialise import YAML
from stonesoup.types.detection import Clutter, TrueDetection

from stonesoup_ext import ManoeuvreSimulator, PassiveCrossingSimulator, TargetFieldSimulator


def play(simulator):
    scans = [sorted(scan, key=lambda d: d.state_vector.tolist()) for _, scan in simulator]
    paths = sorted(simulator.groundtruth.groundtruth_paths, key=lambda path: int(path.id))
    return scans, np.array([[np.ravel(state.state_vector) for state in path] for path in paths])


def real(scans):
    return [each for scan in scans for each in scan if isinstance(each, TrueDetection)]


def squared_errors(detections):
    """Each detection's squared Mahalanobis distance from the truth, by Stone Soup's models."""
    for each in detections:
        model = each.measurement_model
        expected = model.function(each.groundtruth_path[each.timestamp])
        error = np.ravel(each.state_vector - expected).astype(float)
        yield error @ np.linalg.solve(model.covar(), error)


@pytest.fixture(scope="module")
def crossing():
    return play(PassiveCrossingSimulator(angle=6, clutter_density=2e-7, seed=1))


def test_the_targets_cross_at_the_stated_place_and_angle(crossing):
    _, truth = crossing
    assert truth.shape == (2, 180, 4)
    assert truth[:, 89, ::2] == pytest.approx(np.array([[27_000, 10_000]] * 2))
    assert np.hypot(truth[:, 0, 1], truth[:, 0, 3]) == pytest.approx(300)
    assert np.degrees(np.arctan2(truth[:, 0, 3], truth[:, 0, 1])) == pytest.approx([3, -3])


def test_real_fixes_have_the_errors_that_they_state(crossing):
    fixes = real(crossing[0])
    assert len(fixes) / 360 == pytest.approx(0.9, abs=0.05)
    assert np.mean(list(squared_errors(fixes))) == pytest.approx(2, abs=0.35)


def test_two_seen_targets_make_two_ghosts():
    scans, _ = play(PassiveCrossingSimulator(seed=2, scans=40))
    assert {(len(real([scan])), len(scan)) for scan in scans} <= {(0, 0), (1, 1), (2, 4)}
    full = next(scan for scan in scans if len(scan) == 4)
    assert set(Counter(s for fix in full for s in fix.metadata["sources"]).values()) == {2}
    assert len({s for fix in real([full]) for s in fix.metadata["sources"]}) == 4


def test_crossing_clutter_fills_its_box_from_ten_seconds_on(crossing):
    scans, truth = crossing
    assert max(map(len, scans[:9])) <= 4
    offsets = []
    for scan, middle in zip(scans[9:], truth.mean(axis=0)[9:, ::2]):
        uses = Counter(source for fix in scan for source in fix.metadata["sources"])
        offsets += [
            np.ravel(fix.state_vector) - middle
            for fix in scan
            if isinstance(fix, Clutter) and uses[fix.metadata["sources"][0]] == 1
        ]
    assert len(offsets) / 171 == pytest.approx(2e-7 * 16_000 * 6_000, rel=0.06)
    assert np.abs(offsets).max(axis=0) == pytest.approx([8_000, 3_000], rel=0.01)


def test_sources_do_not_tell_targets_from_clutter(crossing):
    ranks = [
        source / max(s for each in scan for s in each.metadata["sources"])
        for scan in crossing[0][9:]
        for fix in real([scan])
        for source in fix.metadata["sources"]
    ]
    assert np.mean(ranks) == pytest.approx(0.5, abs=0.05)


def test_clutter_leaves_the_targets_detections_alone(crossing):
    clean, _ = play(PassiveCrossingSimulator(angle=6, seed=1, scans=20))
    first, second = ([d.state_vector for d in real(each)] for each in (clean, crossing[0][:20]))
    assert np.array(first) == pytest.approx(np.array(second))


@pytest.mark.parametrize(
    "kind, truth",
    [
        (PassiveCrossingSimulator, [9.25, 299.897, 9_293.22, 7.853]),
        (ManoeuvreSimulator, [1_000, 0, 0, 10_000, -200, 0]),
    ],
)
def test_starts_are_drawn_with_their_own_covariance(kind, truth):
    starts = [kind(seed=seed).initial_tracks()[0] for seed in range(200)]
    errors = np.array([np.ravel(each.state_vector) for each in starts]) - truth
    whitened = np.linalg.solve(np.linalg.cholesky(starts[0].covar), errors.T)
    assert np.asarray(whitened @ whitened.T) / 200 == pytest.approx(np.eye(len(truth)), abs=0.3)
    assert starts[0].id == "target 1" and starts[0].covar[1, 1] == 900


def test_the_weaving_path_by_hand():
    scans, truth = play(ManoeuvreSimulator(seed=1))
    x = truth[1, [9, 29, 49, 69, 89, 99], 0]
    assert x == pytest.approx([-1_800, -1_400, -2_000, -2_600, -2_200, -3_000])
    assert truth[0, -1] == pytest.approx([1_000, 0, 0, -10_000, -200, 0])
    assert np.mean(list(squared_errors(real(scans)))) == pytest.approx(2, abs=0.4)


def test_local_clutter_is_ten_points_in_each_square_even_at_180_degrees():
    scans, truth = play(ManoeuvreSimulator(seed=1))
    for scan, (x, y) in zip(scans, truth[1][:, ::3]):
        points = np.array([np.ravel(d.state_vector) for d in scan if isinstance(d, Clutter)])
        turn = np.angle(np.exp(1j * (points[:, 0] - np.arctan2(y, x))))
        offsets = np.abs([turn * np.hypot(x, y), points[:, 1] - np.hypot(x, y)])
        assert (offsets.max(axis=0) <= 50).sum() == 10
        assert np.abs(points[:, 0]).max() <= np.pi


def test_wide_clutter_is_uniform_over_the_area():
    scans, _ = play(ManoeuvreSimulator(local_clutter=0, clutter_density=1e-6, seed=1))
    angle, reach = np.hstack([d.state_vector for s in scans for d in s if isinstance(d, Clutter)])
    x, y = np.ravel(reach * np.cos(angle)), np.ravel(reach * np.sin(angle))
    counts = np.histogram2d(x, y, 2, [[-4_000, 2_000], [-11_000, 11_000]])[0]
    assert counts == pytest.approx(100 * 1e-6 * 3_000 * 11_000, rel=0.06)


def test_quickly_made_clutter_is_what_the_constructor_makes():
    scans, _ = play(TargetFieldSimulator(targets=5, scans=2, seed=1))
    made, other = [each for each in scans[0] if isinstance(each, Clutter)][:2]
    built = Clutter(made.state_vector, made.timestamp, made.measurement_model)
    assert {k: type(v) for k, v in vars(made).items()} == {
        k: type(v) for k, v in vars(built).items()
    }
    assert made.metadata is not other.metadata


def test_the_field_has_its_density_noise_and_clutter():
    scans, truth = play(TargetFieldSimulator(targets=100, scans=10, seed=1))
    assert np.ptp(truth[:, 0, ::2], axis=0) == pytest.approx(10_000, rel=0.06)
    assert np.diff(truth[..., ::2], axis=1) == pytest.approx(truth[:, 1:, 1::2])
    assert len(real(scans)) == pytest.approx(900, rel=0.04)
    assert sum(map(len, scans)) == pytest.approx(1_900, rel=0.06)
    assert np.mean(list(squared_errors(real(scans)[:400]))) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(
    "simulator",
    [
        PassiveCrossingSimulator(clutter_density=1e-7, scans=12, seed=5),
        ManoeuvreSimulator(local_clutter=1, seed=5),
        TargetFieldSimulator(targets=3, scans=4, seed=5),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_seed_fixes_the_data_in_any_copy(simulator):
    def data(each):
        return [[d.state_vector.tolist() for d in scan] for scan in play(each)[0]]

    yaml = YAML()
    copies = [yaml.load(yaml.dumps(simulator)), pickle.loads(pickle.dumps(simulator))]
    assert data(simulator) == data(simulator) == data(copies[0]) == data(copies[1])
    copies[0].seed = 6
    assert data(copies[0]) != data(simulator)


@pytest.mark.parametrize(
    "kind, options",
    [
        (PassiveCrossingSimulator, {"clutter_density": -1}),
        (PassiveCrossingSimulator, {"clutter_density": 4}),
        (PassiveCrossingSimulator, {"seed": 1.5}),
        (ManoeuvreSimulator, {"prob_detect": 99}),
        (TargetFieldSimulator, {"targets": 10**9}),
    ],
)
def test_bad_properties_are_refused(kind, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        kind(**options)
