"""Finished runs, saved as they come so that a study can resume."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError


class Result(NamedTuple):
    """What one tracker did in one run. Only a first run has a `picture`."""

    key: str
    tracker: str
    run: int
    values: Mapping[str, float] = {}
    series: Mapping[str, Any] = {}
    picture: Any = None
    error: str | None = None
    warnings: Sequence[str] = ()
    #: A hash of the run's detections, by which to tell that two trackers saw the same.
    data: str | None = None


class Store:
    """A file with one line of JSON for each result. A line torn by a kill is passed over.

    Attributes
    ----------
    results : dict
        The results that are wanted, by key and run.
    others : set of str
        The names of the trackers that have results under other keys.
    """

    def __init__(self, path: Path, runs: Mapping[str, int]) -> None:
        """`runs` has the keys that are wanted, and how many runs of each."""
        self._path = path
        self.results: dict[tuple[str, int], Result] = {}
        self.others: set[str] = set()
        self._torn = False
        if not path.exists():
            return
        with open(path, "rb") as lines:
            for line in lines:
                self._torn = not line.endswith(b"\n")
                try:
                    result = _parse(line)
                    if result.key not in runs:
                        self.others.add(result.tracker)
                    elif result.run < runs[result.key] and result.error is None:
                        self.results[result.key, result.run] = result
                except (ValueError, TypeError, AttributeError):
                    continue

    def add(self, results: Iterable[Result]) -> None:
        """Save results. They are kept as they read back, so that resuming changes no figure."""
        lines = [_line(result) for result in results]
        try:
            with open(self._path, "ab", buffering=0) as stream:
                stream.write(b"\n" * self._torn + b"".join(lines))
        except OSError as error:
            raise InputError(f"{self._path} cannot be written: {error.strerror}.") from None
        self._torn = False
        self.results |= {(result.key, result.run): result for result in map(_parse, lines)}


def _line(result: Result) -> bytes:
    def short(value: float, digits: int) -> Any:
        return float(f"{value:.{digits}g}") if np.isfinite(value) else None

    rounded = result._replace(
        values={name: short(value, 9) for name, value in result.values.items()},
        series={
            name: [short(value, 7 if name == "time" else 4) for value in course]
            for name, course in result.series.items()
        },
        picture=result.picture if result.run == 0 else None,
    )
    return json.dumps(rounded._asdict(), separators=(",", ":")).encode() + b"\n"


def _parse(line: bytes) -> Result:
    result = Result(**json.loads(line))
    return result._replace(
        values={name: np.nan if v is None else float(v) for name, v in result.values.items()},
        series={name: np.array(course, np.float32) for name, course in result.series.items()},
    )
