"""The measurement models of many detections, as arrays."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from .._errors import InputError
from ..engine import kalman
from ..engine.arrays import Array
from ..engine.spherical import wrap
from . import objects
from .arrays import padded
from .gaussians import shapes
from .geometry import Geometry, geometry, geometry_key


class Sensors:
    """M measurement models, grouped by geometry.

    Where their dimensions differ, the smaller are padded with dimensions that have unit noise and
    always read zero, which changes no distance, density or update.

    Attributes
    ----------
    geometries : list of Geometry
    group : (M,) of int
        Each model's index in `geometries`.
    dimensions : (M,) of int
        Each model's own number of dimensions.
    noise : (M, width, width)
    """

    def __init__(self, models: Sequence[Any], ndim_state: int) -> None:
        shared = len(models) > 0 and models.count(models[0]) == len(models)
        distinct = models[:1] if shared else models
        if None in distinct:
            raise InputError("A detection has no measurement model, and nor has the updater")

        found: dict[Hashable, int] = {}
        self.geometries: list[Geometry] = []
        groups = []
        for model in distinct:
            key = geometry_key(model)
            if key not in found:
                found[key] = len(self.geometries)
                self.geometries.append(geometry(key, model))
            groups.append(found[key])
        for each in self.geometries:
            if each.ndim_state != ndim_state:
                raise InputError(
                    f"A measurement model is for states of {each.ndim_state} dimensions, "
                    f"but the tracks have {ndim_state}"
                )

        self.width = max([each.ndim for each in self.geometries], default=1)
        self.group = np.array(groups, np.intp)
        self.dimensions = np.array([each.ndim for each in self.geometries], int)[self.group]
        self.noise = self._read_noise(distinct)
        if shared:
            self.select(np.zeros(len(models), np.intp))

    def _read_noise(self, models: Sequence[Any]) -> Array:
        covars = [model.covar() for model in models]
        sizes = self.dimensions.tolist()
        for covar, size in zip(covars, sizes):
            if getattr(covar, "shape", None) != (size, size):
                raise InputError(
                    f"A measurement model of {size} dimensions has a noise covariance of shape "
                    f"{np.shape(covar)}"
                )
        if sizes and min(sizes) == self.width:
            noise = np.array(covars, float)
        else:
            noise = np.eye(self.width)[None].repeat(len(models), axis=0)
            for matrix, covar, size in zip(noise, covars, sizes):
                matrix[:size, :size] = covar
        unsound = kalman.unsound(noise, singular_ok=False)
        if unsound is not None:
            raise InputError(
                "A measurement model's noise covariance is not finite and positive definite: "
                f"{np.asarray(covars[unsound]).tolist()}"
            )
        return noise

    def select(self, rows: Array) -> None:
        """Reorder or repeat the models."""
        self.group = self.group[rows]
        self.dimensions = self.dimensions[rows]
        self.noise = self.noise.take(rows, axis=0)

    def split(self, which: Array) -> Iterator[tuple[Geometry, Any]]:
        """Each geometry among the models `which`, with an index of its places in `which`."""
        if len(self.geometries) == 1:
            yield self.geometries[0], slice(None)
            return
        group = self.group[which]
        for index in np.unique(group):
            yield self.geometries[index], (group == index).nonzero()[0]

    def measure(self, mean: Array, which: Array) -> tuple[Array, Array]:
        """What models `which` (K,) would read of states (K, n), and the Jacobians (K, m, n)."""
        if len(self.geometries) == 1:
            return self.geometries[0].measure(mean)
        value = np.zeros((len(mean), self.width))
        jacobian = np.zeros((len(mean), self.width, mean.shape[1]))
        for each, rows in self.split(which):
            value[rows, : each.ndim], jacobian[rows, : each.ndim] = each.measure(mean[rows])
        return value, jacobian

    def subtract(self, first: Array, second: Array, which: Array) -> Array:
        """The difference of measurements (K, m), with angles wrapped."""
        difference = first - second
        for each, rows in self.split(which):
            for axis in each.angles:
                difference[rows, axis] = wrap(difference[rows, axis])
        return difference

    def kinds(self, which: Array) -> Array:
        """The :attr:`Geometry.kind` of models `which`."""
        return np.array([each.kind for each in self.geometries], np.int64)[self.group[which]]

    def stack(self, vectors: Sequence[Array]) -> Array:
        """Measurement vectors, one for each model, as an array (M, m)."""
        if not vectors:
            return np.zeros((0, self.width))
        group = self.group.tolist() if len(self.geometries) > 1 else [0]
        if len(group) > 1 or shapes(vectors) != {(self.width, 1)}:
            for vector, size in zip(vectors, self.dimensions.tolist()):
                if vector.shape != (size, 1):
                    raise InputError(
                        f"A detection has {vector.size} dimensions, but its measurement model "
                        f"has {size}"
                    )
        for index, each in enumerate(self.geometries):
            self.geometries[index] = each.typed_as(vectors[group.index(index)])
        if any(each.ndim < self.width for each in self.geometries):
            vectors = [padded(np.asarray(each, float).T, self.width).T for each in vectors]
        return np.array(vectors, float)[:, :, 0]

    def predictions(
        self, mean: Array, covar: Array, cross: Array, which: Array, times: Sequence[datetime]
    ) -> list[Any]:
        """Stone Soup's measurement predictions, unpadded and with angles of their own types."""
        made = np.empty(len(mean), object)
        for each, rows in self.split(which):
            size = each.ndim
            vector = mean[rows, :size].astype(object if each.angles else float)
            for axis, kind in each.angles.items():
                vector[:, axis] = list(map(kind, vector[:, axis]))
            when = times if isinstance(rows, slice) else [times[row] for row in rows]
            some = objects.measurement_predictions(
                vector, covar[rows, :size, :size], cross[rows, :, :size], when
            )
            if isinstance(rows, slice):
                return some
            made[rows] = some
        return made.tolist()
