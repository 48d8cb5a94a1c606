"""One self-contained page of a study's results."""

import platform
import shlex
import warnings
from base64 import b64encode
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib import style

from ...tables.output import write_text
from ..spec.plan import Case, versions
from . import figures, words
from .finding import finding
from .outcome import CPU, Outcome
from .tables import published_tables, result_tables


def write_report(outcome: Outcome, path: Path) -> None:
    """Write the page. It has no script, and refers to no other file."""
    study = outcome.study
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    with style.context(["default", figures.STYLE]), warnings.catch_warnings():
        # A letter that the plots' font lacks is a box there, but the tables have it.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        pictures = {} if outcome.metrics == ["failed"] else _pictures(outcome)
    # A node's mark holds the text as it was read, though the file may since have been edited.
    recipes = (study.scene["scenario"], *study.trackers.values()) if study.scene else ()
    sources = {each.file: each.node.start_mark.buffer.rstrip("\0") for each in recipes}
    page = template.render(
        study=study,
        outcome=outcome,
        size=f"{words.count(study.runs, 'run')} of {words.count(len(outcome.cases), 'case')}",
        only_case=words.case_label(outcome.cases[0].parameters) if len(outcome.cases) == 1 else "",
        panels=len(figures.shown_cases(outcome)),
        finding=finding(outcome),
        tables=result_tables(outcome),
        published=list(published_tables(outcome)),
        pictures=pictures,
        chosen=[(words.case_label(each.case), each) for each in outcome.chosen],
        command=_command(outcome),
        versions={**versions(), "Python": platform.python_version()},
        system=f"{platform.system()} {platform.machine()}",
        sources=[(file.name, text) for file, text in sources.items()],
    )
    write_text(path, page)


def _pictures(outcome: Outcome) -> dict[str, dict[str, Any]]:
    headline = outcome.metrics[0]
    drawn = {"ranking": (figures.ranking(outcome, headline), words.quantity(headline).name)}
    courses = {
        name
        for case in outcome.cases
        for tracker in outcome.trackers
        for result in outcome.runs(case, tracker)
        for name in result.series
    }
    if timed := [metric for metric in outcome.metrics if metric in courses]:
        drawn["time"] = figures.over_time(outcome, timed[0]), words.quantity(timed[0]).name
    if scores := [metric for metric in outcome.metrics if metric not in (CPU, "failed")]:
        drawn["cost"] = figures.against_cost(outcome, scores[0]), words.quantity(scores[0]).name
    case = _telling_case(outcome, [*scores, headline][0])
    if (scene := figures.scene(outcome, case)) is not None:
        paired = "correct" in outcome.metrics
        drawn["faults" if not case.scene else "pairs" if paired else "tracks"] = (
            scene,
            words.case_label(case.parameters),
        )
    return {
        key: {"data": _encode(figure), "about": about} for key, (figure, about) in drawn.items()
    }


def _telling_case(outcome: Outcome, metric: str) -> Case:
    """The case in whose first run the trackers differ most."""

    def spread(case: Case) -> float:
        values = [outcome.values(case, name, metric)[0] for name in outcome.trackers]
        known = [value for value in values if np.isfinite(value)]
        return float(np.std(known)) if known else -1.0

    return max(outcome.cases, key=spread)


def _encode(figure: Any) -> str:
    stream = BytesIO()
    figure.savefig(stream, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return b64encode(stream.getvalue()).decode()


def _command(outcome: Outcome) -> str:
    study = outcome.study
    options = {"--runs": study.runs, "--seed": study.seed, "--trackers": ",".join(study.asked)}
    arguments = [str(word) for pair in options.items() if pair[1] != "" for word in pair]
    arguments = arguments if study.scene else list(study.options)
    return shlex.join(["stonesoup-ext", "compare", study.name, *arguments, "--out", "results"])
