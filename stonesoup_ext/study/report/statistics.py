"""Estimates with 95% intervals from one value a run. NaN marks a run that gave none."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ...engine.arrays import Array

_Z = float(ndtri(0.975))
_PERCENTAGES = ("retention", "failed", "correct", "held")


class Estimate(NamedTuple):
    """A value, its interval, and the number of runs behind it. What is unknown is NaN."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    runs: int = 0


def is_percentage(metric: str) -> bool:
    """Whether a metric lies between 0 and 100."""
    return metric.rpartition("_")[2] in _PERCENTAGES


def is_rms(metric: str) -> bool:
    """Whether a metric is pooled over runs by its squares."""
    return metric.endswith("rmse") or metric.startswith("rms_")


def _is_yes_or_no(metric: str, values: Array) -> bool:
    return metric.endswith(("retention", "failed")) and bool(np.isin(values, (0, 100)).all())


def _about(value: float, influence: Array) -> Estimate:
    """Student's interval, from how each run moves the value."""
    runs = len(influence)
    if runs < 2:
        return Estimate(value, runs=runs)
    half = float(stdtrit(runs - 1, 0.975) * influence.std(ddof=1) / np.sqrt(runs))
    return Estimate(value, value - half, value + half, runs)


def estimate(metric: str, values: Array) -> Estimate:
    """A metric's mean: Wilson's interval for a yes or no, else Student's."""
    values = values[np.isfinite(values)]
    if not (runs := len(values)):
        return Estimate()
    if _is_yes_or_no(metric, values):
        share, pull = float(values.mean()) / 100, _Z**2 / runs
        centre = (share + pull / 2) / (1 + pull)
        half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        low, high = 0 if share == 0 else centre - half, 1 if share == 1 else centre + half
        return Estimate(100 * share, 100 * low, 100 * high, runs)
    power = 2 if is_rms(metric) else 1
    mean = _about(float((values**power).mean()), values**power)
    floor = 0 if values.min() >= 0 else -np.inf
    ceiling = 100 if is_percentage(metric) and values.max() <= 100 else np.inf
    value, low, high = (np.clip(mean[:3], floor, ceiling) ** (1 / power)).tolist()
    return Estimate(value, low, high, runs)


def difference(metric: str, values: Array, baseline: Array) -> Estimate:
    """A metric less the baseline's, over the runs in which both have it."""
    values, baseline = _paired(values, baseline)
    if not (runs := len(values)):
        return Estimate()
    gaps = values - baseline
    if _is_yes_or_no(metric, np.r_[values, baseline]):
        # Agresti and Min (2005): half a run more in each cell, so that no tie looks certain.
        wins, losses, total = (gaps > 0).sum() + 0.5, (gaps < 0).sum() + 0.5, runs + 2
        centre = (wins - losses) / total
        half = _Z * np.sqrt(wins + losses - (wins - losses) ** 2 / total) / total
        low, high = (100 * np.clip([centre - half, centre + half], -1, 1)).tolist()
        return Estimate(float(gaps.mean()), low, high, runs)
    if not is_rms(metric):
        return _about(float(gaps.mean()), gaps)
    ours, theirs = (max(float(np.sqrt((each**2).mean())), 1e-300) for each in (values, baseline))
    return _about(ours - theirs, values**2 / (2 * ours) - baseline**2 / (2 * theirs))


def ratio(values: Array, baseline: Array) -> Estimate:
    """The ratio of two means, over the runs in which both have a value."""
    values, baseline = _paired(values, baseline)
    if not len(values) or baseline.mean() <= 0:
        return Estimate()
    value = float(values.mean() / baseline.mean())
    found = _about(value, (values - value * baseline) / baseline.mean())
    return found._replace(low=float(np.maximum(found.low, 0)))


def _paired(values: Array, baseline: Array) -> tuple[Array, Array]:
    both = np.isfinite(values) & np.isfinite(baseline)
    return values[both], baseline[both]
