"""Which settings each tracker tries, on seeds of their own, before it is compared."""

import math
import random
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..._text import quote
from . import fields
from .named import SETTINGS, Named
from .recipe import Recipe

Choice = dict[str, Recipe]


class Tuning(NamedTuple):
    """The runs that judge a choice, the most that a tracker may try, and each one's choices."""

    runs: int
    budget: int
    choices: dict[str, list[Choice]]


def read_tuning(recipe: Recipe, trackers: Mapping[str, Recipe], known: Collection[str]) -> Tuning:
    """Read a study's ``tune``, for the `trackers` that are run among all that are `known`."""
    keys = fields.mapping(recipe, "tune", ("runs", "budget", "trackers"))
    if "trackers" not in keys:
        raise recipe.error("tune needs trackers, each with the values of its parameters to try.")
    runs, budget = (
        fields.number(keys[name], name, 1, whole=True) if name in keys else 10
        for name in ("runs", "budget")
    )
    choices = {}
    for name, listed in fields.mapping(keys["trackers"], "tune's trackers", known).items():
        if name not in trackers:
            continue
        tracker, grid = trackers[name], {}
        allowed = [*sorted(tracker.anchors()), *SETTINGS[1:] * isinstance(tracker, Named)]
        for key, values in fields.entries(listed, f"the parameters of {quote(name)}"):
            parameter = fields.text(key, "a parameter")
            if parameter not in allowed:
                raise key.error(
                    f"{quote(parameter)} is neither a setting nor an anchor (&{parameter}) of "
                    f"{quote(name)}. {fields.cure(parameter, allowed)}"
                )
            grid[parameter] = fields.items(values)
            if not [fields.scalar(each, f"each value of {parameter}") for each in grid[parameter]]:
                raise key.error(f"{parameter} has no value to try.")
        choices[name] = _sample(grid, budget)
    return Tuning(runs, budget, choices)


def _sample(grid: Mapping[str, list[Recipe]], budget: int) -> list[Choice]:
    """Every combination, or else the first and a fixed random sample of the rest."""
    size = min(math.prod(map(len, grid.values())), 10**15)
    choices = []
    for number in [0, *sorted(random.Random(0).sample(range(1, size), min(size, budget) - 1))]:
        choice = {}
        for name, values in grid.items():
            number, place = divmod(number, len(values))
            choice[name] = values[place]
        choices.append(choice)
    return choices


def applied(tracker: Recipe, choice: Choice) -> Recipe:
    """A tracker with a choice of its parameters."""
    tracker = tracker.with_anchors({name: each.node for name, each in choice.items()})
    if isinstance(tracker, Named):
        return tracker.with_settings({n: each for n, each in choice.items() if n in SETTINGS})
    return tracker


def spelt(choice: Choice) -> str:
    """A choice in words."""
    return ", ".join(f"{name} {each.node.value}" for name, each in choice.items())
