"""Turn a study into cases that are checked and ready to run."""

from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from stonesoup.dataassociator.base import TrackToTrackAssociator
from stonesoup.metricgenerator.base import MetricGenerator, MetricTableGenerator, PlotGenerator
from stonesoup.reader.base import DetectionReader, GroundTruthReader
from stonesoup.tracker import Tracker

from ... import __version__
from ..._text import quote
from ..run.simulate import is_association, truth_source
from . import fields
from .code import Source, code_digest, forget_edited, sources_of
from .named import Named
from .read import Setting, Study
from .recipe import Recipe, digest, file_digest
from .tuning import applied, spelt


def versions() -> dict[str, str]:
    """The releases on which results depend."""
    others = {name: version(name) for name in ("stonesoup", "numpy", "scipy")}
    return {"stonesoup-ext": __version__, **others}


@dataclass(frozen=True)
class Scene:
    """What is simulated in one case, and how it is scored."""

    scenario: Recipe
    truth: Recipe | None
    metrics: list[Recipe]
    associator: Recipe | None
    stop_beyond: float | None


class Candidate(NamedTuple):
    """A tracker with one choice of its tuned parameters."""

    choice: str
    recipe: Recipe
    key: str

    @property
    def trial_key(self) -> str:
        """That of its runs on the seeds for tuning."""
        return digest(self.key, "tuning")


@dataclass(frozen=True)
class Case:
    """One combination of the swept parameters.

    A tracker's key changes with anything that could change its results, and with nothing else.
    """

    parameters: dict[str, float | str]
    #: `None` for a recording.
    scene: Scene | None
    trackers: dict[str, Recipe]
    keys: dict[str, str]
    #: The trackers that see the whole recording before they answer.
    later: frozenset[str] = frozenset()
    candidates: dict[str, list[Candidate]] = field(default_factory=dict)


class Planner:
    """Builds each distinct piece of YAML once, so that faults are found before the work.

    Attributes
    ----------
    inputs : list of Path
        The files that the study reads.
    sources : dict
        The user's own modules that it runs.
    """

    def __init__(self, study: Study) -> None:
        self.inputs = [study.file, *(each.file for each in study.trackers.values())]
        self.sources: dict[str, Source] = {}
        forget_edited()
        self._study = study
        self._built: dict[str, tuple[Any, str]] = {}
        self._files: dict[Path, str] = {}
        self._common = digest(versions(), study.seed)
        self.cases = [self._case(settings) for settings in study.cases]

    def _case(self, settings: dict[str, Setting]) -> Case:
        anchored = {name: each.recipe.node for name, each in settings.items()}
        given = {name: each.with_anchors(anchored) for name, each in self._study.scene.items()}
        for name, setting in settings.items():
            if name not in self._study.anchors:
                given["scenario"] = self._set(given["scenario"], name, setting)

        scene, scenario, scene_key = self._scene(given)
        kind = TrackToTrackAssociator if is_association(scenario) else Tracker
        trackers, keys, later, tuning = {}, {}, set(), self._study.tuning
        candidates: dict[str, list[Candidate]] = {}
        for name, recipe in self._study.trackers.items():
            recipe = recipe.with_anchors(anchored)
            trackers[name], built, key = self._check(recipe, f"the tracker {quote(name)}", kind)
            keys[name] = digest(self._common, scene_key, key)
            if getattr(built, "uses_later_scans", False):
                later.add(name)
            for choice in tuning.choices.get(name, ()) if tuning else ():
                for swept in choice.keys() & settings.keys():
                    raise choice[swept].error(f"{swept} cannot be both swept and tuned.")
                tried, _, key = self._check(applied(recipe, choice), quote(name), kind)
                key = digest(self._common, scene_key, key)
                candidates.setdefault(name, []).append(Candidate(spelt(choice), tried, key))
        parameters = {name: each.value for name, each in settings.items()}
        return Case(parameters, scene, trackers, keys, frozenset(later), candidates)

    def _set(self, scenario: Recipe, name: str, setting: Setting) -> Recipe:
        built = self._check(self._study.scene["scenario"], "the scenario", object)[1]
        properties = getattr(type(built), "properties", {})
        if name not in properties:
            choices = [each for each in (*properties, *self._study.anchors) if each != "seed"]
            raise setting.key.error(
                f"{quote(name)} is neither a property of the scenario nor an anchor (&{name}). "
                f"{fields.cure(name, choices)}"
            )
        return scenario.with_property(setting.key.node, setting.recipe.node)

    def _scene(self, given: dict[str, Recipe]) -> tuple[Scene, Any, str]:
        """The scene, its scenario as built, and its key."""
        recipe, scenario, key = self._check(given["scenario"], "the scenario", object)
        if is_association(scenario):
            for name in given.keys() - {"scenario"}:
                raise given[name].error(f"a study of track associators takes no {name}.")
            return Scene(recipe, None, [], None, None), scenario, key
        if not isinstance(scenario, DetectionReader):
            raise recipe.error("the scenario must be a detection simulator, reader or feeder.")
        if truth_source(scenario) is not None:
            given.pop("truth", None)  # Played apart, a simulator would draw other paths.
        elif "truth" not in given:
            raise recipe.error("this scenario has no ground truth; give a reader of it as truth.")
        if not (listed := fields.items(given["metrics"]) if "metrics" in given else []):
            raise recipe.error(
                "the study has no metrics; try 'metrics: [!stonesoup_ext.BatchGOSPA {c: 100}]'."
            )

        metrics = [self._metric(each) for each in listed]
        truth, associator = (
            self._check(given[name], name, kind) if name in given else (None, None, "")
            for name, kind in (
                ("truth", GroundTruthReader),
                ("associator", TrackToTrackAssociator),
            )
        )
        stop = None
        if "stop_beyond" in given:
            stop = fields.number(given["stop_beyond"], "stop_beyond", 0)
            if not hasattr(scenario, "initial_tracks"):
                raise given["stop_beyond"].error("this needs a scenario that starts the tracks.")
        scene = Scene(recipe, truth[0], [each[0] for each in metrics], associator[0], stop)
        return scene, scenario, digest(key, truth[2], [m[2] for m in metrics], associator[2], stop)

    def _metric(self, recipe: Recipe) -> tuple[Recipe, Any, str]:
        checked = self._check(recipe, "a metric", MetricGenerator)
        if isinstance(checked[1], PlotGenerator | MetricTableGenerator):
            raise recipe.error("a metric must give numbers, not a plot or a table.")
        needs_pairs = type(checked[1]).__module__.endswith(("tracktotruthmetrics", "motmetrics"))
        if needs_pairs and "associator" not in self._study.scene:
            raise recipe.error("this metric needs the study's associator, such as TrackToTruth.")
        return checked

    def _check(self, recipe: Recipe, what: str, kind: type) -> tuple[Any, Any, str]:
        """The recipe with its paths made absolute, what it builds, and its key."""
        paths: list[Path] = []
        recipe = recipe.with_paths(paths)
        for path in set(paths) - self._files.keys():
            self._files[path] = file_digest(path)
            self.inputs.append(path)
        text = recipe.digest()
        if text not in self._built:
            built = recipe.build()
            self.sources |= (sources := sources_of(built))
            self._built[text] = built, code_digest(sources)
        built, code = self._built[text]
        if not isinstance(built, kind) or not (
            fields.is_component(recipe) or isinstance(recipe, Named)
        ):
            wanted = "component" if kind is object else kind.__name__
            found = f", not a {type(built).__name__}" if fields.is_component(recipe) else ""
            raise recipe.error(f"{what} must be a {wanted}, written with its tag{found}.")
        return recipe, built, digest(text, code, [self._files[path] for path in paths])
