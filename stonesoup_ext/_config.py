"""Load a config for one of our commands.

It is Stone Soup's YAML, with the courtesies of our own tags extended to Stone Soup's, and limits
on what a small file can make the loader do. A config is still trusted like code: components read
and write files when they are built.
"""

import re
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import ruamel.yaml
import stonesoup
from ruamel.yaml import events
from ruamel.yaml.constructor import ConstructorError, RoundTripConstructor
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError
from stonesoup.base import Base
from stonesoup.serialise import YAML, get_class

from . import _COMPONENTS
from ._construct import blaming, construct, construct_value, fault, nearest
from ._errors import InputError
from ._text import decode, guess_code_page, is_undecoded, read_blocks
from .serialise import init_yaml

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 64
MAX_VALUES = 1_000_000


def load_config(path: Path | str) -> Any:
    """Build what a YAML file describes.

    Untagged mappings and lists are ruamel's, whose ``lc`` attribute holds their lines.

    Raises
    ------
    InputError
        Naming the file, the line and the cause.
    """
    return build_config(read_config(Path(path)), path)


def build_config(text: str, name: Path | str) -> Any:
    """As :func:`load_config`, from the text of the file of that name."""
    return construct_config(compose_config(text, name), name)


def compose_config(source: Path | str, name: Path | str | None = None) -> Any:
    """The node graph of a file (a `Path`) or of a text (a `str`), checked against the limits."""
    name = name or (source if isinstance(source, Path) else "the config")
    text = read_config(source) if isinstance(source, Path) else source
    try:
        _check_size(text)
        node = ruamel.yaml.YAML().compose(text)
    except MarkedYAMLError as error:
        raise InputError(_explain(name, error, text)) from error
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}, line {line}: YAML allows no control characters.") from error
    except (AssertionError, ValueError) as error:  # how ruamel meets an unknown %YAML version
        raise InputError(f"{name} is not valid YAML: {error}.") from error
    if node is None or node.value == "":
        raise InputError(f"{name} is empty.")
    return node


def construct_config(node: Any, name: Path | str) -> Any:
    """Build fresh objects from any node of a config, and leave the node as it was."""
    try:
        return construct_value(_constructor(), deepcopy(node))  # merging keys edits nodes
    except MarkedYAMLError as error:
        raise InputError(_explain(name, error)) from error


def read_config(path: Path) -> str:
    """A config's text, however it was encoded."""
    text = ""
    for block in read_blocks(path):
        text += block
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"{path} is longer than a config's limit of {MAX_CHARACTERS:,} characters."
            )
    if is_undecoded(text):
        page = guess_code_page(line for line in text.split("\n") if not line.isascii())
        text = re.sub("[\x80-\x9f]", "\ufffd", decode(text, page))
    # Text copied from a web page comes with no-break spaces, and from a chat with a code fence.
    return re.sub(r"(?m)^```\w*$", "", text.replace("\xa0", " "))


def _check_size(text: str) -> None:
    """Measure the document as if its aliases were written out, without building it."""
    anchors: dict[str, tuple[int, int] | None] = {}  # values and levels; None while still open
    open_: list[list[Any]] = []  # anchor, values before it, and the deepest level inside it
    values = 0
    for event in ruamel.yaml.YAML().parse(text):
        size, depth = 0, len(open_)
        if isinstance(event, events.CollectionStartEvent):
            size, depth = 1, depth + 1
            open_.append([event.anchor, values, depth])
            anchors[event.anchor] = None
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before, depth = open_.pop()
            anchors[anchor] = values - before, depth - len(open_)
        elif isinstance(event, events.ScalarEvent):
            size = 1 + len(event.value) // 100
            anchors[event.anchor] = size, 0
        elif isinstance(event, events.AliasEvent):
            measure = anchors.get(event.anchor, (0, 0))
            if measure is None:
                raise fault(event, f"the alias *{event.anchor} is inside what it refers to.")
            size, depth = measure[0], depth + measure[1]
        values += size
        if open_:
            open_[-1][2] = max(open_[-1][2], depth)
        if depth > MAX_DEPTH:
            raise fault(event, f"the nesting is deeper than the limit of {MAX_DEPTH} levels.")
        if values > MAX_VALUES:
            raise fault(event, f"the aliases expand past the limit of {MAX_VALUES:,} values.")


def _constructor() -> RoundTripConstructor:
    """Stone Soup's constructor, with tables of its own so that nobody else's are changed."""
    constructor = ruamel.yaml.YAML().constructor
    constructor.yaml_constructors, constructor.yaml_multi_constructors = _tables()
    return constructor


def _current_class(tag: str) -> Any:
    """A user's class as its module now has it. Stone Soup gives the first that it ever saw."""
    module, _, name = tag.lstrip("!").rpartition(".")
    if module.split(".")[0] in ("", "stonesoup", "stonesoup_ext"):
        return None
    try:
        return getattr(import_module(module), name, None)
    except ModuleNotFoundError:
        return None


@cache
def _tables() -> tuple[dict[Any, Any], dict[Any, Any]]:
    yaml = YAML()  # slow: it looks through the installed packages for entry points
    init_yaml(yaml)
    stock = {"!stonesoup.": lambda constructor, suffix, node: _component(constructor, node)}
    single, multi = (
        {tag: _located(make) if str(tag).startswith("!") else make for tag, make in table.items()}
        for table in (yaml.constructor.yaml_constructors, yaml.constructor.yaml_multi_constructors)
    )
    return single | {None: _component}, multi | stock


def _located(make: Callable[..., Any]) -> Callable[..., Any]:
    """Give a line to the errors of Stone Soup's constructors of arrays, angles and the like."""

    def located(constructor: Any, *arguments: Any) -> Any:
        with blaming(node := arguments[-1]):
            try:
                return make(constructor, *arguments)
            except ImportError:
                return _component(constructor, node)

    return located


def _component(constructor: Any, node: Any) -> Any:
    """Build Stone Soup's component, or a user's own, from the tag that Stone Soup gives it."""
    tag, class_ = str(node.tag), None
    try:
        if re.fullmatch(r"!\w+(\.\w+)+", tag) and "__main__" not in tag:
            class_ = _current_class(tag) or get_class(tag)
    except ImportError as error:
        needed = error.name or getattr(error.__cause__, "name", None)
        if needed and not needed.startswith("stonesoup") and not tag.startswith(f"!{needed}."):
            raise fault(node, f"{tag} needs {needed}, which is not installed.") from error
    if isinstance(class_, type) and issubclass(class_, Base):
        return construct(class_, constructor, node)
    others = [known for known in constructor.yaml_constructors if str(known).startswith("!")]
    tags = {known.rpartition(".")[2]: known for known in others} | _component_tags()
    near = nearest(tag.lstrip("!").rpartition(".")[2], tags)
    cure = f" Did you mean {tags[near]}?" if near else ""
    if not tag.startswith("!stonesoup") and "." in tag and tag.startswith("!"):
        cure += " A class of your own must be a Stone Soup component in a module that imports."
    raise fault(node, f"there is no component {tag.replace('tag:yaml.org,2002:', '!!')}.{cure}")


def _component_tags() -> dict[str, str]:
    """The tag of each public class, from Stone Soup's source: importing it all would be slow."""
    root = Path(stonesoup.__file__).parent
    tags = {}
    for file in sorted(root.rglob("*.py"), reverse=True):
        parts = file.relative_to(root).with_suffix("").parts
        if "tests" not in parts:
            module = ".".join(["!stonesoup", *parts]).removesuffix(".__init__")
            for name in re.findall(r"(?m)^class ([A-Z]\w*)", file.read_text("utf-8")):
                tags[name] = f"{module}.{name}"
    return tags | {name: f"!stonesoup_ext.{name}" for name in _COMPONENTS}


def _explain(path: Path | str, error: MarkedYAMLError, text: str = "") -> str:
    mark = error.problem_mark or error.context_mark
    problem = " ".join(str(error.problem or error.context).split()).rstrip(".")
    if not isinstance(error, ConstructorError):
        line = "".join(text.split("\n")[mark.line : mark.line + 1])
        if "\t" in line[: mark.column + 1]:
            problem = "YAML is indented with spaces, not tabs"
        else:
            problem = f"this is not valid YAML: {problem}"
            if error.context_mark and error.context_mark.line != mark.line:
                problem += f" ({error.context}, from line {error.context_mark.line + 1})"
    problem = problem if len(problem) < 1000 else problem[:1000] + "..."
    end = "" if problem.endswith("?") else "."
    return f"{path}, line {mark.line + 1}, column {mark.column + 1}: {problem}{end}"
