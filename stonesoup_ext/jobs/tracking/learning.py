"""Estimate from a table the settings that a scan-by-scan tracker was not given."""

import math
import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ..._text import quote
from ...engine.arrays import Array
from ...engine.link import settings as estimation
from ...engine.link.method import Linking, link_recording
from ...engine.turns import Turns
from ...tables.reports import Reports
from ..options import Amount
from . import setup
from .arrays import record
from .observing import Noise, Observed
from .sensors import Space, sensor_models
from .settings import NOISES, Settings, flag

#: A longer table is learned from about this many detections in its middle.
_LESSON = 40_000
#: A trial of settings takes at most so many scans, and about so many detections.
_TRIAL_SCANS, _TRIAL_ROWS = 400, 10_000
#: Errors whose tails are this much wider than Gaussian call for trials.
_HEAVY = 1.3
#: A trial must gain this much link F1 to be preferred.
_GAIN = 0.002


def learn(settings: Settings, reports: Reports, categories: Array | None) -> list[str]:
    """Add to the settings what the table shows of those left out. Return the summary's lines."""
    noises = setup.lacking_noises(settings, reports)
    amounts = [name for name in ("acceleration", "max_speed") if name not in settings.amounts]
    had_scan = "scan" in settings.amounts
    if not (noises or amounts or (not had_scan and _thin(reports))):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The run itself gives any that still apply.
        observed = Observed(reports, settings, categories)
        if reports.passive:
            observed.keep_passive_settings()
        linking = _linked(observed)
        found = linking and estimation.estimate(linking, linking.units.motion(observed.given()))
        free = []
        if linking and found:
            if not (had_scan or linking.learned.scans or reports.passive):
                settings.amounts["scan"] = Amount(_short(found.scan, math.floor))
                reports.gather(settings.value("scan"))
            settings.amounts |= {name: Amount(_short(getattr(found, name))) for name in amounts}
            _set_noises(settings, reports, noises, _noises(observed, linking, found))
            free = ["noise"] * bool(noises) + amounts[:1] * (amounts[:1] == ["acceleration"])
        had_misses = settings.misses is not None
        if (
            linking
            and found
            and free
            and not (reports.passive or setup.lacking_noises(settings, reports))
        ):
            score = _Trial(reports, categories, linking).score
            _improve(settings, noises, free, found, score)
    words = [f"{flag(name)} {settings.amounts[name].value:g}" for name in amounts if found]
    words += (
        [f"--scan {settings.value('scan'):g}"]
        if "scan" in settings.amounts and not had_scan
        else []
    )
    words += [f"--misses {settings.misses}"] if settings.misses and not had_misses else []
    words = [*_spelt(settings, noises), *words]
    return [f"Learned from the file: {' '.join(words)}"] if words else []


def _thin(reports: Reports) -> bool:
    """Whether there are so few reports to a time that targets may each have their own."""
    return len(reports) < 5 * len(reports.turns.time)


def _short(value: float, rounding: Callable[[float], int] = round) -> float:
    """To three figures, so that what is printed is what is used."""
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{rounding(value / step + 1e-6) * step:.3g}")


def _linked(observed: Observed) -> Linking | None:
    seen = observed.seen
    if seen is None:
        return None
    if len(seen) > 1.5 * _LESSON:
        turn, half = seen.turn, len(seen) // 2
        first = min(turn[half - _LESSON // 2], turn[half] - 8)
        last = max(turn[half + _LESSON // 2], turn[half] + 8)
        seen = seen.take(((turn >= first) & (turn <= last)).nonzero()[0])
    return link_recording(seen, observed.given())


def _noises(
    observed: Observed, linking: Linking, found: estimation.Estimate
) -> dict[Noise, float]:
    """Each noise in its option's unit."""
    values = {
        each: value / each.unit for each, value in zip(observed.noises, found.noise.tolist())
    }
    if linking.seen.rate is not None:
        for sensor, value in estimation.rate_noise(linking).items():
            values[Noise("range_rate_noise", observed.sensor_name(sensor))] = value
    return values | observed.bearing_noises(linking)


def _set_noises(
    settings: Settings,
    reports: Reports,
    lacking: list[tuple[str, str | None]],
    found: dict[Noise, float],
) -> None:
    for name, sensor in lacking:
        if Noise(name, sensor) in found:
            key = sensor if len(reports.sensor_names) > 1 else None
            settings.noises[name][key] = Amount(_short(found[Noise(name, sensor)]))


def _spelt(settings: Settings, noises: list[tuple[str, str | None]]) -> list[str]:
    words = []
    for name in NOISES:
        values = {s: settings.noise(n, s) for n, s in noises if n == name and settings.noise(n, s)}
        each = [
            f"{sensor if sensor.isalnum() else quote(sensor)}={value:g}"
            if sensor and None not in settings.noises[name]
            else f"{value:g}"
            for sensor, value in values.items()
        ]
        words += [f"{flag(name)} {','.join(dict.fromkeys(each))}"] * bool(each)
    return words


def _improve(
    settings: Settings,
    noises: list[tuple[str, str | None]],
    free: list[str],
    found: estimation.Estimate,
    score: Callable[[Settings], float],
) -> None:
    """Where the fitted model does not describe the tracks, try settings about it."""
    may_miss = settings.misses is None and found.misses > 3
    if found.tails < _HEAVY and not may_miss:
        return

    def scaled(base: Settings, names: list[str], factor: float) -> Settings:
        new = deepcopy(base)
        if "acceleration" in names:
            new.amounts["acceleration"] = Amount(
                _short(base.amounts["acceleration"].value * factor)
            )
        for name, sensor in noises if "noise" in names else ():
            key = sensor if sensor in base.noises[name] else None
            new.noises[name][key] = Amount(_short(base.noises[name][key].value * factor))
        return new

    best, most = settings, score(settings)

    def better(trial: Settings) -> bool:
        nonlocal best, most
        gained = most < 1 - _GAIN and (value := score(trial)) > most + _GAIN
        if gained:
            best, most = trial, value
        return gained

    if found.tails >= _HEAVY:
        better(scaled(best, free, found.tails))
    if may_miss:
        better(replace(best, misses=found.misses))
    for step in (3.0, 1.7) if found.tails >= _HEAVY else ():
        for name in free:
            for factor in step, 1 / step:
                before = best
                while better(scaled(best, [name], factor)):
                    pass
                if best is not before:
                    break
    vars(settings).update(vars(best))


class _Trial:
    """Scores settings by how well GNN then repeats the linker's links, in a stretch of scans."""

    def __init__(self, reports: Reports, categories: Array | None, linking: Linking) -> None:
        self._reports, self._categories = reports, categories
        lines = linking.lines.take((linking.lines.label >= 0).nonzero()[0])
        bounds = reports.turns.bounds
        low, high = bounds.searchsorted(
            [linking.seen.label.min(), linking.seen.label.max()], "right"
        )
        room = high - low + 1
        count = min(room, _TRIAL_SCANS, max(12, _TRIAL_ROWS * room // len(linking.seen)))
        # The busiest stretch tells most.
        starts = np.arange(low - 1, high - count + 1)
        first = starts[np.argmax(bounds[starts + count] - bounds[starts])]
        part = slice(first, first + count)
        self._turns = Turns(
            bounds[first : first + count + 1], *(e[part] for e in reports.turns[1:])
        )
        inside = (lines.label >= bounds[first]) & (lines.label < bounds[first + count])
        self._links = self._pairs(lines.track[inside], lines.label[inside])

    def _pairs(self, track: Array, label: Array) -> Array:
        order = np.lexsort([label, track])
        label = label[order].astype(np.int64)
        return np.asarray(
            (label[:-1] * len(self._reports) + label[1:])[np.diff(track[order]) == 0]
        )

    def score(self, settings: Settings) -> float:
        """The link F1 against the linker's links."""
        reports, settings = self._reports, replace(deepcopy(settings), method="batch-gnn")
        tracker = setup.make_tracker(settings, reports)
        setup.fit(tracker, settings, reports)
        space = Space.of(tracker, settings.name)
        models = sensor_models(space, settings, reports)
        recording = replace(record(reports, models, space, self._categories)[0], turns=self._turns)
        taken = [np.zeros((2, 0), np.intp)]
        for states, _ in tracker.engine_tracker(reports.sensor_names).run(recording):
            taken += [np.array([each.number, each.label])[:, each.label >= 0] for each in states]
        pairs = self._pairs(*np.hstack(taken))
        return 2 * np.isin(pairs, self._links).sum() / max(len(pairs) + len(self._links), 1)
