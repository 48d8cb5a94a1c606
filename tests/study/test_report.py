"""The report's content, and that users' names stay text everywhere."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from stonesoup_ext.cli import main
from stonesoup_ext.study.report import words

NAMES = ["<script>alert(1)</script>", "=1+1", r"_$\nosuch$", "007", "[/bold]"]


class Page(HTMLParser):
    def __init__(self, done):
        super().__init__()
        self.tags, self.links, self.words = set(), [], []
        self.feed((done.folder / "report.html").read_text("utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


def test_the_report_stands_alone_and_has_its_parts_in_order(compare, study):
    study += """\
  blind: !stonesoup_ext.BatchTracker {<<: *common, initiator: null}
baseline: blind
source: A paper
published:
  - {metric: gospa, case: {targets: 3}, values: {ours: 61.25, absent: 1}}
  - {metric: gospa, case: {targets: 99}, values: {ours: 77.125}}
  - {metric: cpu_per_scan, relative_to: blind, values: {ours: 0.35}}
"""
    done = compare(study, "--trackers", "ours,blind", report=True)
    page = Page(done)
    low, high = map(words.figure, done.values("ours", "gospa"))
    parts = [
        f"ours has the best GOSPA: {low} to {high}.",
        "The baseline, blind, has 100 to 122.",  # every target missed: 100 * sqrt(targets / 2)
        "of the 2 cases, and clearly worse in none",
        "Results",
        "A paper",
        "published 61.25",
        "published 0.35",
        "Over time",
        "Accuracy against cost",
        "The scene",
        "compare study.yaml --runs 3 --seed 4 --trackers ours,blind",
        "stonesoup 1.",
        "scenario: !stonesoup_ext.TargetFieldSimulator {scans: 6}",
    ]
    assert [part for part in parts if part not in page.text] == []
    assert sorted(parts, key=page.text.index) == parts
    assert "published 77.125" not in page.text and str(done.folder.parent) not in page.text
    assert len(page.links) == 4
    for link in page.links:
        picture = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"))
        assert ElementTree.fromstring(picture).tag.endswith("svg")
    assert sorted(path.name for path in done.folder.iterdir()) == [
        *("differences.csv", "report.html", "results.csv", "runs.jsonl")
    ]


def test_names_stay_text(compare, study):
    study = study[: study.index("  stock:")].replace("[2, 3]", "[2]\n  label: ['@$x^$']")
    for name in NAMES:
        key = name if name.isdigit() else f"'{name}'"
        study += f"  {key}: !stonesoup_ext.BatchTracker {{<<: *common, history: 2}}\n"
    study += "title: &label <img src=x>\n"
    done = compare(study, "--runs", 1, report=True)
    page = Page(done)
    assert all(name in page.text and name in done.output for name in NAMES)
    assert "script" not in page.tags and "x" not in page.links
    assert {row["tracker"] for row in done.rows()} == {*NAMES} - {"=1+1"} | {"'=1+1"}
    assert done.rows()[0]["label"] == "'@$x^$"


def test_many_cases_run_down_the_tables(compare, study, monkeypatch):
    monkeypatch.setattr("stonesoup_ext.study.report.figures._MAX_PANELS", 2)
    study = study.replace("targets: [2, 3]", "targets: 1\n  noise: [1, 2, 3, 4, 5, 6, 7]")
    done = compare(study, "--runs", 1, "--trackers", "ours", report=True)
    html = (done.folder / "report.html").read_text("utf-8")
    first = re.search(r"(?s)<tbody>.*?</tbody>", html).group()
    assert first.count("<tr") == 7 and "The panels show 2 of the cases" in html


@pytest.mark.parametrize(
    "value, text",
    [(0, "0"), (99.96, "100"), (1234.5, "1,234"), (-0.012345, "−0.0123"), (2e-7, "2e-07")],
)
def test_figures_have_three_digits(value, text):
    assert words.figure(value) == text


def test_a_narrow_code_page_loses_no_result(tmp_path, study, monkeypatch):
    monkeypatch.setattr("stonesoup_ext.study.report.page.write_report", lambda *_: None)
    file = tmp_path / "study.yaml"
    file.write_text(study.replace("ours:", "наш:").replace("runs: 3", "runs: '1'"), "utf-8")
    arguments = ["compare", str(file), "--jobs", "1", "--out", str(tmp_path)]
    result = CliRunner(charset="cp1252").invoke(main, arguments)
    assert result.exit_code == 0 and "share the best GOSPA" in result.output
    assert "The baseline is" in result.output  # whose figure has just been given
    assert "наш" in (tmp_path / "results.csv").read_text("utf-8")
