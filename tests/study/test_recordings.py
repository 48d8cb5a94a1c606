"""``compare`` on a file with identities."""

from pathlib import Path

import numpy as np
import pytest

import stonesoup_ext as ext
from stonesoup_ext.study.run.identity_scores import score
from tests import recordings
from tests.scoring import scores

TOLD = {"noise": 5, "acceleration": 1, "max_speed": 30}


@pytest.fixture
def table(compare):
    table = recordings.field(0, 8, 25, 6, 500).sample(frac=1, random_state=0)
    table.to_csv("in.csv", index=False)
    return table


def test_the_scores_on_a_case_worked_by_hand():
    # Two targets and a clutter row. Track 0 goes from one to the other; track 1 takes the clutter.
    identity = np.array([0, 1, 0, 1, 0, 1, -1])
    found = score(identity, np.array([0, 0, 0, 1, 1, 1]), np.array([0, 2, 5, 1, 3, 6]))
    assert found.values == {"link_f1": 4 / 8, "idf1": 8 / 12, "swaps": 1, "fragments": 1}
    assert found.swaps.tolist() == found.breaks.tolist() == [2]


def test_each_tracker_scores_as_its_own_tracks_do(compare, table):
    done = compare("in.csv", "--trackers", "link,pmbm,gnn", report=True)
    page = (done.folder / "report.html").read_text("utf-8")
    assert "Where tracks went wrong" in page and "Learned from the file: --noise" in page
    assert list(done.rows()[0]) == ["tracker", "metric", "value", "low", "high"]
    assert {row["low"] for row in done.rows()} == {""}
    for name in "link", "pmbm", "gnn":
        expected = scores(ext.track(table, method=name), table[["time", "identity"]])
        found = done.values(name, "link_f1") + done.values(name, "idf1")
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_a_dataframe_with_given_settings_a_config_and_another_header(table):
    ext.track(method="lsq", save_config="mine.yaml", **TOLD)
    results = ext.compare(
        table.rename(columns={"identity": "who"}), columns={"identity": "who"}, out="r", jobs=1,
        trackers="lsq,mine.yaml", **TOLD,
    )  # fmt: skip
    assert results.query("metric == 'link_f1'").value.nunique() == 1
    assert "--noise 5" in Path("r/report.html").read_text("utf-8")


def test_a_slow_tracker_is_stopped_and_named(compare, table):
    options = ["--noise", "5", "--acceleration", "1", "--max-speed", "30", "--budget", "0.2"]
    recordings.field(0, 40, 25, 60).to_csv("in.csv", index=False)
    done = compare("in.csv", "--trackers", "jpda", *options, status=0)
    assert "jpda did not finish: It ran out of its 0.2 s" in done.output


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda t: t.drop(columns="identity"), [], "identity"),
        (lambda t: t.assign(identity=range(len(t))), [], "has two rows"),
        (lambda t: t, ["--runs", 2], "--runs is for a study"),
        (lambda t: t, ["--trackers", "pmb"], "Did you mean pmbm?"),
    ],
)
def test_bad_input(compare, table, change, options, message):
    change(table).to_csv("in.csv", index=False)
    assert message in compare("in.csv", *options, status=2).output


def test_a_study_takes_no_option_of_a_recording(compare):
    assert "--noise is for a recording" in compare("quickstart", "--noise", 1, status=2).output
