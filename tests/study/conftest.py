"""A small study in a scratch folder, and a way to run it."""

import csv
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from stonesoup_ext.cli import main

STUDY = """\
version: 1
runs: 3
seed: 4
sweep:
  targets: [2, 3]
scenario: !stonesoup_ext.TargetFieldSimulator {scans: 6}
metrics:
  - !stonesoup_ext.BatchGOSPA {c: 100}
  - !stonesoup_ext.RMSEMetric {}
shared:
  - &predictor !stonesoup.predictor.kalman.KalmanPredictor
    transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
      model_list: [&axis !stonesoup_ext.DiscreteWhiteAcceleration {acceleration: &a 1}, *axis]
  - &updater !stonesoup.updater.kalman.KalmanUpdater {}
  - &distances !stonesoup.hypothesiser.distance.DistanceHypothesiser
    {predictor: *predictor, updater: *updater, missed_distance: 3,
     measure: !stonesoup.measures.state.Mahalanobis {}}
  - &common
    detector: null
    deleter: null
    updater: *updater
    data_associator: !stonesoup_ext.BatchGNN {hypothesiser: *distances}
    initiator: !stonesoup_ext.MofNInitiator
      predictor: *predictor
      prior_state: !stonesoup.types.state.GaussianState
        state_vector: [0, 0, 0, 0]
        covar: [[0, 0, 0, 0], [0, 400, 0, 0], [0, 0, 0, 0], [0, 0, 0, 400]]
trackers:
  stock: !stonesoup.tracker.simple.MultiTargetTracker {<<: *common}
  ours: !stonesoup_ext.BatchTracker {<<: *common, history: 2}
"""


class Done(NamedTuple):
    """What a run of ``compare`` left."""

    status: int
    output: str
    folder: Path

    def rows(self, name="results.csv"):
        with open(self.folder / name, newline="", encoding="utf-8") as stream:
            return list(csv.DictReader(stream))

    def figures(self, tracker=None):
        """The rows that do not depend on timing."""
        rows = [row for row in self.rows() if row["metric"] != "cpu_per_scan"]
        return [row for row in rows if tracker in (None, row["tracker"])]

    def values(self, tracker, metric):
        rows = [row for row in self.figures(tracker) if row["metric"] == metric]
        return [float(row["value"]) for row in rows]

    def saved(self):
        return (self.folder / "runs.jsonl").read_text().splitlines()


@pytest.fixture
def study():
    return STUDY


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Run ``compare`` on a study's text. The report is slow, and is drawn only on request."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(text, *options, out="out", report=False, status=0):
        name = text
        if "\n" in text:
            name = "study.yaml"
            Path(name).write_text(text, encoding="utf-8")
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr("stonesoup_ext.study.report.page.write_report", lambda *_: None)
            arguments = ["compare", name, "--out", out, "--jobs", "1", *map(str, options)]
            result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return Done(result.exit_code, " ".join(result.output.split()), tmp_path / out)

    return run


@pytest.fixture
def own_module(tmp_path):
    """Write a user's module, called ``own``, beside the study."""

    def write(source):
        sys.modules.pop("own", None)
        (tmp_path / "own.py").write_text(source)

    yield write
    sys.modules.pop("own", None)
