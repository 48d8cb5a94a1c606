"""Faults in a study or its options are found before the work, and named with their line."""

import sys
from pathlib import Path

import pytest

from stonesoup_ext.study.spec.read import read_study

WIDE = "".join(f"  p{n}: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]\n" for n in range(400))
SIAP = """!stonesoup.metricgenerator.tracktotruthmetrics.SIAPMetrics
    {position_measure: &m !stonesoup.measures.state.Euclidean {}, velocity_measure: *m}"""


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("version: 1", "version: 2\nnovelty: 1", "line 1, column 10: this release reads"),
        ("version: 1", "", "has no version ('version: 1')"),
        ("runs: 3", "rnus: 3", "line 2, column 1: a study has no key 'rnus'. Did you mean runs?"),
        ("runs: 3", "runs: 3\nruns: 4", "line 3, column 1: 'runs' is given twice"),
        ("runs: 3", "runs: 2.5", "line 2, column 7: runs must be a whole number of at least 1"),
        ("runs: 3", "runs: 1000000000", "the limit is 1,000,000"),
        ("runs: 3", "baseline: stok", "no tracker 'stok'. Did you mean stock?"),
        ("runs: 3", "optional: [stock, ours]", "no tracker to run"),
        ("runs: 3", "stop_beyond: 400", "needs a scenario that starts the tracks"),
        ("runs: 3", "published: [{metric: gospa}]", "needs a metric and values"),
        ("targets: [", "target: [", "line 5, column 3: 'target' is neither"),
        ("targets: [", "metric: [", "cannot be called metric"),
        ("[2, 3]", "[]", "targets has 0 values"),
        ("[2, 3]", "[2, -3]", "line 5, column 3: TargetFieldSimulator: targets must be"),
        ("[2, 3]", "[2, many]", "targets must be a number"),
        ("[2, 3]", "[2, .inf]", "must be finite"),
        ("[2, 3]", "[[2, 3]]", "must be a number or a word"),
        ("  targets: [2, 3]\n", WIDE, "over a million million cases; the limit is 1,000"),
        ("  targets: [2, 3]", "  - {targets: 2}\n  - {a: 2, targets: 3}", "the same parameters"),
        ("TargetFieldSimulator {scans: 6}", "ManoeuvreSimulatr {}", "Did you mean"),
        ("RMSEMetric {}", "DiscreteWhiteAcceleration {acceleration: 1}", "be a MetricGenerator"),
        ("!stonesoup_ext.RMSEMetric {}", "gospa", "line 9, column 5: a metric must be"),
        ("!stonesoup_ext.RMSEMetric {}", SIAP, "needs the study's associator"),
        ("history: 2", "histroy: 2", "line 30"),
        ("trackers:", "trackers:\n  mine: *updater", "'mine' must be a Tracker"),
        ("trackers:", "trackers:\n  mine: {a: 1}", "a component with its tag"),
        ("trackers:", "trackers:\n  mine: absent.yaml", "line 29"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(compare, study, old, new, message):
    assert old in study
    done = compare(study.replace(old, new), status=2)
    assert "study.yaml" in done.output and message in done.output
    assert not done.folder.exists()


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("quikstart", [], "Did you mean quickstart?"),
        ("quickstart", ["--trackers", "jdpa"], "Did you mean jpda?"),
        ("quickstart", ["--trackers", ","], "at least one"),
        ("quickstart", ["--runs", 0], "--runs"),
        ("quickstart", ["--jobs", 0], "--jobs"),
        ("quickstart", ["--seed", -1], "--seed"),
        ("!stonesoup_ext.RMSEMetric {}\n", [], "this is not a study"),
    ],
)
def test_a_bad_option_is_named(compare, name, options, message):
    assert message in compare(name, *options, status=2).output


def test_a_bad_output_folder_is_found_before_the_work(compare, study):
    Path("file").write_text("precious")
    for out in ("file", "file/below"):
        assert "a file is in the way" in compare(study, out=out, status=2).output
    Path("out/report.html").mkdir(parents=True)
    assert "is a folder" in compare(study, status=2).output
    assert not Path("out/runs.jsonl").exists() and Path("file").read_text() == "precious"


def test_an_input_is_never_overwritten(compare, study):
    Path("results.csv").write_text(study)
    assert "would overwrite the input" in compare("results.csv", out=".", status=2).output
    assert Path("results.csv").read_text() == study


def test_a_cluster_needs_its_extra(compare, study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "'cluster' extra" in compare(study, "--scheduler", "unused", status=2).output


@pytest.mark.parametrize(
    "sweep, expected",
    [
        ("{a: [1, 2], b: x}", [(1, "x"), (2, "x")]),
        ("[a: [1, 2], b: 2e-7]", [(1, 2e-7), (2, 2e-7)]),
        ("[{a: [1, 2], b: 0}, {b: [0, 5], a: 2}]", [(1, 0), (2, 0), (2, 5)]),
    ],
)
def test_sweeps(tmp_path, study, sweep, expected):
    file = tmp_path / "study.yaml"
    file.write_text(study.replace("\n  targets: [2, 3]", f" {sweep}"))
    cases = read_study(file).cases
    assert [(case["a"].value, case["b"].value) for case in cases] == expected


def test_a_study_saved_by_a_windows_editor(tmp_path, study):
    file = tmp_path / "study.yaml"
    text = study + "description: >\n  At 3°,\n  folded.\n"
    file.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_study(file).description == "At 3°, folded."
