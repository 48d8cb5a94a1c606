"""A table's reports as Stone Soup's detections."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from stonesoup.models.measurement import MeasurementModel, nonlinear
from stonesoup.types.angle import Bearing, Elevation
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection

from ..bridge import internals, results
from ..tables.reports import Reports
from ..tables.times import Times

#: The model that measures each set of a table's fields.
POLAR_MODELS: dict[tuple[str, ...], type] = {
    ("bearing",): nonlinear.Cartesian2DToBearing,
    ("bearing", "range"): nonlinear.CartesianToBearingRange,
    ("bearing", "range", "range_rate"): nonlinear.CartesianToBearingRangeRate2D,
    ("elevation", "bearing"): nonlinear.CartesianToElevationBearing,
    ("elevation", "bearing", "range"): nonlinear.CartesianToElevationBearingRange,
    (
        "elevation",
        "bearing",
        "range",
        "range_rate",
    ): nonlinear.CartesianToElevationBearingRangeRate,
}
_ANGLES = {"elevation": Elevation, "bearing": Bearing}


def quantities_of(model: MeasurementModel | None) -> tuple[str, ...]:
    """The fields of angles and ranges that a model measures; none, if it is of another kind."""
    return next((fields for fields, kind in POLAR_MODELS.items() if isinstance(model, kind)), ())


def suits(reports: Reports, model: MeasurementModel) -> bool:
    """Whether a measurement model measures what reports of one kind are."""
    if "bearing" in reports.fields:
        return quantities_of(model) == tuple(reports.fields)
    most = 3 if reports.chart else len(reports.fields)
    return hasattr(model, "matrix") and 2 <= model.ndim_meas <= most


def detections_of(
    reports: Reports,
    models: Sequence[MeasurementModel | None],
    dimensions: int,
    more: dict[str, Sequence[Any]] | None = None,
) -> Iterator[tuple[datetime, list[Detection]]]:
    """Each scan's time and detections, given a model for each kind and any more metadata."""
    values = reports.measurements(
        dimensions if reports.positions is not None else reports.dimensions
    )
    sizes = np.array([getattr(model, "ndim_meas", values.shape[1]) for model in models])
    motions, names = reports.motions(), reports.sensor_names
    moved: dict[tuple[float, ...], MeasurementModel] = {}
    for time, part in reports.scans():
        kind, measured = reports.kind[part], values[part]
        metadata = [{"row": row} for row in reports.rows[part].tolist()]
        further = {"sensor": [names[each] for each in reports.sensor[part]]} if names else {}
        for key, column in (
            further | {key: each[part] for key, each in (more or {}).items()}
        ).items():
            for item, value in zip(metadata, column):
                if value is not None:  # A track would forget its own value for an empty one.
                    item[key] = value
        own = [models[each] for each in kind.tolist()]
        if motions is not None:
            keys = list(map(tuple, np.column_stack([kind, motions[part]]).tolist()))
            moved = {
                key: moved.get(key) or _moved(models[int(key[0])], key[1:]) for key in set(keys)
            }
            own = [moved[key] for key in keys]
        if reports.angles is not None:
            measured = measured.astype(object)
            for row, each in zip(measured, kind.tolist()):
                for axis, field in enumerate(reports.kinds[each].fields):
                    row[axis] = _ANGLES.get(field, float)(row[axis])
        ticks = reports.times.microseconds[part]
        yield (
            time,
            internals.make(
                Detection,
                len(metadata),
                state_vector=results.vectors(measured, sizes[kind]),
                timestamp=repeat(time)
                if ticks[0] == ticks[-1]
                else Times(ticks, False).datetimes(),
                measurement_model=own,
                metadata=metadata,
            ),
        )


def _moved(model: MeasurementModel, motion: tuple[float, ...]) -> MeasurementModel:
    """The same sensor at another position and velocity."""
    properties = {name: getattr(model, name) for name in type(model).properties}
    axes = 3 if "elevation" in quantities_of(model) else 2
    for name, vector in ("translation_offset", motion[:axes]), ("velocity", motion[3 : 3 + axes]):
        if name in properties:
            properties[name] = StateVector(vector)
    return type(model)(**properties)
