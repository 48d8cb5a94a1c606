"""Gather the definitions that some classes need, and lay them out as modules of Stone Soup's.

Text is copied, comments and all. Only names, imports and what is left out are changed.
"""

import ast
import io
import re
import sys
import tokenize
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PACKAGE = "stonesoup_ext"
#: A class whose docstring is this takes that of ours, and the properties that follow the colon.
_AS_OURS = re.compile(r"As (stonesoup_ext[\w.]*)\.(\w+)(?::(.*))?", re.DOTALL)

Key = tuple[str, str]


class Module:
    """One source file: what it defines, and what it imports under which names."""

    def __init__(self, name: str) -> None:
        path = (ROOT if name.startswith(PACKAGE) else HERE).joinpath(*name.split("."))
        self.name, self.text = name, path.with_suffix(".py").read_text("utf-8")
        self.lines = self.text.splitlines()
        self.defined: dict[str, ast.stmt] = {}
        self.imported: dict[str, Key] = {}
        for node in ast.parse(self.text).body:
            if isinstance(node, ast.Import):
                self.imported |= {each.asname or each.name: (each.name, "") for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                parents = name.split(".")[: -node.level] if node.level else []
                source = ".".join([*parents, *filter(None, [node.module])])
                self.imported |= {a.asname or a.name: (source, a.name) for a in node.names}
            else:
                self.defined |= dict.fromkeys(_bound(node), node)

    def start(self, node: ast.stmt) -> int:
        """The index of a statement's first line, with its decorators and the comment above."""
        first = min(each.lineno for each in [node, *getattr(node, "decorator_list", [])]) - 1
        while self.lines[first - 1].lstrip().startswith("#"):
            first -= 1
        return first


module = cache(Module)


def _bound(node: ast.AST) -> list[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
    names = (each for target in filter(None, targets) for each in ast.walk(target))
    return [each.id for each in names if isinstance(each, ast.Name)]


def _is_ours(name: str) -> bool:
    return name.split(".")[0] in (PACKAGE, "components")


def _is_module(key: Key) -> bool:
    return ROOT.joinpath(*key[0].split("."), f"{key[1]}.py").exists()


@dataclass
class Extraction:
    """The definitions behind some classes.

    Parameters
    ----------
    homes
        For each start of a module's name, the module of Stone Soup's that takes its definitions.
    left_out
        A statement that has one of these names is dropped, as is a ``Class.member``.
    plain
        Functions to call in place of ours.
    """

    homes: Mapping[str, str]
    left_out: frozenset[str]
    plain: Mapping[str, str]
    #: Each definition's text, and what it uses under which names.
    texts: dict[Key, str] = field(default_factory=dict)
    uses: dict[Key, set[tuple[str, Key]]] = field(default_factory=dict)
    _attributes: set[str] = field(default_factory=set)

    def gather(self, roots: list[Key]) -> None:
        """Take the roots and all that they use. A method that nothing names is left out."""
        known = -1
        while known < len(self._attributes):
            known, self.texts, self.uses = len(self._attributes), {}, {}
            for root in roots:
                self._take(root)

    def home(self, name: str) -> str:
        """Where a module's definitions go."""
        return next(home for start, home in self.homes.items() if name.startswith(start))

    def _take(self, key: Key) -> None:
        source = module(key[0])
        node = source.defined[key[1]]
        key = key[0], _bound(node)[0]
        if key in self.uses:
            return
        self.uses[key] = set()
        dropped = list(self._dropped(node, key[0].startswith(f"{PACKAGE}.engine")))
        gone = {id(each) for statement in dropped for each in ast.walk(statement)}
        skipped = {n for each in dropped for n in range(source.start(each), each.end_lineno or 0)}
        lines = range(source.start(node), node.end_lineno or 0)
        text = "\n".join(source.lines[n] for n in lines if n not in skipped)
        for name, attribute in self._names(node, gone):
            used = (key[0], name) if name in source.defined else source.imported.get(name)
            if used is None:
                continue
            if _is_ours(used[0]) and _is_module(used):
                text = re.sub(rf"(?<![\w.]){name}\.{attribute}\b", attribute, text)
                name, used = attribute, (".".join(used), attribute)
            if _is_ours(used[0]) and name in self.plain:
                text = re.sub(rf"(?<![\w.]){name}\(", f"{self.plain[name]}(", text)
                name, used = "np", ("numpy", "")
            self.uses[key].add((name, used))
            if _is_ours(used[0]):
                self._take(used)
        self.texts[key] = _borrowing(text, node)

    def _names(self, node: ast.AST, gone: set[int]) -> list[tuple[str, str]]:
        """The global names within a node, each with any attribute that is taken of it."""
        nodes = [each for each in ast.walk(node) if id(each) not in gone]
        attributes = [each for each in nodes if isinstance(each, ast.Attribute)]
        self._attributes |= {each.attr for each in attributes}
        of = {id(each.value): each.attr for each in attributes}
        local: set[int] = set()
        for function in (each for each in nodes if isinstance(each, ast.FunctionDef)):
            inner = list(ast.walk(function))
            own = {each.arg for each in inner if isinstance(each, ast.arg)}
            own |= {
                e.id for e in inner if isinstance(e, ast.Name) and isinstance(e.ctx, ast.Store)
            }
            local |= {id(each) for each in inner if getattr(each, "id", None) in own}
        return [
            (each.id, of.get(id(each), ""))
            for each in nodes
            if isinstance(each, ast.Name)
            and isinstance(each.ctx, ast.Load)
            and id(each) not in local
        ]

    def _dropped(self, node: ast.AST, prune: bool) -> Iterator[ast.stmt]:
        for each in [*getattr(node, "body", []), *getattr(node, "orelse", [])]:
            if isinstance(node, ast.ClassDef) and (bound := _bound(each)):
                unused = bound[0] not in self._attributes and not bound[0].startswith("__")
                if f"{node.name}.{bound[0]}" in self.left_out or (
                    prune and unused and isinstance(each, ast.FunctionDef)
                ):
                    yield each
                    continue
            header = getattr(each, "test", None) or getattr(each, "iter", None)
            own = header or (None if hasattr(each, "body") else each)
            names = {getattr(part, "id", None) for part in ast.walk(own)} if own else set()
            inner = list(self._dropped(each, prune))
            emptied = hasattr(each, "body") and all(part in inner for part in each.body)
            yield from [each] if names & self.left_out or emptied else inner

    def modules(self, titles: Mapping[str, str]) -> dict[str, str]:
        """The text of each of Stone Soup's new modules, by its name below ``stonesoup``."""
        found = {}
        for home in dict.fromkeys(self.home(name) for name, _ in self.texts):
            keys = [key for key in self._in_order() if self.home(key[0]) == home]
            names = [name for key in keys for name in _bound(module(key[0]).defined[key[1]])]
            if twice := {name for name in names if names.count(name) > 1}:
                raise ValueError(f"{home} would define {', '.join(twice)} twice")
            used = {each for key in keys for each in self.uses[key]}
            text, constant = f'"""{titles[home]}"""\n\n{self._imports(home, used)}', False
            for key in keys:
                after, constant = constant, not hasattr(module(key[0]).defined[key[1]], "body")
                text += ("\n" if after and constant else "\n\n\n") + self.texts[key]
            found[home] = _tidy(text + "\n")
        return found

    def _in_order(self) -> list[Key]:
        """The definitions as their modules have them, each module after those that it uses."""
        needs: dict[str, list[str]] = {}
        for (name, _), used in self.uses.items():
            others = sorted({key[0] for _, key in used if _is_ours(key[0])} - {name})
            needs.setdefault(name, []).extend(others)
        order = list(TopologicalSorter(needs).static_order())
        return sorted(
            self.texts,
            key=lambda key: (order.index(key[0]), module(key[0]).defined[key[1]].lineno),
        )

    def _imports(self, home: str, used: set[tuple[str, Key]]) -> str:
        groups: list[dict[str, set[str]]] = [{}, {}, {}]
        for name, (source, original) in used:
            if _is_ours(source):
                if self.home(source) == home:
                    continue
                source = f"stonesoup.{self.home(source)}"
            top, _, rest = source.partition(".")
            place = 2 if top == "stonesoup" else int(top not in sys.stdlib_module_names)
            source = f"..{rest}" if place == 2 else source
            if original:
                groups[place].setdefault(f"from {source} import", set()).add(name)
            else:
                groups[place][f"import {source}" + f" as {name}" * (name != source)] = set()
        blocks = []
        for group in filter(None, groups):
            lines = []
            for start in sorted(group, key=lambda start: (start[0] == "f", start)):
                line = f"{start} {', '.join(sorted(group[start]))}".rstrip()
                listed = "".join(f"    {name},\n" for name in sorted(group[start]))
                lines.append(line if len(line) < 100 else f"{start} (\n{listed})")
            blocks.append("\n".join(lines))
        return "\n\n".join(blocks)


def _borrowing(text: str, node: ast.AST) -> str:
    """A class with the docstring and properties of ours, if it asks for them."""
    own = ast.get_docstring(node, False) if isinstance(node, ast.ClassDef) else None
    if not (asked := _AS_OURS.fullmatch(own or "")):
        return text
    source, wanted = module(asked[1]), (asked[3] or "").split()
    doc, *members = source.defined[asked[2]].body  # type: ignore[attr-defined]
    members = [each for name in wanted for each in members if _bound(each) == [name]]
    parts = ("\n".join(source.lines[e.lineno - 1 : e.end_lineno]) for e in [doc, *members])
    return text.replace(
        f'    """{own}"""', next(parts) + "\n" * bool(members) + "".join(f"\n{p}" for p in parts)
    )


def without_mention(text: str, words: list[str]) -> str:
    """Source with the sentences of its docstrings that hold any of some patterns taken out."""
    pattern = "|".join(words)

    def paragraph(found: re.Match[str]) -> str:
        if not re.search(pattern, found[2]):
            return found[0]
        sentences = re.split(r"(?<=[a-z)`0-9]\.)\s+(?=[A-Z:])", " ".join(found[2].split()))
        kept = " ".join(each for each in sentences if not re.search(pattern, each))
        lines = _wrapped(kept, found[1])
        return f"\n\n{lines}" if kept else ""

    def docstring(found: re.Match[str]) -> str:
        text = re.sub(r"\n\n( *)((?:[^\n]+(?:\n(?!\n| *\"\"\")|))+)", paragraph, found[0])
        return re.sub(r" See :mod:`[^`]*` for terms\.", "", text)

    return re.sub(r'""".*?"""', docstring, text, flags=re.DOTALL)


def _wrapped(text: str, indent: str) -> str:
    lines = [indent]
    for word in text.split():
        if len(lines[-1]) + len(word) > 98:
            lines.append(indent)
        lines[-1] += word + " "
    return "\n".join(line.rstrip() for line in lines)


def _tidy(text: str) -> str:
    """In Stone Soup's style: no space before a slice's colon, and no notes for our own tools."""
    text = re.sub(r" +# (fmt|type): .*", "", text)
    text = re.sub(r"\n\n\n+(?= )", "\n\n", re.sub(r"\n{4,}", "\n\n\n", text))
    lines, tokens = text.split("\n"), list(tokenize.generate_tokens(io.StringIO(text).readline))
    for before, token in reversed(list(zip(tokens, tokens[1:]))):
        (row, end), (same, start) = before.end, token.start
        if token.string == ":" and row == same and before.string != ",":
            lines[row - 1] = lines[row - 1][:end] + lines[row - 1][start:]
    return "\n".join(lines)
