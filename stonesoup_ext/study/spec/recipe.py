"""A piece of a study's YAML, from which fresh components can be built in any process."""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode
from stonesoup.base import Base

from ..._config import compose_config, construct_config
from ..._errors import InputError

_MAPPING_TAG = "tag:yaml.org,2002:map"


@dataclass(frozen=True)
class Recipe:
    """A YAML node, the file that it came from, and that file's absolute folder."""

    node: Any
    file: Path
    folder: str

    @classmethod
    def read(cls, file: Path) -> "Recipe":
        """The whole of a file."""
        return cls(compose_config(file), file, str(file.resolve().parent))

    def build(self) -> Any:
        """Make new objects. A user's own modules may lie beside the file."""
        if self.folder not in sys.path:
            sys.path.append(self.folder)
        return construct_config(self.node, self.file)

    def error(self, problem: str) -> InputError:
        """An error at the node's line."""
        mark = self.node.start_mark
        return InputError(
            f"{self.file}, line {mark.line + 1}, column {mark.column + 1}: {problem}"
        )

    def part(self, node: Any) -> "Recipe":
        """Another node of the same file."""
        return replace(self, node=node)

    def anchors(self) -> set[str]:
        """The names of the anchors within."""
        return {node.anchor for node in _nodes(self.node) if node.anchor}

    def with_anchors(self, values: Mapping[str, Any]) -> "Recipe":
        """Put other nodes in the place of the anchored nodes that `values` names."""
        return self._rewrite(lambda node, key: values.get(node.anchor))

    def with_property(self, name: Any, value: Any) -> "Recipe":
        """Set a property of the component; `name` and `value` are nodes."""
        node = self.node
        entries = node.value if isinstance(node, SequenceNode) else [node]
        pairs = [pair for each in entries if isinstance(each, MappingNode) for pair in each.value]
        pairs = [pair for pair in pairs if pair[0].value != name.value] + [(name, value)]
        items = [MappingNode(_MAPPING_TAG, [pair], pair[0].start_mark) for pair in pairs]
        return self.part(SequenceNode(node.ctag, items, node.start_mark, node.end_mark))

    def with_paths(self, found: list[Path]) -> "Recipe":
        """Make each ``path`` property absolute, looking beside the file first, and list them."""

        def locate(node: Any, key: str | None) -> Any:
            if key != "path" or not isinstance(node, ScalarNode):
                return None
            found.append(find_beside(self.file, node.value))
            located = copy(node)
            located.value = str(found[-1])
            return located

        return self._rewrite(locate)

    def _rewrite(self, swap: Callable[[Any, str | None], Any]) -> "Recipe":
        """Copy the graph, with the nodes that `swap` gives. Aliases stay aliases."""
        done: dict[int, Any] = {}

        def visit(node: Any, key: str | None = None) -> Any:
            if id(node) not in done:
                new = swap(node, key)
                if new is None:
                    new = copy(node)
                    if isinstance(node, MappingNode):
                        new.value = [(name, visit(item, name.value)) for name, item in node.value]
                    elif isinstance(node, SequenceNode):
                        new.value = [visit(item) for item in node.value]
                done[id(node)] = new
            return done[id(node)]

        return self.part(visit(self.node))

    def digest(self) -> str:
        """A hash of what the YAML says, whatever its comments, anchors and indentation."""
        parts = [
            (str(node.tag), node.value if isinstance(node, ScalarNode) else len(node.value))
            for node in _nodes(self.node)
        ]
        return digest(parts)


def _nodes(node: Any) -> Iterator[Any]:
    yield node
    if isinstance(node, MappingNode):
        for pair in node.value:
            for child in pair:
                yield from _nodes(child)
    elif isinstance(node, SequenceNode):
        for child in node.value:
            yield from _nodes(child)


def find_beside(file: Path, name: str) -> Path:
    """The file `name` beside `file` if it is there, else from the working directory."""
    path = Path(name).expanduser()
    with suppress(OSError):
        if (file.parent / path).exists():
            path = file.parent / path
    return path.absolute()


def digest(*parts: Any) -> str:
    """A short hash of plain values."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """A hash of a file's content; empty if it is no readable file."""
    content = hashlib.sha256()
    try:
        if not path.is_file():
            return ""
        with open(path, "rb") as stream:
            while block := stream.read(1 << 20):
                content.update(block)
    except OSError:
        return ""
    return content.hexdigest()


def components(value: Any, seen: set[int] | None = None) -> Iterator[Base]:
    """Each Stone Soup component within `value`, once, parts before wholes."""
    seen = set() if seen is None else seen
    if id(value) in seen:
        return
    if isinstance(value, Base):
        seen.add(id(value))
        for name in type(value).properties:
            yield from components(getattr(value, name, None), seen)
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from components(item, seen)
