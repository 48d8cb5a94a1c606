"""``track`` on real aircraft, a real radar and real ships, where the files are at hand."""

import numpy as np
import pandas as pd
import pytest

from tests.scoring import boat_score, link_f1, run_track, score, surplus_tracks

OURS = ["msmsda", "lsq", "msmsda-joint"]


def test_the_scores_on_cases_worked_by_hand():
    reports = pd.DataFrame({"time": [0, 0, 1, 1, 2, 2], "name": list("ababab")})
    tracks = pd.DataFrame(
        {
            "track_id": [1, 1, 1, 2, 2, 3],
            "time": [0, 1, 2, 0, 1, 2],
            "row": [1, 3, 6, 2, np.nan, 5],
        }
    )
    assert link_f1(tracks, reports, "name") == pytest.approx(2 * 1 / (4 + 2))
    assert surplus_tracks(tracks, reports, "name") == 1
    truth = pd.DataFrame({"time": [0, 1, 2, 3], "x": 0, "y": 0})
    assert boat_score(tracks.assign(x=[0, 99, 101, 500, 500, 500], y=0), truth) == (0.5, 3, 2)


@pytest.mark.parametrize("method", OURS)
@pytest.mark.parametrize(("name", "least"), [("opensky.csv", 0.98), ("joyride-radar.csv", 0.95)])
def test_targets_are_held(shared_data, tmp_path, method, name, least):
    tracks = run_track(shared_data(name), method, tmp_path / "tracks.csv")
    assert score(shared_data(name), tracks).held >= least
    assert not tracks.row.dropna().duplicated().any()


def test_joint_is_no_worse_than_stock_gnn_on_the_boat(shared_data, tmp_path):
    path = shared_data("joyride-radar.csv")
    ours, stock = (
        score(path, run_track(path, method, tmp_path / "tracks.csv"))
        for method in ("msmsda-joint", "gnn")
    )
    assert ours.held >= stock.held and ours.false_tracks <= stock.false_tracks


def test_ships_keep_their_own_times_and_places(shared_data, tmp_path):
    path = shared_data("ny-harbour-ais.csv")
    tracks = run_track(path, "batch-gnn", tmp_path / "tracks.csv")
    assert score(path, tracks).held > 0.6
    taken = tracks.dropna(subset="row")
    reports = pd.read_csv(path).iloc[taken.row.astype(int) - 1]
    assert taken.time.tolist() == (reports.BaseDateTime + "Z").tolist()
    assert np.median(np.abs(taken.lat.to_numpy() - reports.LAT.to_numpy())) < 1e-4
