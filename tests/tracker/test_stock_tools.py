"""Stone Soup's own tools on our tracks, which are long enough to overflow a chain of priors."""

import copy
import pickle
from datetime import timedelta

import matplotlib.pyplot as plt
import numpy as np
import pytest
from stonesoup.dataassociator.tracktotrack import TrackToTruth
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.deleter.multi import CompositeDeleter
from stonesoup.deleter.time import UpdateTimeDeleter, UpdateTimeStepsDeleter
from stonesoup.measures import Euclidean
from stonesoup.metricgenerator.basicmetrics import BasicMetrics
from stonesoup.metricgenerator.manager import MultiManager
from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
from stonesoup.metricgenerator.tracktotruthmetrics import SIAPMetrics
from stonesoup.metricgenerator.uncertaintymetric import SumofCovarianceNormsMetric
from stonesoup.plotter import Plotter, Plotterly
from stonesoup.reader.yaml import YAMLTrackReader
from stonesoup.smoother.kalman import KalmanSmoother
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
from stonesoup.writer.yaml import YAMLWriter

from tests.tracking import assert_same_state, at, motion, run, scene, summary, tracker

SCANS = 260


@pytest.fixture(scope="module", params=["msmsda", "lsq", "msmsda-joint"])
def long(request):
    """A tracker, its one long track, and the truth."""
    scans, [start] = scene(1, 1, SCANS, 0)
    under_test = tracker(request.param)
    under_test.deleter.time_steps_since_update = 5
    [only] = run(under_test, scans)
    states = [
        GroundTruthState(start + t * np.kron(start[1::2], [1, 0]), at(t))
        for t in range(1, SCANS + 1)
    ]
    assert len(only) >= SCANS - 2
    return under_test, only, GroundTruthPath(states)


def test_pickle_and_copy(long):
    _, only, _ = long
    assert summary([pickle.loads(pickle.dumps(only))]) == summary([only])
    assert_same_state(copy.deepcopy(only.state), only.state)
    assert len(pickle.dumps(only.state)) < 20_000


def test_plotters(long):
    _, only, _ = long
    still = Plotter()
    still.plot_tracks({only}, [0, 2], uncertainty=True, err_freq=20)
    assert still.ax.lines[0].get_xdata()[-1] == only.mean[0]
    plt.close(still.fig)
    live = Plotterly()
    live.plot_tracks({only}, [0, 2])
    assert live.fig.data[0].y[-1] == only.mean[2]


def test_metrics(long):
    _, only, truth = long
    position, velocity = Euclidean((0, 2)), Euclidean((1, 3))
    generators = [
        BasicMetrics(),
        GOSPAMetric(c=50, p=1, measure=position),
        OSPAMetric(c=50, p=1, measure=position),
        SIAPMetrics(position, velocity),
        SumofCovarianceNormsMetric(),
    ]
    manager = MultiManager(generators, TrackToTruth(40, measure=position))
    manager.add_data({"tracks": {only}, "groundtruth_paths": {truth}})
    found = {k: v.value for group in manager.generate_metrics().values() for k, v in group.items()}
    assert found["Number of tracks"] == 1
    assert found["SIAP Completeness"] > 0.98
    assert 2 < found["SIAP Position Accuracy"] < 7
    assert 2 < np.mean([each.value for each in found["OSPA distances"]]) < 7
    assert 2 < np.mean([each.value["distance"] for each in found["GOSPA Metrics"]]) < 7


def test_deleters_and_the_kalman_smoother(long):
    under_test, only, _ = long
    coasting = copy.copy(only)
    deleters = [
        UpdateTimeStepsDeleter(5),
        UpdateTimeDeleter(timedelta(seconds=5)),
        CovarianceBasedDeleter(300),
    ]
    deleters.append(CompositeDeleter(deleters[:2]))
    assert not any(each.delete_tracks({only}) for each in deleters)
    for second in range(SCANS + 1, SCANS + 8):
        miss = under_test.data_associator.associate({coasting}, set(), at(second))[coasting]
        coasting.append(miss.prediction)
    assert all(each.delete_tracks({coasting}) for each in deleters)
    recent = type(only)(only.states[-30:])
    assert KalmanSmoother(motion()).smooth(recent)[10].covar[0, 0] < recent[10].covar[0, 0]


def test_the_yaml_writer(long, tmp_path):
    under_test, whole, _ = long
    # YAML is slow. A chain of priors would drag the whole past along with these few states.
    only = type(whole)(whole.states[-8:], whole.id)

    class Once:
        tracks = {only}

        def __iter__(self):
            yield only.timestamp, self.tracks

    with YAMLWriter(tmp_path / "tracks.yaml", tracks_source=Once()) as writer:
        writer.write()
    [(time, [loaded])] = list(YAMLTrackReader(tmp_path / "tracks.yaml"))
    assert (time, summary([loaded])) == (only.timestamp, summary([only]))
    assert (tmp_path / "tracks.yaml").stat().st_size < 60_000
    kinds = [[type(getattr(s, "hypothesis", None)) for s in each] for each in (loaded, only)]
    assert kinds[0] == kinds[1]
    assert loaded in under_test.data_associator.associate({loaded}, set(), at(SCANS + 1))
