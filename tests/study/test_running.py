"""What ``compare`` computes, and what it must not depend on."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

STOCK_SCENE = """\
scenario: !stonesoup.simulator.simple.SimpleDetectionSimulator
  groundtruth: &truth !stonesoup.simulator.simple.MultiTargetGroundTruthSimulator
    transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
      model_list:
        - &cv !stonesoup.models.transition.linear.ConstantVelocity {noise_diff_coeff: 1}
        - *cv
    initial_state: !stonesoup.types.state.GaussianState
      state_vector: [0, 0, 0, 0]
      covar: [[1.0e+6, 0, 0, 0], [0, 9, 0, 0], [0, 0, 1.0e+6, 0], [0, 0, 0, 9]]
    initial_number_targets: 2
    number_steps: 7
    birth_rate: 0
    death_probability: 0
    seed: 1
  measurement_model: !stonesoup.models.measurement.linear.LinearGaussian
    {ndim_state: 4, mapping: [0, 2], noise_covar: [[25, 0], [0, 25]]}
  meas_range: !numpy.ndarray [[-3000, 3000], [-3000, 3000]]
truth: *truth
associator: !stonesoup.dataassociator.tracktotrack.TrackToTruth {association_threshold: 50}
metrics:
  - !stonesoup.metricgenerator.ospametric.GOSPAMetric
    {c: 100, p: 2, measure: &position !stonesoup.measures.state.Euclidean {mapping: [0, 2]}}
  - !stonesoup.metricgenerator.ospametric.OSPAMetric {c: 100, p: 1, tracks_key: mine}
  - !stonesoup.metricgenerator.tracktotruthmetrics.SIAPMetrics
    {position_measure: *position, velocity_measure: *position}
  - !stonesoup_ext.BatchGOSPA {c: 100, generator_name: fast}
"""

SPIES = """
import warnings
from stonesoup.base import Property
from stonesoup.tracker.base import Tracker
from stonesoup.types.detection import Detection
from stonesoup_ext import BatchTracker

seen = []

class Spy(BatchTracker):
    def update_tracker(self, time, detections):
        assert all(type(each) is Detection and not each.metadata for each in detections)
        seen.append([each.state_vector.tolist() for each in detections])
        for each in detections:
            each.state_vector[:] += 1e6
            each.metadata["spoilt"] = True
        return super().update_tracker(time, detections)

class Moody(BatchTracker):
    calls = 0
    def update_tracker(self, time, detections):
        warnings.warn("uneasy")
        Moody.calls += 1
        if Moody.calls == 1:
            raise ZeroDivisionError("not <today>")
        return super().update_tracker(time, detections)

class Iterated(Tracker):
    inner: BatchTracker = Property()
    tracks = property(lambda self: self.inner.tracks)
    def __next__(self):
        return self.inner.update_tracker(*next(self.detector))
"""


def with_scene(study, scene):
    return "version: 1\nruns: 2\n" + scene + study[study.index("shared:") :]


def test_results_have_the_fixed_columns_and_sane_values(compare, study):
    done = compare(study)
    rows = done.rows()
    assert list(rows[0]) == ["targets", "tracker", "metric", "value", "low", "high"]
    assert len(rows) == 2 * 2 * 7
    assert all(float(row["low"]) <= float(row["value"]) <= float(row["high"]) for row in rows)
    assert done.values("ours", "position_rmse") == pytest.approx([12, 12], abs=4)
    assert done.values("ours", "gospa") == pytest.approx(done.values("stock", "gospa"))
    runs = [each for each in map(json.loads, done.saved()) if each["tracker"] == "ours"]
    first_case = [each["values"]["gospa"] for each in runs[::2]]
    assert done.values("ours", "gospa")[0] == pytest.approx(np.mean(first_case), rel=1e-5)
    assert len(set(first_case)) == 3

    gaps = [row for row in done.rows("differences.csv") if row["metric"] == "gospa"]
    assert [(row["tracker"], row["baseline"]) for row in gaps] == [("ours", "stock")] * 2
    assert [float(row["value"]) for row in gaps] == pytest.approx([0, 0], abs=1e-6)


def test_only_the_seed_changes_a_trackers_figures(compare, study):
    expected = compare(study).figures("ours")
    assert compare(study, "--trackers", "ours", out="alone").figures() == expected
    fewer = compare(study.replace("[2, 3]", "[3]"), out="fewer").figures("ours")
    assert fewer == [row for row in expected if row["targets"] == "3"]
    assert compare(study, "--seed", 5, out="other").figures("ours") != expected


def test_trackers_get_the_same_detections_with_no_truth_and_cannot_spoil_them(
    compare, study, own_module
):
    own_module(SPIES)
    expected = compare(study, "--runs", 1, out="clean").figures("ours")
    spies = "  a: !own.Spy {<<: *common}\n  b: !own.Spy {<<: *common, history: 3}\n"
    done = compare(study + spies, "--runs", 1, "--trackers", "a,b,ours")
    seen = sys.modules["own"].seen
    assert len(seen) == 24 and seen[:6] == seen[6:12] and seen[0] == sorted(seen[0])
    assert done.figures("ours") == expected


def test_a_tracker_that_raises_fails_that_run_alone_and_is_tried_again(compare, study, own_module):
    own_module(SPIES)
    study += "  moody: !own.Moody {<<: *common}\n"
    done = compare(study)
    assert done.values("moody", "failed") == pytest.approx([100 / 3, 0], rel=1e-5)
    assert done.values("moody", "gospa")[1] == done.values("ours", "gospa")[1]
    assert "moody failed in 1 of 6 runs: ZeroDivisionError: not <today>" in done.output
    assert "moody: uneasy" in done.output
    again = compare(study)
    assert again.values("moody", "gospa") == again.values("ours", "gospa")
    assert "failed" not in again.output


def test_a_study_in_which_every_run_fails_says_so(compare, study):
    broken = study.replace("RMSEMetric {}", "RMSEMetric {x_target: nobody}")
    done = compare(broken, "--runs", 1, report=True, status=1)
    assert done.values("ours", "failed") == [100, 100]
    assert "no target has that id" in (done.folder / "report.html").read_text("utf-8")


def test_a_tracker_that_can_only_be_iterated(compare, study, own_module):
    own_module(SPIES)
    inner = "!stonesoup_ext.BatchTracker {<<: *common}"
    done = compare(study + f"  old: !own.Iterated {{inner: {inner}}}\n", "--runs", 1)
    assert done.values("old", "gospa") == done.values("ours", "gospa")


def test_an_anchor_sweeps_a_trackers_setting(compare, study):
    study = study.replace("  targets: [2, 3]", "  - targets: 2\n  - a: [1, 30]")
    done = compare(study, "--trackers", "ours")
    assert [row["a"] for row in done.rows() if row["metric"] == "gospa"] == ["1", "30"]
    calm, nervous = done.values("ours", "velocity_rmse")
    assert calm < nervous


def test_stock_simulators_and_metrics_stand_in_a_study(compare, study):
    study = with_scene(study, STOCK_SCENE)
    done = compare(study, "--trackers", "ours")
    assert done.values("ours", "gospa") == pytest.approx(done.values("ours", "fast_gospa"))
    assert done.values("ours", "siap_completeness")[0] == pytest.approx(5 / 7, abs=0.15)
    assert 0 < done.values("ours", "ospa")[0] < 60
    first, second = (json.loads(line) for line in done.saved())
    assert first["values"]["gospa"] != second["values"]["gospa"]  # despite the fixed seed
    assert compare(study, "--trackers", "ours", out="again").figures() == done.figures()


def test_a_recorded_file_with_truth_and_a_change_to_it(compare, study, tmp_path):
    scene = """\
scenario: !stonesoup_ext.TableDetectionReader
  path: plots.csv
  measurement_model: !stonesoup.models.measurement.linear.LinearGaussian
    {ndim_state: 4, mapping: [0, 2], noise_covar: [[1, 0], [0, 1]]}
truth: !stonesoup_ext.TableGroundTruthReader {path: truth.csv, columns: {identity: name}}
metrics: !stonesoup_ext.RMSEMetric {}
"""
    folder = tmp_path / "data"
    folder.mkdir()
    (folder / "mine.yaml").write_text(with_scene(study, scene))
    lines = "".join(f"{second},{10 * second},0,a\n" for second in range(8))
    (folder / "truth.csv").write_text("time,x,y,name\n" + lines)
    for offset in (3, 7):
        (folder / "plots.csv").write_text(
            "time,x,y,name\n" + lines.replace(",0,a", f",{offset},a")
        )
        done = compare("data/mine.yaml", "--trackers", "ours")
        assert done.values("ours", "position_rmse") == pytest.approx([offset], abs=0.01)


def test_finished_runs_are_kept_and_a_torn_line_is_redone(compare, study):
    expected = compare(study, out="whole").figures()
    early = compare(study, "--runs", 2, "--trackers", "ours").saved()
    Path("out/runs.jsonl").write_text("\n".join(early)[:-40])
    done = compare("# A comment changes nothing.\n" + study)
    assert "Resuming: 3 of 12" in done.output and "changed" not in done.output
    assert done.saved()[:3] == early[:3] and len(done.saved()) == 13
    assert done.figures() == expected
    rows = done.rows()
    assert compare(study).rows() == rows and len(done.saved()) == 13
    assert compare(study, "--runs", 1).figures() == compare(study, "--runs", 1, out="1").figures()


@pytest.mark.parametrize(
    "old, new, changed",
    [
        ("history: 2", "history: 3", "ours"),
        ("scans: 6", "scans: 5", "stock, ours"),
        ("c: 100", "c: 50", "stock, ours"),
        ("seed: 4", "seed: 5", "stock, ours"),
    ],
)
def test_a_changed_study_is_noticed(compare, study, old, new, changed):
    compare(study, "--runs", 1)
    done = compare(study.replace(old, new), "--runs", 1)
    assert f"has changed for {changed}:" in done.output
    assert len(done.saved()) == 4 + 2 * len(changed.split())


def test_a_change_to_a_users_own_code_is_noticed(compare, study, own_module):
    study += "  mine: !own.Mine {<<: *common}\n"
    own_module("from stonesoup_ext import BatchTracker\nclass Mine(BatchTracker): pass\n")
    compare(study, "--runs", 1)
    Path("own.py").write_text(Path("own.py").read_text() + "# mended\n")
    assert "has changed for mine:" in compare(study, "--runs", 1).output
