"""Run one track through 100,000 scans with each method, and check that its covariance is sound.

Usage: python tests/benchmarks/soak.py [SCANS] [METHOD ...]

The target moves as the filter's model says. Scans are 1 ms to 10 s apart, with an hour's gap now
and then, and each has a detection with probability 0.9. A sound filter has a mean NEES near 4.
"""

import sys
from datetime import timedelta

import numpy as np
import rivals
import scene
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track


def soak(method, count):
    rng = np.random.default_rng(0)
    tracker = rivals.ours(method)
    tracker.initiator = tracker.deleter = None
    # No gate, so that the track is never lost and only the arithmetic is on trial.
    gated = getattr(tracker.data_associator, "hypothesiser", None) or tracker.data_associator
    gated.missed_distance, gated.prob_gate, gated.prob_fit_gate = 8, 1 - 1e-14, 1 - 1e-14
    track = Track([GaussianState(np.zeros(4), np.eye(4), scene.START)])
    tracker.tracks.add(track)
    truth, time = rng.normal(size=(2, 2)), scene.START
    errors, covars = np.empty((count, 4)), np.empty((count, 4, 4))
    for scan in range(count):
        step = 3600 if rng.random() < 1e-3 else round(10 ** rng.uniform(-3, 1), 3)
        time += timedelta(seconds=step)
        truth = truth @ [[1, 0], [step, 1]] + np.outer(rng.normal(size=2), [step**2 / 2, step])
        seen = rng.normal(truth[:, 0], scene.NOISE)
        tracker.update_tracker(time, {Detection(seen, time)} if rng.random() < 0.9 else set())
        errors[scan] = np.asarray(track.state.mean)[:, 0] - truth.ravel()
        covars[scan] = track.state.covar

    scale = np.sqrt(np.einsum("kii->ki", covars))
    least = np.linalg.eigvalsh(covars / scale[:, :, None] / scale[:, None, :]).min()
    nees = (errors * np.linalg.solve(covars, errors[:, :, None])[:, :, 0]).sum(axis=1)
    print(
        f"{method:14}symmetric: {(covars == covars.swapaxes(1, 2)).all()}; least eigenvalue of "
        f"the correlation: {least:.1e}; NEES mean {nees.mean():.2f}, "
        f"median {np.median(nees):.2f}, last tenth's median {np.median(nees[-count // 10 :]):.2f}",
        flush=True,
    )


if __name__ == "__main__":
    for name in sys.argv[2:] or rivals.OURS[:-1]:  # PMBM has no associator.
        soak(name, int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
