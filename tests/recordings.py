"""Made-up tables of detections, with the identity of each row."""

import numpy as np
import pandas as pd


def paths(seed, targets, scans, side=2000, speed=10, acceleration=0.0, step=1.0):
    """True positions and velocities (scans, targets, 2), under discrete white acceleration."""
    rng = np.random.default_rng(seed)
    place, rate = rng.uniform(0, side, (targets, 2)), rng.uniform(-speed, speed, (targets, 2))
    states = []
    for _ in range(scans):
        states.append((place, rate))
        push = rng.normal(0, acceleration, (targets, 2))
        place, rate = place + rate * step + push * step**2 / 2, rate + push * step
    return np.array(states).transpose(1, 0, 2, 3)


def observe(places, clutter, noise=5, seen=0.9, seed=0, side=2000, step=1.0):
    """Rows of time, x, y and identity, which is NaN for clutter."""
    rng, rows = np.random.default_rng([seed, 1]), []
    for scan, truth in enumerate(places):
        names = np.flatnonzero(rng.random(len(truth)) < seen)
        points = np.r_[rng.normal(truth[names], noise), rng.uniform(0, side, (clutter, 2))]
        identity = np.r_[names, np.full(clutter, np.nan)]
        rows.append(np.column_stack([np.full(len(points), scan * step), points, identity]))
    return pd.DataFrame(np.concatenate(rows), columns=["time", "x", "y", "identity"])


def field(seed, targets, scans, clutter, side=2000, draw=0):
    """Straight paths seen each second with 5 m of noise. Another `draw` sees the same paths."""
    return observe(
        paths(seed, targets, scans, side)[0], clutter, seed=seed + 100 * draw, side=side
    )


def polar(table, x=0, y=0):
    """The same rows as range and bearing from a place."""
    east, north = table.x - x, table.y - y
    bearing = np.degrees(np.arctan2(north, east))
    return table.drop(columns=["x", "y"]).assign(range=np.hypot(east, north), bearing=bearing)


def passive(table):
    """The same rows as the bearings of two sensors."""
    sensors = {"a": (-4000, 500), "b": (-1000, -3000)}
    return pd.concat(
        polar(table, x, y).drop(columns="range").assign(sensor=name, sensor_x=x, sensor_y=y)
        for name, (x, y) in sensors.items()
    )


def swaps(tracks, table):
    """How often a track goes from one identity's row to another's."""
    held = tracks.dropna(subset="row")
    names = pd.Series(
        table.identity.to_numpy()[held.row.to_numpy(int) - 1], held.track_id
    ).dropna()
    return int((names.groupby(level=0).diff().fillna(0) != 0).sum())
