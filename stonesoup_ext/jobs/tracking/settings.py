"""The options of ``track`` that describe a tracker, checked."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._methods import DEFAULT_METHOD, LINK, NAMES
from ..._text import quote
from ...tables.reports import Reports
from .. import options
from ..options import Amount

#: Each noise option, and what it is an amount of.
NOISES = {"noise": "length", "bearing_noise": "angle", "range_rate_noise": "speed"}
_AMOUNTS = {
    "acceleration": "acceleration",
    "max_speed": "speed",
    "scan": "time",
    "max_gap": "time",
}
#: A config describes these itself.
_NOT_WITH_CONFIG = "method", "acceleration", "max_speed", "hits", "misses"
#: Options that are no property of a tracker may be saved beside it.
SAVED = "scan", "max_gap", "class_", *NOISES
#: For a setting that is left out, where the table has too little to learn from.
ASSUMED = {
    "noise": 10.0,
    "bearing_noise": 1.0,
    "range_rate_noise": 1.0,
    "acceleration": 1.0,
    "max_speed": 40.0,
}
#: With none of these, the method is ``link``.
_ASK_FOR_A_TRACKER = "config", "save_config", "hits", "misses", *NOISES, *_AMOUNTS


def flag(name: str) -> str:
    """An option as the command spells it."""
    return "--" + name.rstrip("_").replace("_", "-")


@dataclass
class Settings:
    """What was given. Angles are in degrees."""

    config: Path | None
    method: str | None
    #: For each of :data:`NOISES`, the values by sensor; that under `None` is for the rest.
    noises: dict[str, dict[str | None, Amount]]
    amounts: dict[str, Amount]
    hits: int | None
    misses: int | None
    class_column: str | None

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Settings":
        """Check the options; `None` or no entry means not given."""
        given = {name: value for name, value in given.items() if value is not None}
        for name in _NOT_WITH_CONFIG if "config" in given else ():
            if name in given:
                raise InputError(
                    f"{flag(name)} cannot go with --config, which describes the whole tracker. "
                    "Edit the config, or leave one of them out."
                )
        if given.keys().isdisjoint(_ASK_FOR_A_TRACKER):
            given.setdefault("method", LINK)
        if given.get("method") == LINK and "save_config" in given:
            raise InputError(
                "--save-config writes a tracker that runs scan by scan, which link does not. Give "
                f"another --method, such as {DEFAULT_METHOD}; its settings are learned from FILE."
            )
        hits, misses = (
            options.whole(flag(name), given[name], 1, 400) if name in given else None
            for name in ("hits", "misses")
        )
        return cls(
            Path(given["config"]) if "config" in given else None,
            options.choice("--method", given["method"], NAMES) if "method" in given else None,
            {n: options.by_sensor(flag(n), given.get(n), kind) for n, kind in NOISES.items()},
            {
                name: options.amount(flag(name), given[name], kind, name == "acceleration")
                for name, kind in _AMOUNTS.items()
                if name in given
            },
            hits,
            misses,
            str(given["class_"]) if "class_" in given else None,
        )

    @property
    def name(self) -> str:
        """What to call the tracker."""
        return str(self.config or self.method or DEFAULT_METHOD)

    def value(self, name: str) -> float | None:
        """One of the amounts, if it was given."""
        return self.amounts[name].value if name in self.amounts else None

    def noise(self, name: str, sensor: str | None) -> float | None:
        """A sensor's noise of one kind, if it was given."""
        found = self.noises[name].get(sensor) or self.noises[name].get(None)
        return None if found is None else found.value

    def fill_from(self, saved: "Settings") -> None:
        """Take from a config's saved options whatever was not given."""
        self.noises = {name: own or saved.noises[name] for name, own in self.noises.items()}
        self.amounts = saved.amounts | self.amounts
        self.class_column = self.class_column or saved.class_column
        self.hits, self.misses = self.hits or saved.hits, self.misses or saved.misses

    def check_against(self, reports: Reports) -> None:
        """Raise if a unit or a sensor's name cannot be the table's."""
        noises = (amount for each in self.noises.values() for amount in each.values())
        for amount in *self.amounts.values(), *noises:
            amount.check_units(reports.length_unit, reports.time_unit)
        for name, given in self.noises.items():
            for sensor in sorted(set(filter(None, given)).difference(reports.sensor_names))[:1]:
                known = ", ".join(map(quote, reports.sensor_names[:20]))
                raise InputError(
                    f"{flag(name)} names the sensor {quote(sensor)}, but {reports.table.path} "
                    + (f"has {known}." if known else "has no sensor column.")
                )

    def spelt(self, names: list[str]) -> str:
        """Some of :data:`SAVED`, as on a command line."""
        return shlex.join(word for name in names for word in self._words(name))

    def _words(self, name: str) -> Iterator[str]:
        if name in self.amounts:
            yield from (flag(name), _exact(self.amounts[name]))
        elif name == "class_" and self.class_column is not None:
            yield from (flag(name), self.class_column)
        elif self.noises.get(name):
            each = self.noises[name].items()
            yield flag(name)
            yield ",".join(_exact(a) if s is None else f"{s}={_exact(a)}" for s, a in each)


def _exact(amount: Amount) -> str:
    return repr(amount.value).removesuffix(".0")
