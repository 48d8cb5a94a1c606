"""Trackers by name, tuning, and truth that does not match the scans."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stonesoup.serialise import YAML

from stonesoup_ext._trackers import build_tracker
from stonesoup_ext.jobs.shipped import shipped

SHORT = """\
version: 1
runs: 2
scenario: !stonesoup_ext.TargetFieldSimulator {targets: 3, scans: 8}
metrics: [!stonesoup_ext.BatchGOSPA {c: 100, settle: 4, rms: true}]
settings: {noise: 10, acceleration: 1, max_speed: 40}
"""
TUNED = f"""{SHORT}\
trackers: {{a: {{method: batch-gnn, gate: 0.2}}, b: {{method: msmsda, gate: &g 3}}, pnnf: }}
tune: {{runs: 2, budget: 3, trackers: {{a: {{gate: [0.2, 4]}}, b: {{g: [3, 4], hits: [3, 2]}}}}}}
"""


def test_a_name_and_settings_are_the_tracker_that_track_builds(compare):
    tracker = build_tracker("lsq", dimensions=2, noise=10, acceleration=2, max_speed=40)
    YAML().dump(tracker, Path("saved.yaml"))
    done = compare(SHORT + "trackers: {lsq: {acceleration: 2}, saved: saved.yaml, other: lsq}")
    assert done.values("lsq", "gospa") == done.values("saved", "gospa")
    assert done.values("lsq", "gospa") != done.values("other", "gospa")
    parts = [done.values("lsq", f"rms_{name}")[0] for name in ("localisation", "missed", "false")]
    assert done.values("lsq", "rms_gospa")[0] == pytest.approx(np.linalg.norm(parts), rel=1e-5)
    assert len(shipped("studies")["quickstart"].read_text("utf-8").splitlines()) <= 25


def test_the_rivals_run_by_name_and_the_exact_forms_of_jpda_agree(compare):
    names = ["jpda", "jpda-ehm2", "jpda-lbp", "mfa", "gm-phd"]
    done = compare(SHORT + "trackers: [gnn]", "--trackers", ",".join(names))
    assert done.values("jpda", "gospa") == done.values("jpda-ehm2", "gospa")
    assert min(done.values(name, "held")[0] for name in names) > 70


@pytest.mark.parametrize(
    "text, message",
    [
        ("trackers: [gnnn]", "no method 'gnnn'. Did you mean gnn?"),
        ("trackers: {gnn: {nois: 1}}", "Did you mean noise?"),
        ("trackers: {gnn: {prob_detect: 2}}", "at most 1"),
        ("trackers: {link: {gate: 2}}", "link takes no gate"),
        ("trackers: [gnn]\ntune: {trackers: {gnn: {gat: [1]}}}", "Did you mean gate?"),
        ("trackers: [gnn]\ntune: {trackers: {gnn: {gate: []}}}", "no value to try"),
    ],
)
def test_a_fault_is_named(compare, text, message):
    assert message in compare(SHORT + text, status=2).output


def test_tuning_has_its_own_seeds_an_equal_budget_and_a_report(compare):
    done = compare(TUNED, report=True)
    chosen = {row["tracker"]: row for row in done.rows("tuning.csv")}
    assert chosen["a"]["choice"] == "gate 4" and [chosen[n]["tried"] for n in "ab"] == ["2", "3"]
    assert "<td>gate 4</td>" in (done.folder / "report.html").read_text("utf-8")
    saved = [json.loads(line) for line in done.saved()]
    assert len(saved) == 2 * (2 + 3) + 2 * 3
    assert {each["data"] for each in saved[:10]}.isdisjoint(each["data"] for each in saved[10:])
    fixed = compare(SHORT + "trackers: {a: {method: batch-gnn, gate: 4}}", out="fixed")
    assert done.figures("a") == fixed.figures("a")
    again = compare(TUNED)
    assert "Resuming: 16 of 16" in again.output and "afresh" not in again.output


def recorded(compare, detections, truth):
    detections.to_csv("plots.csv", index=False)
    truth.to_csv("truth.csv", index=False)
    scene = (
        "scenario: !stonesoup_ext.TableDetectionReader {path: plots.csv}\n"
        "truth: !stonesoup_ext.TableGroundTruthReader {path: truth.csv}\n"
    )
    lines = SHORT.splitlines(True)
    return compare("".join([*lines[:2], scene, *lines[3:], "trackers: [batch-gnn]"]), "--runs", 1)


def straight(step):
    times = np.arange(0, 41, step)
    return pd.DataFrame({"time": times, "identity": "a", "x": 5 * times, "y": 0})


@pytest.mark.parametrize("detections, truth", [(2, 1), (1, 4), (2, 5)])
def test_truth_is_taken_at_the_scans(compare, detections, truth):
    done = recorded(compare, straight(detections), straight(truth))
    assert done.values("batch-gnn", "held") == [100]
    assert done.values("batch-gnn", "false_tracks") == [0]


@pytest.mark.parametrize("label, each", [("clutter", 1), ("", 1), ("x9", 2)])
def test_rows_that_share_a_label_for_clutter_are_no_target(compare, label, each):
    x, y = np.random.default_rng(0).uniform(2000, 9000, (2, 41 * each))
    clutter = pd.DataFrame({"time": np.arange(41).repeat(each), "identity": label, "x": x, "y": y})
    table = pd.concat([straight(1), clutter])
    done = recorded(compare, table, table)
    assert done.values("batch-gnn", "held") == [100]
    assert ("taken as clutter" in done.output) == bool(label)


def test_a_scenario_with_its_own_generator_stays_paired_on_resuming(compare, own_module):
    own_module(
        "import numpy, stonesoup_ext\n"
        "class Own(stonesoup_ext.TargetFieldSimulator):\n"
        "    def _generators(self): return [numpy.random.default_rng()] * 3\n"
    )
    study = SHORT.replace("stonesoup_ext.TargetFieldSimulator", "own.Own")
    study += "trackers: {a: batch-gnn, b: {method: batch-gnn, hits: 3}}"
    compare(study, "--trackers", "a")
    done = compare(study)
    assert "generator of its own" in done.output and done.values("a", "gospa") == done.values(
        "b", "gospa"
    )
