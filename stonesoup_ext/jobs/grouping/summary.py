"""What ``associate`` says: a line for each sensor, and what to do about a poor result."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._text import quote
from ...dataassociator._hinge_notes import fit_notes, geometry_notes, rival_note
from ...engine.arrays import Array
from ...engine.hinge.calibration import USUAL_CLOCK_OFFSET, calibrate
from ...engine.hinge.diagnosis import fitted_noise, split_groups
from ...engine.hinge.network import reported
from ...engine.hinge.noise import measure_noise, white_noise
from ...engine.hinge.registration import coincidences
from .groups import Groups

#: A given noise is called wrong if it is off by more than these factors.
_TOO_HIGH, _TOO_LOW = 2.5, 1.5
#: Radians. Tracks that meet as closely as this were computed, and show no noise.
_ROUNDING = 1e-7
#: A sensor fits badly if it matches under this part of the usual share, or has so many times the
#: usual noise.
_FEW, _NOISY = 0.5, 4.0


def summary(groups: Groups) -> str:
    """The counts, and a line for each sensor with its noise and offsets."""
    table, network, learned = groups.table, groups.network, groups.learned
    matched = groups.size[network.label] > 1
    total = len(table.tracks) + len(table.empty)
    bias, clock = (bool(learned or each) for each in (groups.max_bias, groups.max_clock))
    noises = {"residual": fitted_noise(network, len(table.sensors))}
    if learned:
        noises = {"noise": learned.noise.usual, "persistent": learned.noise.persistent}
        noises["allowed"] = groups.noise
    rows = [["sensor", "matched", *(f"{name} (deg)" for name in noises)]]
    rows[0] += ["azimuth bias (deg)", "elevation bias (deg)"] * bias + ["clock offset (s)"] * clock
    for sensor, name in enumerate(table.sensors):
        own = network.rays.sensor == sensor
        cells = [f"{np.degrees(each[sensor]):.3g}" for each in noises.values()]
        cells += _offsets(groups, sensor, bias, clock)
        rows.append(
            [
                name if name.isprintable() else quote(name),
                f"{np.sum(own & matched)} of {own.sum()}",
                *(cell if matched[own].any() else "-" for cell in cells),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        f"{total:,} tracks: {matched.sum():,} in {np.sum(groups.size > 1):,} group(s), "
        f"{total - matched.sum():,} unmatched.",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        "Noise is the usual error, of which a part persists along a track. The tests allow for "
        "rare larger ones, as --noise would."
        if learned
        else "The residual is the noise that the matched tracks show.",
    ]
    if network.offsets.any():
        lines.append("Each offset is the reported value minus the true one, +/- one sigma.")
    if network.offsets[:, :2].any():
        lines.append("Only relative pointing shows; these are the least biases that fit.")
    if table.place is not None:
        lat, lon = groups.anchor()
        lines.append(f"x, y, z are east, north, up from lat {lat:.8g}, lon {lon:.8g}, alt 0.")
    return "\n".join(lines)


def _offsets(groups: Groups, sensor: int, bias: bool, clock: bool) -> Iterator[str]:
    value, deviation = groups.network.offsets[sensor], groups.network.deviations[sensor]
    degree = np.degrees(1)
    wanted = [(1, -degree if groups.table.clockwise else degree), (0, degree)] * bias
    for index, scale in wanted + [(2, 1)] * clock:
        spread = abs(scale) * deviation[index]
        digits = max(1 - int(np.floor(np.log10(spread))), 0) if spread > 0 else 0
        yield f"{scale * value[index]:+.{digits}f} +/- {spread:.{digits}f}" if spread else "0"


def notes(groups: Groups, advance: Callable[[], None]) -> Iterator[str]:
    """The warnings."""
    network, learned = groups.network, groups.learned
    rays, names = network.rays, [quote(name) for name in groups.table.sensors]
    if len(names) == 1:
        yield f"The file has only one sensor, {names[0]}, so there is nothing to associate."
    clock = "raise --max-clock-offset" if groups.max_clock else "give --estimate-clock"
    bias = "raise --max-bias" if learned or groups.max_bias else "give --estimate-bias"
    geometry = list(geometry_notes(rays, network.pairs, names, f"if its clock is off, {clock}"))
    yield from geometry
    cure = f"{bias} or {clock}, and check which way azimuth runs"
    poor = _poor(groups) if len(names) > 1 else {}
    if learned and not learned.noise.settled and len(names) > 1:
        yield (
            "Too few tracks plainly meet to settle the noise, so only their own jitter was "
            "allowed for. Give --noise, the standard deviation of a direction in degrees. If many "
            f"are of the same objects, {cure}."
        )
    elif learned:
        yield from rival_note(rays, network.pairs, groups.rule)
    elif len(names) > 1:
        found = list(_diagnosis(groups, poor, advance))
        yield from found
        only_low = all(each.startswith("--noise is too low") for each in found)
        if only_low and (len(network.pairs.one) or not geometry):
            yield from fit_notes(rays, network.pairs, groups.rule, f"raise --noise, {cure}")
    for sensor, fault in poor.items():
        yield f"Sensor {names[sensor]} fits badly: {fault}. Check its place, pointing and clock."
    if len(split := split_groups(network, groups.rule) + 1):
        listed = "; ".join(f"{one} and {two}" for one, two in split[:5].tolist())
        more = f", and {len(split) - 5} more pairs," * (len(split) > 5)
        yield (
            f"Groups {listed}{more} may be one object that is split: they share no sensor at one "
            "time, and their tracks nearly meet. Check those sensors, and their noise."
        )
    if lost := np.sum(groups.size > 1) - len(np.unique(groups.points.group)):
        yield f"{lost} group(s) have no position, since their rays are too near to parallel."


def _poor(groups: Groups) -> dict[int, str]:
    """The sensors that do far worse than the rest, and how."""
    rays, count = groups.network.rays, len(groups.table.sensors)
    matched = np.bincount(rays.sensor, groups.size[groups.network.label] > 1, count).astype(int)
    total = np.bincount(rays.sensor, minlength=count)
    near = coincidences(rays, count, USUAL_CLOCK_OFFSET).max(axis=1)
    usual = np.median((matched / np.maximum(total, 1))[total > 0])
    noise = groups.learned.noise.usual if groups.learned else np.zeros(count)
    found = {}
    for sensor in range(count):
        if near[sensor] >= 3 and matched[sensor] < _FEW * usual * near[sensor]:
            found[sensor] = f"it matches {matched[sensor]} of its {total[sensor]} tracks"
        elif noise[sensor] > _NOISY * np.median(noise):
            found[sensor] = f"its noise is {noise[sensor] / np.median(noise):.2g} times the usual"
    return found


def _diagnosis(groups: Groups, poor: dict[int, str], advance: Callable[[], None]) -> Iterator[str]:
    """What the file itself shows, where that is at odds with the settings that were given."""
    rays, count = groups.network.rays, len(groups.table.sensors)
    noise = measure_noise(rays, white_noise(rays, count))
    given, shown = np.median(groups.stated), np.median(noise.allowed)
    if poor or (noise.settled and shown > _TOO_LOW * given):
        found = calibrate(rays, count, None, USUAL_CLOCK_OFFSET, advance)
        noise, shown = found.noise, np.median(found.noise.allowed)
        yield from _unapplied(groups, found.moved, reported(rays, found.offsets)[0])
    if noise.settled and shown > _ROUNDING and not given / _TOO_HIGH < shown < given * _TOO_LOW:
        fault, cure = ("high", "lower") if shown < given else ("low", "raise")
        yield (
            f"--noise is too {fault}: the tracks show about {np.degrees(shown):.2g} degrees. To "
            f"mend that, {cure} --noise, or leave it out to have it estimated."
        )


def _unapplied(groups: Groups, moved: Array, values: Array) -> Iterator[str]:
    for sensor, (pointing, clock) in enumerate(moved):
        name, late = quote(groups.table.sensors[sensor]), values[sensor, 2]
        if clock:
            cure = "Raise --max-clock-offset" if groups.max_clock else "Give --estimate-clock"
            yield (
                f"The clock of sensor {name} seems {abs(late):.2g} s "
                f"{'late' if late > 0 else 'early'}. {cure}, or leave out --noise."
            )
        if pointing:
            cure = "Raise --max-bias" if groups.max_bias else "Give --estimate-bias"
            angle = np.degrees(np.hypot(*values[sensor, :2]))
            yield (
                f"Sensor {name} seems to point {angle:.2g} degrees off. {cure}, or leave out "
                "--noise."
            )
