"""Scores of ``track``'s output on real data, from the files alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from click.testing import CliRunner
from scipy.optimize import linear_sum_assignment

from stonesoup_ext.cli import main

#: The options for each real file. The identity columns are read here, never by the tracker.
OPTIONS = {
    "opensky.csv": "--noise 300 --acceleration 3 --max-speed 350",
    "joyride-radar.csv": "--noise 20 --acceleration 2 --max-speed 25",
    "ny-harbour-ais.csv": "--noise 10 --acceleration 0.02 --max-speed 15 --scan 60",
}
IDENTITY = {"opensky.csv": ("icao24", "time"), "ny-harbour-ais.csv": ("MMSI", "BaseDateTime")}


class Score(NamedTuple):
    """`held` is link F1, or the share of scans with a track on the boat."""

    held: float
    tracks: int
    false_tracks: int


def run_track(path, method, out, options=None):
    """Run the command on a real file, and read its output."""
    arguments = ["track", str(path), "--method", method, "--out", str(out)]
    arguments += (options or OPTIONS[path.name]).split()
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return pd.read_csv(out)


def _links(table, owner, time):
    """Pairs of rows that follow one another in one owner's sequence."""
    table = table.sort_values([owner, time, "row"])
    rows, same = table["row"].to_numpy(int), table[owner].to_numpy()
    return set(map(tuple, np.column_stack([rows[:-1], rows[1:]])[same[:-1] == same[1:]].tolist()))


def link_f1(tracks, reports, identity, time="time"):
    """F1 of links: two consecutive rows of one target, against two of one track."""
    true = _links(reports.assign(row=np.arange(1, len(reports) + 1)), identity, time)
    found = _links(tracks.dropna(subset="row"), "track_id", "time")
    return 2 * len(true & found) / (len(true) + len(found))


def surplus_tracks(tracks, reports, identity):
    """Tracks beyond one to a target, giving each track to the target with most of its rows."""
    taken = tracks.dropna(subset="row")
    owners = pd.Series(reports[identity].to_numpy()[taken["row"].to_numpy(int) - 1], taken.index)
    majority = owners.groupby(taken["track_id"]).agg(lambda names: names.mode()[0])
    return len(majority) - majority.nunique()


def boat_score(tracks, truth, radius=100):
    """The share of the truth's scans with a track within `radius`, and the false tracks.

    A false track is that near the boat on fewer than half of its lines.
    """
    tracks, truth = (t.assign(time=(t["time"] * 1000).round()) for t in (tracks, truth))
    both = tracks.merge(truth, "left", "time", suffixes=("", "_true"))
    both["near"] = np.hypot(both["x"] - both["x_true"], both["y"] - both["y_true"]) < radius
    share = both.groupby("track_id")["near"].mean()
    covered = both.loc[both["near"], "time"].nunique() / len(truth)
    return Score(covered, len(share), int((share < 0.5).sum()))


def score(path, tracks):
    """Score the tracks of one of the real files."""
    if path.name not in IDENTITY:
        return boat_score(tracks, pd.read_csv(path.with_name("joyride-truth.csv")))
    identity, time = IDENTITY[path.name]
    reports = pd.read_csv(path, usecols=[identity, time], dtype={identity: str})
    return Score(
        link_f1(tracks, reports, identity, time),
        tracks["track_id"].nunique(),
        surplus_tracks(tracks, reports, identity),
    )


def scores(tracks, identity):
    """Link F1 and IDF1 of a table of tracks, given the time and identity of each input row."""
    truth = identity.assign(row=np.arange(1, len(identity) + 1)).dropna(subset="identity")
    held = tracks.dropna(subset="row").astype({"row": int})
    true, found = _links(truth, "identity", "time"), _links(held, "track_id", "time")
    both = held.merge(truth, on="row")
    counts = pd.crosstab(both["track_id"], both["identity"]).to_numpy()
    matched = counts[linear_sum_assignment(counts, maximize=True)].sum()
    return 2 * len(true & found) / (len(true) + len(found)), 2 * matched / (len(truth) + len(held))


#: The columns of each recording with identities: the identity, the time, and then the position.
RECORDINGS = {
    "opensky.csv": ["icao24", "time", "lat", "lon"],
    "ny-harbour-ais.csv": ["MMSI", "BaseDateTime", "LAT", "LON"],
    "storms.csv": ["identity", "time", "lat", "lon"],
    "oystercatchers.csv": ["identity", "time", "lat", "lon"],
    "cells.csv": ["identity", "frame", "x", "y"],
}


def recording(path):
    """A recording's times and positions, and apart from them each row's seconds and identity."""
    identity, time, *position = RECORDINGS[path.name]
    table = pd.read_csv(path, dtype={identity: str})
    seconds = table[time]
    if not pd.api.types.is_numeric_dtype(seconds):
        seconds = (pd.to_datetime(seconds) - pd.Timestamp(0)).dt.total_seconds()
    return table[[time, *position]], pd.DataFrame({"time": seconds, "identity": table[identity]})
