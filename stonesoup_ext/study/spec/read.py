"""What a study file says."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml.nodes import ScalarNode, SequenceNode

from ..._errors import InputError
from ..._methods import LINK, NAMES
from ..._text import quote
from . import fields
from .named import SETTINGS, Named
from .recipe import Recipe, find_beside
from .tuning import Tuning, read_tuning

VERSION = 1
MAX_CASES = 1_000
#: The most runs of one tracker on one case, summed over trackers and cases.
MAX_RESULTS = 1_000_000

#: The columns of the results that follow the swept parameters.
COLUMNS = ("tracker", "baseline", "metric", "value", "low", "high")
#: The keys that say what is simulated and how it is scored.
_SCENE = ("scenario", "truth", "metrics", "associator", "stop_beyond")
_KEYS = (
    *("version", "title", "description", "runs", "seed", "sweep", "shared", "trackers"),
    *("optional", "baseline", "headline", "source", "published", "settings", "tune", *_SCENE),
)


class Setting(NamedTuple):
    """One value of a swept parameter, and the YAML of its name and value."""

    value: float | str
    key: Recipe
    recipe: Recipe


class Published(NamedTuple):
    """Figures from elsewhere, for the cases that have these parameters."""

    metric: str
    case: dict[str, float | str]
    values: dict[str, float]
    relative_to: str | None


@dataclass(frozen=True)
class Study:
    """A study, with the command line's choices applied. Nothing is built yet.

    `name` and `asked` are the study and the trackers as the command line gave them.
    """

    file: Path
    name: str
    asked: Sequence[str]
    title: str
    description: str
    runs: int
    seed: int
    cases: list[dict[str, Setting]]
    scene: dict[str, Recipe]
    trackers: dict[str, Recipe]
    anchors: set[str]
    baseline: str
    headline: str | None
    source: str
    published: list[Published]
    tuning: Tuning | None = None
    #: For a recording, which has no scene: the options that repeat its comparison.
    options: Sequence[str] = ()


def read_study(
    file: Path,
    runs: int | None = None,
    seed: int | None = None,
    trackers: Sequence[str] | None = None,
    name: str | None = None,
) -> Study:
    """Read a study. The other arguments override what it says."""
    root = Recipe.read(file)
    keys = _top_level(root)
    words = {
        key: fields.text(keys[key], key)
        for key in ("title", "description", "source", "headline")
        if key in keys
    }
    own_runs = fields.number(keys["runs"], "runs", 1, whole=True) if "runs" in keys else 100
    own_seed = fields.number(keys["seed"], "seed", 0, whole=True) if "seed" in keys else 0
    chosen, baseline, known = _choose_trackers(keys, trackers)
    study = Study(
        file=file,
        name=name or file.name,
        asked=trackers or (),
        title=words.get("title", file.stem),
        description=words.get("description", ""),
        runs=own_runs if runs is None else runs,
        seed=own_seed if seed is None else seed,
        cases=_cases(keys["sweep"]) if "sweep" in keys else [{}],
        scene={key: keys[key] for key in _SCENE if key in keys},
        trackers=chosen,
        anchors=root.anchors().union(*(each.anchors() for each in chosen.values())),
        baseline=baseline,
        headline=words.get("headline"),
        source=words.get("source", ""),
        published=[*map(_published, fields.items(keys["published"]))]
        if "published" in keys
        else [],
        tuning=read_tuning(keys["tune"], chosen, known) if "tune" in keys else None,
    )
    trials = (
        study.tuning.runs * sum(map(len, study.tuning.choices.values())) if study.tuning else 0
    )
    if (size := (study.runs * len(chosen) + trials) * len(study.cases)) > MAX_RESULTS:
        raise InputError(
            f"{file}: {study.runs:,} runs of {len(study.cases):,} cases and {len(chosen):,} "
            f"trackers make {size:,} results; the limit is {MAX_RESULTS:,}."
        )
    return study


def _top_level(root: Recipe) -> dict[str, Recipe]:
    start = "'stonesoup-ext configs quickstart' prints a study to start from"
    if fields.is_component(root) or isinstance(root.node, ScalarNode):
        raise root.error(f"this is not a study, which has a scenario and trackers; {start}.")
    # A later format may have other keys, so its version is the better thing to complain of.
    version = fields.mapping(root, "a study").get("version")
    if version is not None and fields.scalar(version, "version") not in (VERSION, str(VERSION)):
        raise version.error(f"this release reads studies of version {VERSION} only.")
    keys = fields.mapping(root, "a study", _KEYS)
    for name in ("version", "scenario", "trackers"):
        if name not in keys:
            example = f" ('version: {VERSION}')" if name == "version" else ""
            raise root.error(f"the study has no {name}{example}; {start}.")
    return keys


def _choose_trackers(
    keys: dict[str, Recipe], asked: Sequence[str] | None
) -> tuple[dict[str, Recipe], str, list[str]]:
    """The trackers to run, the baseline among them, and the names of all that the study has."""
    listed = keys["trackers"]
    if isinstance(listed.node, SequenceNode) and all(
        isinstance(each, ScalarNode) for each in listed.node.value
    ):
        known = {fields.text(each, "a method"): each for each in fields.items(listed)}
    else:
        entries = fields.entries(listed, "trackers")
        known = {fields.text(key, "a tracker's name"): value for key, value in entries}
    common = (
        fields.mapping(keys["settings"], "settings", SETTINGS[1:]) if "settings" in keys else {}
    )

    def name_of(recipe: Recipe) -> str:
        name = fields.text(recipe, "a tracker's name")
        if name not in known:
            raise recipe.error(f"there is no tracker {quote(name)}. {fields.cure(name, known)}")
        return name

    optional = [*map(name_of, fields.items(keys["optional"]))] if "optional" in keys else []
    baseline = name_of(keys["baseline"]) if "baseline" in keys else None
    chosen = {}
    for name in [each for each in known if each not in optional] if asked is None else asked:
        if name in known:
            chosen[name] = _tracker_recipe(known[name], name, common)
        elif name in NAMES and (common or name == LINK):
            chosen[name] = Named.of(listed, name, {} if name == LINK else common)
        elif name.lower().endswith((".yaml", ".yml")):
            # A file named after one of the study's trackers must not pass for it.
            path = Path(name)
            label = name if path.stem in {*known, *chosen} else path.stem
            chosen[label] = Recipe.read(path)
        else:
            raise InputError(
                f"--trackers: the study has no tracker {quote(name)}. {fields.cure(name, known)}"
            )
    if not chosen:
        raise keys["trackers"].error("there is no tracker to run.")
    return chosen, baseline if baseline in chosen else next(iter(chosen)), list(known)


def _tracker_recipe(recipe: Recipe, name: str, common: dict[str, Recipe]) -> Recipe:
    """A tracker is written in place, or is a method with its settings, or is in a file."""
    if fields.is_component(recipe):
        return recipe
    tag = str(recipe.node.tag)
    what = "a tracker that is not a component with its tag"
    own = fields.mapping(recipe, what, SETTINGS) if tag.endswith(":map") else {}
    if tag.endswith(":str") and (recipe.node.value in NAMES or recipe.node.value == name):
        own = {} if find_beside(recipe.file, recipe.node.value).is_file() else {"method": recipe}
    if own or tag.endswith((":map", ":null")):
        method = fields.text(own["method"], "method") if "method" in own else name
        # The linker learns what it is not itself given.
        return Named.of(recipe, name, own if method == LINK else common | own)
    if not tag.endswith(":str"):
        raise recipe.error(
            "a tracker must be a component with its tag, a method, or the name of a file."
        )
    path = find_beside(recipe.file, recipe.node.value)
    try:
        return Recipe.read(path)
    except InputError as error:
        raise recipe.error(str(error)) from error


def _cases(sweep: Recipe) -> list[dict[str, Setting]]:
    """Every combination of each grid's values. A list of grids runs one after another."""
    parts = fields.items(sweep)
    grids = [_grid(part) for part in parts]
    if len({name for grid in grids for name in grid}) == len(grids) == sum(map(len, grids)):
        grids = [_grid(sweep)]  # one grid, written as Stone Soup's list of '- key: value'
    if any(grid.keys() != grids[0].keys() for grid in grids):
        raise sweep.error("each grid of a sweep must name the same parameters.")
    if (size := sum(math.prod(map(len, grid.values())) for grid in grids)) > MAX_CASES:
        shown = f"{size:,}" if size < 10**12 else "over a million million"
        raise sweep.error(f"the sweep has {shown} cases; the limit is {MAX_CASES:,}.")
    cases: dict[Any, dict[str, Setting]] = {}
    for grid in grids:
        for settings in product(*(grid[name] for name in grids[0])):
            cases.setdefault(tuple(each.value for each in settings), dict(zip(grids[0], settings)))
    return list(cases.values())


def _grid(recipe: Recipe) -> dict[str, list[Setting]]:
    grid = {}
    for key, values in fields.entries(recipe, "the sweep"):
        name, options = fields.text(key, "a parameter"), fields.items(values)
        if name in COLUMNS or name == "seed":
            raise key.error(f"a swept parameter cannot be called {name}.")
        if not 0 < len(options) <= MAX_CASES:
            raise key.error(f"{name} has {len(options):,} values; give 1 to {MAX_CASES:,}.")
        grid[name] = [
            Setting(fields.scalar(each, f"each value of {name}"), key, each) for each in options
        ]
    return grid


def _published(recipe: Recipe) -> Published:
    keys = fields.mapping(recipe, "a published figure", Published._fields)
    if not {"metric", "values"} <= keys.keys():
        raise recipe.error("a published figure needs a metric and values.")
    case = fields.mapping(keys["case"], "case") if "case" in keys else {}
    values = fields.mapping(keys["values"], "values")
    return Published(
        fields.text(keys["metric"], "metric"),
        {name: fields.scalar(value, name) for name, value in case.items()},
        {name: fields.number(value, name) for name, value in values.items()},
        fields.text(keys["relative_to"], "relative_to") if "relative_to" in keys else None,
    )
