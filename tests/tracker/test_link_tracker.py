"""The linker as a Stone Soup tracker."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.serialise import YAML
from stonesoup.types.update import Update

import stonesoup_ext as ext
from tests import recordings

MODEL = LinearGaussian(4, (0, 2), np.eye(2))


@pytest.fixture
def file(tmp_path):
    recordings.field(0, 12, 30, 8).drop(columns="identity").to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


def test_from_yaml_with_a_reader_it_gives_the_tracks_of_the_command(file):
    tracker = ext.LinkTracker(ext.TableDetectionReader(file, measurement_model=MODEL), hits=4)
    tracker, tracks = YAML().load(YAML().dumps(tracker)), set()
    for time, live in tracker:
        assert all(track.timestamp == time for track in live) and live == tracker.tracks
        tracks |= live
    table = ext.track(file, method="link", hits=4)
    by_row = {
        state.hypothesis.measurement.metadata["row"]: state
        for track in tracks
        for state in track
        if isinstance(state, Update)
    }
    assert sum(map(len, tracks)) == len(table) and len(by_row) == table.row.count()
    for line in table.dropna().itertuples():
        state = by_row[int(line.row)]
        assert state.state_vector.ravel() == pytest.approx(
            [line.x, line.vx, line.y, line.vy], 1e-4
        )
        assert state.hypothesis.probability == pytest.approx(line.confidence, abs=1e-3)


def test_its_config_runs_on_a_file(file, tmp_path):
    (tmp_path / "t.yaml").write_text(YAML().dumps(ext.LinkTracker(noise=7, max_gap=2)))
    pd.testing.assert_frame_equal(
        ext.track(file, config=tmp_path / "t.yaml"),
        ext.track(file, method="link", noise=7, max_gap=2),
    )


def test_empty_scans_and_faults():
    time = datetime(2025, 1, 1)
    assert list(ext.LinkTracker([(time, set())])) == [(time, set())]
    with pytest.raises(ValueError, match="needs a detector"):
        list(ext.LinkTracker())
    with pytest.raises(ValueError, match="noise"):
        ext.LinkTracker(noise=-1)


def test_a_study_runs_it_and_marks_it(tmp_path):
    (tmp_path / "s.yaml").write_text(
        """
version: 1
scenario: !stonesoup_ext.TargetFieldSimulator {targets: 10, scans: 20}
metrics: [!stonesoup_ext.BatchGOSPA {c: 50}]
trackers: {whole: !stonesoup_ext.LinkTracker {}}
"""
    )
    results = ext.compare(tmp_path / "s.yaml", out=tmp_path, runs=2, jobs=1)
    assert "whole uses later scans" in results.attrs["summary"]
    assert "<small>uses later scans" in (tmp_path / "report.html").read_text()
    assert results.set_index("metric").value["gospa"] < 100
