"""Read the plain parts of a study, with errors that name the line."""

import math
import re
from collections.abc import Collection, Iterable
from typing import Any

from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from ..._construct import nearest
from ..._text import quote
from .recipe import Recipe


def cure(word: str, choices: Iterable[str]) -> str:
    """The nearest choice, or else all of them."""
    choices = list(choices)
    near = nearest(word, choices)
    return f"Did you mean {near}?" if near else f"The choices are {', '.join(choices)}."


def entries(
    recipe: Recipe, what: str, allowed: Collection[str] | None = None
) -> list[tuple[Recipe, Recipe]]:
    """The keys and values of a mapping, or of a list of ``- key: value``."""
    node = recipe.node
    groups = node.value if isinstance(node, SequenceNode) else [node]
    if is_component(recipe) or not all(isinstance(group, MappingNode) for group in groups):
        raise recipe.error(f"{what} must be written as lines of 'name: value'.")
    found: dict[str, tuple[Recipe, Recipe]] = {}
    for key, value in (map(recipe.part, pair) for group in groups for pair in group.value):
        name = text(key, f"a name in {what}")
        if name in found:
            raise key.error(f"{quote(name)} is given twice in {what}.")
        if allowed is not None and name not in allowed:
            raise key.error(f"{what} has no key {quote(name)}. {cure(name, allowed)}")
        found[name] = key, value
    return list(found.values())


def mapping(
    recipe: Recipe, what: str, allowed: Collection[str] | None = None
) -> dict[str, Recipe]:
    """As :func:`entries`, by name, leaving out those with no value."""
    return {
        key.node.value.strip(): value
        for key, value in entries(recipe, what, allowed)
        if not str(value.node.tag).endswith(":null")
    }


def items(recipe: Recipe) -> list[Recipe]:
    """The items of a list; anything else is a list of one."""
    if isinstance(recipe.node, SequenceNode) and not is_component(recipe):
        return [recipe.part(node) for node in recipe.node.value]
    return [recipe]


def is_component(recipe: Recipe) -> bool:
    """Whether the node has a tag of its own."""
    return str(recipe.node.tag).startswith("!")


def text(recipe: Recipe, what: str) -> str:
    """A scalar as it was typed, so that a name such as 007 stays text."""
    if not isinstance(recipe.node, ScalarNode) or not recipe.node.value.strip():
        raise recipe.error(f"{what} must be text.")
    return recipe.node.value.replace("\a", "").strip()  # ruamel marks folded lines with a bell


def scalar(recipe: Recipe, what: str) -> float | str:
    """A number if it is one, else the text."""
    typed = text(recipe, what) if isinstance(recipe.node, ScalarNode) else None
    if typed is None:
        raise recipe.error(f"{what} must be a number or a word.")
    if not str(recipe.node.tag).endswith((":int", ":float")):
        return typed
    value = recipe.build()
    if isinstance(value, int):
        return int(value)
    if not math.isfinite(value):
        raise recipe.error(f"{what} must be finite.")
    return float(value)


def number(recipe: Recipe, what: str, least: float = -math.inf, whole: bool = False) -> Any:
    """A number that is at least `least`."""
    value = scalar(recipe, what)
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,18}(\.[0-9]+)?", value):  # in quotes
        value = float(value) if "." in value else int(value)
    if isinstance(value, str) or value < least or (whole and value != int(value)):
        kind = "a whole number" if whole else "a number"
        bound = f" of at least {least:g}" if least > -math.inf else ""
        raise recipe.error(f"{what} must be {kind}{bound}, not {quote(recipe.node.value)}.")
    return int(value) if whole else value
