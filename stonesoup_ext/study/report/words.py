"""How metrics, parameters and numbers are written for a reader."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .statistics import Estimate, is_percentage


class Quantity(NamedTuple):
    """A metric's name in a sentence, its unit, and whether more (1) or less (-1) is better."""

    name: str
    unit: str = ""
    better: int = 0
    scale: float = 1
    whole: bool = False

    @property
    def title(self) -> str:
        """The name as a heading, with the unit."""
        heading = self.name[0].upper() + self.name[1:] if self.better else self.name
        return f"{heading} ({self.unit})" if self.unit else heading


_METRICS = {
    "retention": Quantity("retention", "%", 1),
    "correct": Quantity("share of correct pairs", "%", 1),
    "final_correct": Quantity("share of correct pairs at the end", "%", 1),
    "held": Quantity("share of targets held", "%", 1),
    "failed": Quantity("share of failed runs", "%", -1),
    "position_rmse": Quantity("position RMSE", "m", -1),
    "velocity_rmse": Quantity("velocity RMSE", "m/s", -1),
    "x_rmse": Quantity("RMSE in x", "m", -1),
    "smoothed_position_rmse": Quantity("smoothed position RMSE", "m", -1),
    "smoothed_velocity_rmse": Quantity("smoothed velocity RMSE", "m/s", -1),
    "gospa": Quantity("GOSPA", "", -1),
    "rms_gospa": Quantity("RMS GOSPA", "", -1),
    "rms_localisation": Quantity("part for localisation", "", -1),
    "rms_missed": Quantity("part for missed targets", "", -1),
    "rms_false": Quantity("part for false tracks", "", -1),
    "link_f1": Quantity("link F1", "", 1),
    "idf1": Quantity("IDF1", "", 1),
    "swaps": Quantity("number of swaps", "", -1, whole=True),
    "fragments": Quantity("number of fragments", "", -1, whole=True),
    "ospa": Quantity("OSPA", "", -1),
    "false_tracks": Quantity("number of false tracks", "", -1),
    "siap_completeness": Quantity("SIAP completeness", "", 1),
    "siap_spuriousness": Quantity("SIAP spuriousness", "", -1),
    "siap_position_accuracy": Quantity("SIAP position accuracy", "", -1),
    "siap_velocity_accuracy": Quantity("SIAP velocity accuracy", "", -1),
    "mota": Quantity("MOTA", "", 1),
    "motp": Quantity("MOTP", "", -1),
    "cpu_per_scan": Quantity("CPU time per scan", "ms", -1, 1000),
}
_PARAMETER_UNITS = {
    "angle": "°",
    "clutter_density": " /m²",
    "spacing": " m",
    "angle_noise": " rad",
}


def quantity(metric: str) -> Quantity:
    """What is known of a metric. Of a user's own, that is only its name."""
    return _METRICS.get(metric, Quantity(metric or "metric", "%" * is_percentage(metric)))


def figure(value: float, sign: bool = False, whole: bool = False) -> str:
    """Three significant digits, or a `whole` number, with no exponent where that is practical."""
    if math.isnan(value):
        return "–"
    if 0.99 < value < 0.99995 and not sign:  # Scores near 1 differ only in the fourth.
        return f"{value:.4f}"
    size = abs(float(f"{value:.3g}"))
    if size == 0:
        return "0"
    if whole:
        digits = f"{abs(value):,.0f}"
    elif 1e-4 <= size < 1e9:
        digits = f"{abs(value):,.{max(2 - math.floor(math.log10(size)), 0)}f}"
    else:
        digits = f"{size:.3g}"
    return ("−" if value < 0 else "+" * sign) + digits


def interval(estimate: Estimate, scale: float = 1, sign: bool = False) -> str:
    """An estimate's bounds; empty if it has none."""
    if math.isnan(estimate.low):
        return ""
    return f"{figure(estimate.low * scale, sign)} to {figure(estimate.high * scale, sign)}"


def span(values: Iterable[float], unit: str = "") -> str:
    """The least and greatest of some values, with their unit."""
    known = sorted(value for value in values if not math.isnan(value)) or [math.nan]
    ends = dict.fromkeys(figure(value) for value in (known[0], known[-1]))
    return " to ".join(ends) + (unit if unit in ("", "%") else f" {unit}")


def setting(name: str, value: float | str) -> str:
    """A swept value, with its unit where that is known."""
    if isinstance(value, str):
        return value
    text = f"{value:.10g}"
    if 0 < abs(value) < 1e-3:
        text = re.sub(r"\.?0*e-0?", "e-", f"{value:.9e}")
    return text + _PARAMETER_UNITS.get(name, "")


def case_label(parameters: Mapping[str, float | str]) -> str:
    """A case in a few words."""
    return ", ".join(
        f"{name.replace('_', ' ')} {setting(name, value)}" for name, value in parameters.items()
    )


def count(number: int, noun: str) -> str:
    """A number of things."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
