"""Simulated angle tracks with known truth, made without any of the package's own geometry."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import combinations

import numpy as np
from stonesoup.models.measurement.nonlinear import CartesianToElevationBearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.track import Track

from stonesoup_ext.engine.hinge.rays import from_angles

EPOCH = datetime(2024, 1, 1)
PLACES = np.array(
    [[-4e3, 0, 0], [4e3, 500, 50], [500, -3e3, 400], [-7e3, 9e3, 100], [8e3, 14e3, 0], [0, 2e4, 0]]
)


def sight(target, origin):
    """Elevation and bearing (N, 2) of `target` from `origin`."""
    x, y, z = np.atleast_2d(np.asarray(target, float) - origin).T
    return np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], axis=1)


class Scene:
    """Tracks, each with its sensor, true object, times, angles and the sensor's positions."""

    def __init__(self, noise=1e-4):
        self.noise, self.tracks = noise, []

    def add(self, sensor, truth, times, target, origin, error=0.0):
        times = np.atleast_1d(np.asarray(times, float))
        origin = np.broadcast_to(np.asarray(origin, float), (len(times), 3))
        self.tracks.append((sensor, truth, times, sight(target, origin) + error, origin))
        return self

    @property
    def truth(self):
        return [track[1] for track in self.tracks]

    def rays(self, covariance=None):
        sensor, _, times, angles, origin = zip(*self.tracks)
        track = np.repeat(np.arange(len(times)), [len(t) for t in times])
        covariance = self.noise**2 * np.eye(2) if covariance is None else covariance
        covariance = np.tile(covariance, (len(track), 1, 1))
        axes = np.tile(np.eye(3), (len(track), 1, 1))
        time, angles, origin = map(np.concatenate, (times, angles, origin))
        return from_angles(np.array(sensor), track, time, angles, covariance, origin, axes)

    def track_sets(self):
        """A set of Stone Soup tracks for each sensor. A track's id is its index here."""
        sets, models = {}, {}
        for number, (sensor, _, times, angles, origins) in enumerate(self.tracks):
            states = []
            for time, angle, origin in zip(times, angles, origins):
                if (key := origin.tobytes()) not in models:
                    models[key] = CartesianToElevationBearing(
                        3,
                        (0, 1, 2),
                        self.noise**2 * np.eye(2),
                        translation_offset=StateVector(origin),
                    )
                states.append(Detection(angle, EPOCH + timedelta(seconds=time), models[key]))
            sets.setdefault(sensor, set()).add(Track(states, id=number))
        return [sets[sensor] for sensor in sorted(sets)]

    def write(self, path):
        """Save as a file for ``associate``. A track's name is its index here."""
        lines = ["time,sensor,track,azimuth,elevation,sensor_x,sensor_y,sensor_z"]
        for number, (sensor, _, times, angles, origins) in enumerate(self.tracks):
            for time, (el, az), (x, y, z) in zip(times, np.degrees(angles), origins):
                lines.append(f"{time:.6f},s{sensor},{number},{az:.8f},{el:.8f},{x},{y},{z}")
        path.write_text("\n".join(lines) + "\n")
        return path

    def f1(self, labels):
        """F1 over pairs of tracks from different sensors, of a label for each track."""

        def pairs(*keys):
            sensors = [track[0] for track in self.tracks]
            together, same = Counter(zip(*keys)), Counter(zip(*keys, sensors))
            return sum(n * n for n in together.values()) - sum(n * n for n in same.values())

        return 2 * pairs(labels, self.truth) / max(pairs(labels) + pairs(self.truth), 1)

    def labels(self, associations):
        """A label for each track, from associations of the tracks of :meth:`track_sets`."""
        labels = np.arange(len(self.tracks))
        for association in associations:
            for one, two in combinations(association.objects, 2):
                labels[labels == labels[two.id]] = labels[one.id]
        return labels


def cloud(
    seed,
    objects=60,
    hidden=8,
    sensors=2,
    samples=30,
    noise=1e-4,
    *,
    size=300.0,
    centre=(0, 1e4, 4e3),
    scatter=3.0,
    turn=0.0,
    steps=None,
    sensor_speed=0.0,
    bias=None,
    clock=None,
    broken=0.0,
    partial=False,
    places=PLACES,
):
    """A drifting cloud, watched for `samples` seconds. Each sensor misses `hidden` objects.

    `steps` are the sensors' sampling intervals, each with its own phase. `bias` (elevation and
    bearing) and `clock` have a row for each sensor. A share `broken` of the tracks come in two
    pieces, and `partial` ones cover a random part of the watch.
    """
    rng, scene = np.random.default_rng(seed), Scene(noise)
    start = centre + size * rng.standard_normal((objects, 3))
    velocity = [40, 10, -5] + scatter * rng.standard_normal((objects, 3))
    acceleration = turn * rng.standard_normal((objects, 3))
    unseen = rng.permutation(objects)
    for sensor in range(sensors):
        step, phase = (1, 0) if steps is None else (steps[sensor], rng.random())
        clock_times = np.round(np.arange(phase * step, samples, step), 6)
        heading = sensor_speed * rng.standard_normal(3)
        late = 0 if clock is None else clock[sensor]
        for which in rng.permutation(np.roll(unseen, -hidden * sensor)[hidden:]):
            times, count = clock_times, len(clock_times)
            if partial:
                length = rng.integers(2, count + 1)
                times = times[rng.integers(count - length + 1) :][:length]
            cut = rng.integers(1, max(len(times) - 1, 2))
            pieces = [times[:cut], times[cut + 1 :]] if rng.random() < broken else [times]
            for piece in filter(len, pieces):
                t = piece[:, None]
                error = noise * rng.standard_normal((len(t), 2))
                error += 0 if bias is None else bias[sensor]
                target = start[which] + velocity[which] * t + acceleration[which] * t**2 / 2
                scene.add(sensor, which, piece + late, target, places[sensor] + heading * t, error)
    return scene


def _errors(rng, count, noise, persistent, tails):
    """White errors, and a part that a whole track shares and that drifts a little."""

    def draw(*shape):
        return rng.standard_t(tails, shape) if tails else rng.standard_normal(shape)

    lasting = draw(2) + 0.3 * draw(2) * np.linspace(-1, 1, count)[:, None]
    return noise * (draw(count, 2) + persistent * lasting)


def spoiled(scene, seed=0, persistent=0.0, tails=None, factors=(1,)):
    """A scene that was made with no noise to speak of, given errors of the size `scene.noise`."""
    rng = np.random.default_rng([seed, 7])
    for sensor, _, times, angles, _ in scene.tracks:
        noise = scene.noise * factors[sensor % len(factors)]
        angles += _errors(rng, len(times), noise, persistent, tails)
    return scene


def walkers(seed, sensors=4, people=30, noise=1e-3, seconds=60, seen=0.85, clock=None):
    """People who wander over a square, under cameras on poles about it. Tracks have no errors."""
    rng, scene = np.random.default_rng(seed), Scene(noise)
    turns = 2 * np.pi * (np.arange(sensors) + 0.3 * rng.random(sensors)) / max(sensors, 3)
    poles = np.c_[18 * np.cos(turns), 18 * np.sin(turns), rng.uniform(2.5, 5, sensors)]
    times = np.arange(0, seconds, 0.5)
    for person in range(people):
        heading = rng.uniform(0, 7) + 0.15 * rng.standard_normal(len(times)).cumsum()
        steps = rng.uniform(0, 0.4) * np.c_[np.cos(heading), np.sin(heading)]
        path = steps.cumsum(axis=0)
        path = np.c_[
            path - path.mean(axis=0) + rng.uniform(-6, 6, 2), 0 * times + rng.normal(0.9, 0.05)
        ]
        first = rng.integers(len(times) - 30)
        last = min(first + rng.integers(30, 80), len(times))
        for sensor in np.flatnonzero(rng.random(sensors) < seen):
            part = slice(first + rng.integers(8), last - rng.integers(8))
            late = 0 if clock is None else clock[sensor]
            scene.add(sensor, person, times[part] + late, path[part], poles[sensor])
    scene.tracks.sort(key=lambda track: track[0])
    return scene


def night(seed, sensors=20, events=75, noise=3e-4, clock=0.3, bias=1e-3, seen=0.2):
    """Meteors of about a second, hours apart, under cameras with their own clocks and pointing."""
    rng, scene = np.random.default_rng(seed), Scene(noise)
    places = np.c_[rng.uniform(-1.5e5, 1.5e5, (sensors, 2)), np.zeros(sensors)]
    late, off = clock * rng.standard_normal(sensors), bias * rng.standard_normal((sensors, 2))
    for event, start in enumerate(rng.uniform(0, 30_000, events)):
        place = np.r_[rng.uniform(-1.5e5, 1.5e5, 2), 1e5]
        velocity = np.r_[2e4 * rng.standard_normal(2), -rng.uniform(1e4, 3e4)]
        length = rng.uniform(0.3, 1.2)
        for sensor in np.flatnonzero(rng.random(sensors) < seen):
            t = np.arange(rng.uniform(0, 0.2 * length), rng.uniform(0.8, 1) * length, 0.04)
            times = np.round(start + t + late[sensor], 6)
            scene.add(
                sensor, event, times, place + velocity * t[:, None], places[sensor], off[sensor]
            )
    scene.tracks.sort(key=lambda track: track[0])
    return scene


def clean_cloud(seed, noise, sensors=2, **options):
    """A :func:`cloud` with no errors yet, whose size is in proportion to its `noise`."""
    rng, scale = np.random.default_rng(seed), min(noise / 1e-4, 6)
    places = np.r_[PLACES, rng.uniform([-1e4, -5e3, 0], [1e4, 2e4, 300], (14, 3))]
    options = {"size": 300 * scale, "scatter": 3 * scale, "places": places} | options
    scene = cloud(seed, sensors=sensors, noise=1e-12, **options)
    scene.noise = noise
    return scene
