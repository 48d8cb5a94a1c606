"""Write results so that none is lost or garbled."""

import gzip
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from .._errors import InputError
from . import digits

INSTALL_PARQUET = 'pip install "stonesoup-ext[parquet]"'

_BATCH = 5000
_BATCH_BYTES = 4_000_000
_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_NOT_CSV = (".xlsx", ".xls", ".ods", ".json", ".zip", ".bz2", ".xz", *_PICTURES)


@dataclass
class Coded:
    """A column with few distinct cells, which are spelt once, and which of them each row has."""

    words: digits.Words
    which: np.ndarray

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, rows: slice) -> "Coded":
        return Coded(self.words, self.which[rows])


Column: TypeAlias = Sequence[Any] | np.ndarray | Coded


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Before the work, make sure that each output can be written and is a file of its own.

    `outputs` maps an option's name to its path. ``--plot`` must name a kind of picture.
    """
    taken = {Path(path): f"the input {path}" for path in inputs if path is not None}
    for option, path in outputs.items():
        if path is None:
            continue
        try:
            fault = _fault(option, Path(path), taken)
        except (OSError, RuntimeError) as error:  # RuntimeError: a loop of links
            fault = f"cannot be written: {getattr(error, 'strerror', None) or error}"
        if fault:
            raise InputError(f"{option} {path} {fault}.")
        taken[Path(path)] = f"the file of {option}"


def _fault(option: str, path: Path, taken: Mapping[Path, str]) -> str | None:
    if path.is_dir():
        return "is a folder; give a file's name"
    if option == "--plot" and path.suffix.lower() not in _PICTURES:
        return f"must end in one of {', '.join(_PICTURES)}"
    if option != "--plot" and path.suffix.lower() in _NOT_CSV:
        return f"would hold text, not {path.suffix}; give it another ending"
    if is_parquet(path) and option == "--save-config":
        return "would hold YAML, not .parquet; give it another ending"
    if is_parquet(path) and find_spec("pyarrow") is None:
        return f"needs pyarrow: {INSTALL_PARQUET}"
    if _is_stream(path):
        return None
    target = path.resolve()
    for other, role in taken.items():
        if target == other.resolve() or (
            path.exists() and other.exists() and path.samefile(other)
        ):
            return f"would overwrite {role}; give another name"
    if not target.parent.is_dir():
        return f"cannot be written: there is no folder {path.parent}"
    if target.exists() and not os.access(target, os.W_OK):
        return "cannot be written: the file is read-only"
    probe = _beside(target)
    probe.touch(exist_ok=False)
    probe.unlink()
    return None


def is_parquet(path: Path) -> bool:
    """Whether an output's name asks for Parquet."""
    return path.suffix.lower() in (".parquet", ".pq")


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, not replaced."""
    return path.as_posix() == "/dev/stdout" or (path.exists() and not path.is_file())


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """Open a binary file that takes the place of `path` only when the block ends well."""
    path = Path(path)
    try:
        if _is_stream(path):
            with open(path, "ab") as stream:
                yield stream
            return
        target = path.resolve()
        temporary = _beside(target)
        try:
            with open(temporary, "xb") as stream:
                if target.exists():
                    shutil.copymode(target, temporary)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode("utf-8", "replace"))


def write_csv(
    path: Path,
    columns: Mapping[str, Column],
    formats: Mapping[str, str] | None = None,
) -> None:
    """Write columns as UTF-8 CSV, atomically, and through gzip if the name ends in ``.gz``.

    Floats have ten significant digits unless `formats` gives their column a ``%`` format.
    `None` and NaN are empty cells. Text goes through :func:`safe_cell`. pandas has one format for
    all columns, and does not guard against formulas.
    """
    (length,) = {len(values) for values in columns.values()}
    with ExitStack() as stack:
        stream: Any = stack.enter_context(atomic_write(path))
        if Path(path).suffix.lower() == ".gz":
            stream = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, mtime=0))
        stream.write((",".join(map(_text_cell, columns)) + "\n").encode("utf-8", "replace"))
        for start in range(0, length, _BATCH):
            _write_rows(
                stream,
                {n: each[start : start + _BATCH] for n, each in columns.items()},
                formats or {},
            )


def _write_rows(stream: IO[bytes], columns: Mapping[str, Any], formats: Mapping[str, str]) -> None:
    count = len(next(iter(columns.values())))
    cells = [_spelt(values, formats.get(name, "%.10g")) for name, values in columns.items()]
    if any(each is None for each in cells):
        for half in slice(count // 2), slice(count // 2, None):
            _write_rows(stream, {name: values[half] for name, values in columns.items()}, formats)
    else:
        stream.write(digits.join([each for each in cells if each is not None], count))


def _spelt(values: Column, spec: str) -> digits.Words | None:
    """A column's cells as bytes; `None` if padding them all to the widest would take too many."""
    if isinstance(values, Coded):
        return [word.take(values.which) for word in values.words]
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iu":
            return digits.from_integers(values)
        if values.dtype.kind == "f":
            return digits.from_floats(values, spec)
        values = values.tolist()
    if set(map(type, values)) != {str}:
        values = [each if isinstance(each, str) else _other_cell(each, spec) for each in values]
    place = {text: number for number, text in enumerate(dict.fromkeys(values))}
    texts = [_text_cell(text).encode("utf-8", "replace") for text in place]
    if (len(values) - 1) * max(map(len, texts)) > _BATCH_BYTES:
        return None
    return digits.from_text(texts, np.fromiter(map(place.__getitem__, values), int, len(values)))


def _other_cell(value: Any, spec: str) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else spec % value
    return "" if value is None else str(value)


def _text_cell(text: str) -> str:
    text = safe_cell(text)
    # Semicolons and tabs too: a spreadsheet may split on them, and find a formula after one.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def plain_label(text: str) -> str:
    """Text that matplotlib shows as it is: no mathematics, and not left out of a legend."""
    text = "".join(character if character.isprintable() else " " for character in str(text))
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


@contextmanager
def default_style() -> Iterator[None]:
    """Draw with matplotlib's own defaults, whatever the user's matplotlibrc says."""
    from matplotlib import style

    with style.context("default"), warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save_figure(figure: Any, path: Path) -> None:
    """Save a matplotlib figure atomically, in the format of the name's ending."""
    with atomic_write(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower())
