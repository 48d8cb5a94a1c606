"""What a table's headers mean: the usual names of each field, and units."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .._text import mend


def _list(words: str) -> list[str]:
    return words.split()


def _scales(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: scale for scale, names in groups for name in names.split()}


_DEGREES = _scales(
    (1, "deg degs degree degrees dd"),
    (180 / math.pi, "rad rads radian radians"),
    (0.18 / math.pi, "mrad milliradian milliradians"),
    (0.00018 / math.pi, "urad microradian microradians"),
    (1 / 60, "arcmin"),
    (1 / 3600, "arcsec"),
    (0.9, "gon"),
)
_METRES = _scales(
    (1, "m metre metres meter meters"),
    (1e3, "km kms kilometre kilometres kilometer kilometers"),
    (1e-2, "cm centimetres centimeters"),
    (1e-3, "mm millimetres millimeters"),
    (1e-6, "um micron microns"),
    (0.3048, "ft foot feet"),
    (304.8, "kft"),
    (0.9144, "yd yds yard yards"),
    (1609.344, "mi mile miles"),
    (1852, "nmi nauticalmile nauticalmiles"),
)
#: Units that are kept as they are, having no size in metres or seconds.
PIXELS, FRAMES = ("px", "pixel", "pixels"), ("frame", "frames")
#: For each kind of field, the size of each unit in metres, seconds, radians or (on the globe)
#: degrees. The first is the unit of a column that names none.
UNITS: dict[str, dict[str, float]] = {
    "length": {**_METRES, **dict.fromkeys(PIXELS, 1.0)},
    "range": {**_METRES, "nm": 1852},  # as a coordinate, it may as well mean nanometres
    "angle": {name: math.radians(scale) for name, scale in _DEGREES.items()},
    "latitude": _DEGREES,
    "longitude": _DEGREES,
    "time": _scales(
        (1, "s sec secs second seconds"),
        (1e-3, "ms msec millis millisecond milliseconds"),
        (1e-6, "us usec micros microsecond microseconds"),
        (1e-9, "ns nsec nanos nanosecond nanoseconds"),
        (60, "min mins minute minutes"),
        (3600, "h hr hrs hour hours"),
        (86400, "d day days excel"),
        (1, " ".join(FRAMES)),
    ),
    "speed": _scales(
        (1, "ms mps"),
        (1 / 3.6, "kmh kph"),
        (1e3, "kms"),
        (1852 / 3600, "kt kts kn knot knots"),
        (0.3048, "fts"),
        (0.44704, "mph"),
    ),
    "text": {},
}
#: Words that mark a unit when they end a header, whether or not we can convert it.
_UNIT_WORDS = {unit for units in UNITS.values() for unit in units} | set(
    _list("inch inches mil mils grad hz khz ticks au dm cables furlongs fl")
)
_ON_GLOBE = "in decimal wgs84 wgs 84 dms ddm"
#: For each kind of field, the words that may stand beside its name or unit.
_REMARKS = {
    "length": _list("in east north up msl amsl asl agl hae wgs84 local enu utm"),
    "range": _list("in slant"),
    "speed": _list("in per"),
    "angle": _list("in decimal true t n north from"),
    "latitude": _list(f"{_ON_GLOBE} n north"),
    "longitude": _list(f"{_ON_GLOBE} e east"),
    "time": _list(
        "in utc gmt z zulu unix epoch posix since from start elapsed iso iso8601 8601 1970 01 00 "
        "local"
    ),
}
_DATE_PATTERN = re.compile(r"yy|hh:?mm|mm:ss", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z][a-zA-Z])")


class Field(NamedTuple):
    """A quantity that a table may hold."""

    kind: str
    #: Its usual headers, in lower case without punctuation, best first.
    names: Sequence[str]


def _field(kind: str, names: str) -> Field:
    return Field(kind, names.split())


def _axis(a: str, others: str) -> Field:
    names = f"{a} pos{a} {a}pos position{a} {a}position {a}coord {a}coordinate {others}"
    return _field("length", names)


def _of_sensor(field: Field) -> Field:
    names = [owner + name for owner in _SENSORS for name in field.names]
    return Field(field.kind, names + [name + owner for owner in _SENSORS for name in field.names])


_SENSORS = _list("sensor station camera cam observer obs site receiver radar platform")
FIELDS = {
    "time": _field(
        "time",
        "time timestamp datetime basedatetime datetimestamp dateandtime t ts utc utctime "
        "unixtime unixtimestamp epoch epochtime posixtime elapsedtime elapsed gpstime "
        "timeofday seconds secs zeit temps tiempo positiont date "
        "frame frames frameid framenumber frameno frameindex",
    ),
    "date": _field("text", "date utcdate datum day"),
    "x": _axis("x", "east easting eastings"),
    "y": _axis("y", "north northing northings"),
    "z": _axis("z", "up"),
    "lat": _field("latitude", "lat latitude gpslat gpslatitude locationlat"),
    "lon": _field("longitude", "lon longitude long lng gpslon gpslongitude locationlong"),
    "alt": _field("length", "alt altitude height"),
    "range": _field("range", "range rng slantrange distance dist r rho"),
    "bearing": _field("angle", "bearing brg azimuth az azi theta angle"),
    "azimuth": _field("angle", "azimuth az azi azim bearing"),
    "elevation": _field("angle", "elevation el elev ele"),
    "range_rate": _field("speed", "rangerate doppler radialvelocity radialspeed dopplervelocity"),
    "sensor": Field("text", [name + end for end in ("", "id", "name") for name in _SENSORS]),
    "track": _field("text", "track trackid trackname tracknumber trackno tracklet trackletid"),
    "identity": _field(
        "text",
        "identity truth truthid target targetid object objectid mmsi icao24 icao trackid id name",
    ),
}
FIELDS.update({f"sensor_{n}": _of_sensor(FIELDS[n]) for n in ("x", "y", "z", "lat", "lon", "alt")})


class Header(NamedTuple):
    """A header, taken apart."""

    #: The words outside brackets, in lower case.
    words: tuple[str, ...]
    #: What stands in brackets.
    note: str

    @property
    def name(self) -> str:
        return "".join(self.words)


def _words(text: str) -> tuple[str, ...]:
    text = text.replace("°", " deg ").replace("μ", "u")
    return tuple(word.casefold() for word in _WORD_BREAK.split(text) if word)


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Split ``Pos X [km]`` into its words and its note."""
    text = unicodedata.normalize("NFKC", mend(text).replace("º", "°"))
    return Header(_words(_BRACKETS.sub(" ", text)), " ".join(_BRACKETS.findall(text)).strip())


def recognise(header: Header, field: str) -> tuple[int, str] | None:
    """If a header names a field: how usual the name is (0 is best), and its unit as written."""
    kind, names = FIELDS[field]
    for cut in range(min(len(header.words), 4), 0, -1):
        name, rest = "".join(header.words[:cut]), header.words[cut:]
        if name in names and all(
            kind != "text" and (word in _UNIT_WORDS or word in _REMARKS[kind]) for word in rest
        ):
            return names.index(name), " ".join([*rest, header.note]).strip()
    return None


def stated_unit(header: Header, kind: str) -> str:
    """The unit in a header whose name we do not know, such as ``Ost_km``."""
    words = [word for word in header.words[1:] if word not in _REMARKS.get(kind, ())]
    if not words and header.words[:1] and len(header.words[0]) > 1:  # "millis", but not "h"
        words = [header.words[0]]
    return " ".join([*(word for word in words[-1:] if word in _UNIT_WORDS), header.note]).strip()


def unit_of(text: str, kind: str) -> str | None:
    """The key in ``UNITS[kind]`` that a note names: "" if it names none, None if it is foreign."""
    if kind == "text" or (kind == "time" and _DATE_PATTERN.search(text)):
        return ""
    words = _words(unicodedata.normalize("NFKC", text))
    if kind == "time" and ("local" in words or re.search(r"(?i)(utc|gmt)\s*[+-]0*[1-9]", text)):
        return None
    if words == ("in",):  # inches
        return None
    units = list(dict.fromkeys(word for word in words if word not in _REMARKS[kind]))
    unit = "".join(units)
    # "m/s" must not pass for "ms".
    known = unit in UNITS[kind] and (len(units) == 1 or units[0] == "nautical" or kind == "speed")
    return unit if known or not unit else None


def says_compass(note: str) -> bool:
    """Whether a header's note says that an angle is clockwise from north."""
    return re.search(r"(?i)(?<![a-z])(true|t|north|n)\b", note) is not None
