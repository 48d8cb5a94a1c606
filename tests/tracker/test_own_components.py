"""A user's own code is always called, and the tracker says what that costs."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import stonesoup
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.hypothesiser.composite import CompositeHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import (
    Cartesian2DToBearing,
    CombinedReversibleGaussianMeasurementModel,
    NonLinearGaussianMeasurement,
)
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.array import StateVector, StateVectors
from stonesoup.types.detection import CompositeDetection, Detection
from stonesoup.types.state import CompositeState, State
from stonesoup.types.track import Track
from stonesoup.updater.composite import CompositeUpdater

import stonesoup_ext as ext
from tests.stock import FILTERS, assert_same_tracks, parts, scans, sensor, without_warning
from tests.tracking import (
    OURS,
    assert_same_state,
    at,
    detection,
    radar,
    run,
    scene,
    track,
    tracker,
)


def spy_on(component, name, on_instance=False):
    """Override a method with one that counts its calls and does the same."""
    calls, base = [], type(component)

    def method(self, *args, **kwargs):
        calls.append(1)
        return getattr(base, name)(self, *args, **kwargs)

    if on_instance:
        setattr(component, name, method.__get__(component))
    else:
        component.__class__ = type("Mine", (base,), {name: method})
    return calls


def part(tracker, path):
    for name in path.split("."):
        tracker = getattr(tracker, name)
    return tracker


def run_noting(under_test, given):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tracks = run(under_test, given)
    return tracks, [str(each.message) for each in caught if "Part of" in str(each.message)]


@pytest.mark.parametrize("on_instance", [False, True])
@pytest.mark.parametrize(
    "path, name",
    [
        ("data_associator", "associate"),
        ("data_associator", "generate_hypotheses"),
        ("data_associator.hypothesiser", "hypothesise"),
        ("data_associator.hypothesiser.predictor", "predict"),
        ("data_associator.hypothesiser.predictor.control_model", "matrix"),
        ("updater", "update"),
        ("updater", "predict_measurement"),
        ("deleter", "check_for_deletion"),
        ("deleter", "delete_tracks"),
        ("initiator", "initiate"),
        ("initiator.initiator", "initiate"),
    ],
)
@pytest.mark.parametrize("associator", ["2-D", "PDA"])
def test_an_override_of_a_stock_part_is_called_and_named(associator, path, name, on_instance):
    kinds = (
        (ext.BatchTracker, MultiTargetTracker)
        if associator == "2-D"
        else (ext.BatchMixtureTracker, MultiTargetMixtureTracker)
    )
    given = scans(0, "velocity", "position", 2, 1, 6)
    ours, theirs = (kind(*parts(associator=associator)) for kind in kinds)
    calls = spy_on(part(ours, path), name, on_instance)
    assert f"overrides {name}" in ours.explain()
    tracks, [message] = run_noting(ours, given)
    assert calls and f"{type(part(ours, path)).__name__} overrides {name}" in message
    assert_same_tracks(tracks, run(theirs, given))


@pytest.mark.parametrize(
    "method, path, name",
    [(method, "data_associator", "associate") for method in OURS]
    + [(method, "updater", name) for method in OURS for name in ("update", "predict_measurement")]
    + [(method, "data_associator.hypothesiser", "hypothesise") for method in ("pnnf", "lsq")]
    + [(method, "data_associator.predictor", "predict") for method in ("msmsda", "msmsda-joint")]
    + [
        ("lsq", "initiator.predictor", "predict"),
        ("pnnf", "data_associator", "generate_hypotheses"),
    ],
)
def test_an_override_of_one_of_ours_is_called_and_named(method, path, name):
    given, _ = scene(0, 3, 8, 1, side=900)
    under_test = tracker(method)
    under_test.max_speed = None
    calls = spy_on(part(under_test, path), name)
    tracks, [message] = run_noting(under_test, given)
    assert calls and f"Mine overrides {name}" in message
    assert_same_tracks(tracks, run(tracker(method), given))


def test_a_subclass_that_overrides_nothing_stays_fast():
    under_test = ext.BatchTracker(*parts())
    for each in under_test.data_associator, under_test.updater, under_test.deleter:
        each.__class__ = type("Mine", (type(each),), {"describe": lambda self: "mine"})
    assert without_warning(under_test, scans(0, "velocity", "position"))
    assert under_test.explain().splitlines()[0] == "data_associator (Mine): arrays"


class Offset(LinearGaussian):
    def function(self, state, noise=False, **kwargs):
        return super().function(state, noise, **kwargs) + StateVector([8.0, 0])


class FromShip(NonLinearGaussianMeasurement):
    """Needs the time, and only knows the times of the scans."""

    ndim_meas, calls = 2, 0

    def function(self, state, noise=False, **kwargs):
        self.calls += 1
        ship = {at(second): 2.0 * second for second in range(9)}[state.timestamp]
        return state.state_vector[self.mapping, :] - StateVector([ship, 0])


class OneAtATime(FromShip):
    def function(self, state, noise=False, **kwargs):
        x, _, y, _ = np.asarray(state.state_vector).reshape(4)
        return StateVector([x + 1e-3 * y**2, y])

    def jacobian(self, state, **kwargs):
        return np.array([[1, 0, 2e-3 * state.state_vector[2], 0], [0, 0, 1, 0]])


class MixesThemUp(FromShip):
    """Takes many states without complaint, and gives the wrong answer for them."""

    def function(self, state, noise=False, **kwargs):
        place = np.asarray(state.state_vector)[[0, 2]]
        return StateVectors(place + 0.01 * np.linalg.norm(place))

    def jacobian(self, state, **kwargs):
        return np.eye(4)[[0, 2]]


class Drifting(ConstantVelocity):
    def function(self, state, noise=False, **kwargs):
        return super().function(state, noise, **kwargs) + StateVector([0.3, 0])

    def covar(self, time_interval, **kwargs):
        return 3 * super().covar(time_interval, **kwargs)


def both_ways(model, kalman, motion=None, count=30):
    """Our tracker's tracks are Stone Soup's on some model; give our warnings and its calls."""
    starts = [np.array([100.0 * n, 1, 40, 0]) for n in range(count)]
    given = [
        (
            at(t),
            {
                Detection(model.function(State(x + [t, 0, t % 2, 0], at(t))), at(t), model)
                for x in starts
            },
        )
        for t in (1, 2, 3)
    ]
    results = []
    for kind in MultiTargetTracker, ext.BatchTracker:
        under_test, model.calls = kind(*parts(kalman)), 0
        predictor = under_test.data_associator.hypothesiser.predictor
        predictor.transition_model = motion or predictor.transition_model
        under_test.tracks.update(tracks := [track(each, 9) for each in starts])
        messages = run_noting(under_test, given)[1]
        results.append([each.state for each in tracks])
    for pair in zip(*results):
        assert pair[1].hypothesis
        assert_same_state(*pair, 1e-5)
    return messages, model.calls


@pytest.mark.parametrize("kalman", FILTERS)
def test_a_linear_models_own_function_and_noise_count(kalman):
    axes = CombinedLinearGaussianTransitionModel([Drifting(1), ConstantVelocity(1)])
    assert both_ways(Offset(4, (0, 2), np.eye(2)), kalman, axes, 4)[0] == []


@pytest.mark.parametrize("kalman", ["extended", "unscented"])
def test_a_nonlinear_model_is_asked_of_many_states_at_their_true_time(kalman):
    messages, calls = both_ways(FromShip(4, (0, 2), np.eye(2)), kalman)
    assert messages == [] and calls == 3 + 2  # Once a scan, and twice to check that it can.


@pytest.mark.parametrize("kind", [OneAtATime, MixesThemUp])
@pytest.mark.parametrize("kalman", ["extended", "cubature"])
def test_a_model_that_cannot_take_many_is_asked_of_each(kind, kalman):
    [message], _ = both_ways(kind(4, (0, 2), np.eye(2)), kalman, count=4)
    assert f"the function of {kind.__name__} takes one state at a time" in message


def test_what_stone_soup_allows_and_the_engine_does_not_is_left_to_it():
    exact = LinearGaussian(4, (0, 2), np.diag([25.0, 0]))
    usual = sensor("position", 4, (0, 2), 0)
    given = [(at(t), {detection([t, 0], t, usual)}) for t in range(4)]
    given += [(at(4), {detection([3, 0], 2.5, usual)}), (at(5), {detection([5, 0], 5, exact)})]
    under_test = ext.BatchTracker(*parts())
    [ours], messages = run_noting(under_test, given)
    [theirs] = run(MultiTargetTracker(*parts()), given)
    assert_same_state(ours.state, theirs.state)
    assert "earlier than a track's latest state" in messages[0] and "singular" in messages[1]
    assert "singular" in under_test.explain()


def test_composite_detections():
    _, deleter, _, associator, updater = parts()
    weighing = PDAHypothesiser(associator.hypothesiser.predictor, updater, 1e-6)
    associator = GNNWith2DAssignment(CompositeHypothesiser([weighing]))
    under_test = ext.BatchTracker(None, deleter, None, associator, CompositeUpdater([updater]))
    under_test.tracks.add(only := Track([CompositeState([track([0.0] * 4).state])]))
    seen = CompositeDetection([detection([1, 0], 1, sensor("position", 4, (0, 2), 0), name="a")])
    _, [message] = run_noting(under_test, [(at(1), {seen})])
    assert "CompositeHypothesiser has no array form" in message
    assert only.hypothesis.measurement is seen and only.metadata == {"name": "a"}


def test_m_of_n_keeps_what_a_moving_sensor_saw_and_skips_what_has_no_inverse():
    under_test, moving = tracker("batch-gnn"), radar()
    under_test.initiator.measurement_model = under_test.updater.measurement_model = moving
    under_test.initiator.skip_non_reversible = True
    bearing = CombinedReversibleGaussianMeasurementModel(
        [Cartesian2DToBearing(4, (0, 2), 1e-6 * np.eye(1))]
    )
    for time in range(3):
        moving.translation_offset = StateVector([20.0 * time, 0])
        seen = Detection(moving.function(State([500.0, 0, 900, 0])), at(time))
        under_test.update_tracker(at(time), {seen, detection([-2], time, bearing)})
    [only] = under_test.tracks
    np.testing.assert_allclose(
        [state.mean[:, 0] for state in only], [[500, 0, 900, 0]] * 3, atol=1e-6
    )


@pytest.mark.parametrize("method", ["msmsda", "msmsda-joint"])
def test_any_edit_of_a_state_starts_a_method_afresh(method):
    ends = []
    for fresh in False, True:
        under_test = tracker(method)
        [only] = run(under_test, [(at(t), {detection([t * t, 0], t)}) for t in range(5)])
        only.state.covar = only.covar * np.kron(np.eye(2), [[1, -1], [-1, 1]])
        if fresh:
            del only.state.memory
        under_test.update_tracker(at(5), {detection([25, 0], 5)})
        ends.append(only.state)
    assert_same_state(*ends)


@pytest.mark.parametrize("transform", ["unscented", "cubature"])
@pytest.mark.parametrize("method", ["msmsda", "pnnf", "lsq", "msmsda-joint"])
def test_our_methods_reduce_to_the_sigma_point_filters(method, transform):
    """With one sure detection and no clutter, each is the filter itself."""
    starts, ends, _, associator, updater = parts(transform, "turn")
    predictor = associator.hypothesiser.predictor
    near = sensor("radar", 5, (0, 2), 0)
    if method == "msmsda":
        ours = ext.MultirateHaarUpdater(transform=transform)
        chooser = ext.MSMSDA(
            ext.MultirateHaarPredictor(predictor.transition_model, 1, transform), ours
        )
    elif method == "msmsda-joint":
        ours = ext.SequenceUpdater(transform=transform)
        chooser = ext.JointMSMSDA(predictor, ours, clutter_spatial_density=1e-12)
    elif method == "pnnf":
        ours = ext.PNNFUpdater(transform=transform)
        chooser = ext.BatchGNN(ext.PNNFHypothesiser(predictor, ours))
    else:
        ours = ext.FiveEventUpdater(transform=transform)
        chooser = ext.FiveEventAssociator(ext.LeastSquaresHypothesiser(predictor, ours))
    given = [
        (at(t), {Detection(near.function(State([100.0 + 9 * t, 0, 3, 0, 0])), at(t), near)})
        for t in (1, 2)
    ]
    results = []
    for under_test in (
        ext.BatchTracker(None, None, None, chooser, ours),
        MultiTargetTracker(starts, ends, None, associator, updater),
    ):
        only = track([100, 10, 0, 0, 0.05], np.array([[9], [4], [9], [4], [1e-3]]))
        under_test.tracks.add(only)
        without_warning(under_test, given)
        results.append(only.state)
    # Stone Soup's cubature moments are not quite centred where there is an angle.
    assert_same_state(*results, 1e-8 if transform == "unscented" else 2e-3)


def test_all_works_if_stone_soup_stores_its_properties_another_way(tmp_path):
    copy = shutil.copytree(
        Path(stonesoup.__file__).parent,
        tmp_path / "stonesoup",
        ignore=shutil.ignore_patterns("tests", "__pycache__"),
    )
    for file in copy.rglob("*.py"):
        text = file.read_text("utf-8")
        file.write_text(
            re.sub(r"\b_getter\b", "_reader", re.sub(r"\b_property_", "_field_", text)), "utf-8"
        )
    script = """
from stonesoup_ext.bridge import internals
assert not internals.KNOWN
from tests.tracker import test_batch, test_drop_in, test_rules
import pytest
with pytest.MonkeyPatch.context() as patch:
    test_drop_in.test_any_combination_gives_stone_soups_tracks(1, patch)
    test_drop_in.test_any_mixture_gives_stone_soups_tracks(1, patch)
for method in test_batch.OURS:
    test_batch.test_the_stock_tracker_gives_the_same_states(method, test_batch.cartesian(5), 0)
test_rules.test_a_late_scan_gives_the_same_tracks("stock", None)
"""
    paths = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
