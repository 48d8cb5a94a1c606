"""The hypothesiser, one track at a time."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np
from components.least_squares.updater import FiveEventUpdater
from components.linking import linked
from stonesoup.base import Property
from stonesoup.hypothesiser import Hypothesiser
from stonesoup.predictor import Predictor
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection, MissedDetection
from stonesoup.types.multihypothesis import MultipleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.state import State

from stonesoup_ext.engine import gating, kalman
from stonesoup_ext.engine.estimates import Past
from stonesoup_ext.engine.least_squares import events
from stonesoup_ext.engine.least_squares.fit import Fit
from stonesoup_ext.engine.links import Links
from stonesoup_ext.types.hypothesis import FiveEventHypothesis

_TICK = timedelta(microseconds=1)


class _Candidate(NamedTuple):
    """A detection in either of a track's gates."""

    distance: float
    detection: Detection
    prediction: GaussianStatePrediction
    link: Links
    shift: np.ndarray
    fit_size: float
    in_gate: bool
    in_fit_gate: bool


class LeastSquaresHypothesiser(Hypothesiser):
    """As stonesoup_ext.hypothesiser.least_squares.LeastSquaresHypothesiser"""

    predictor: Predictor = Property(doc="A predictor of Gaussian states.")
    updater: FiveEventUpdater = Property(doc="The updater that the tracker also uses.")
    prob_gate: float = Property(default=0.99, doc="Sizes the filter's gate. Default 0.99.")
    window: int = Property(default=5, doc="States in the fit. Default 5.")
    degree: int = Property(default=2, doc="Degree of the polynomial. Default 2.")
    prob_fit_gate: float = Property(default=0.99, doc="Sizes the fit's gate. Default 0.99.")

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        if not 0 <= self.degree < self.window:
            raise ValueError("degree must be at least 0, and below window")

    def hypothesise(self, track, detections, timestamp, **kwargs):
        """Make the hypotheses for one track.

        Parameters
        ----------
        track : :class:`~.Track`
        detections : set of :class:`~.Detection`
        timestamp : :class:`datetime.datetime`

        Returns
        -------
        :class:`~.MultipleHypothesis`
            A :class:`~.FiveEventHypothesis` for each gated detection and for a miss, best first.
        """
        fit = Fit(self._past(track, timestamp), 0, self.degree)
        found = (self._gate(track, fit, each, timestamp, **kwargs) for each in detections)
        found = sorted(filter(None, found), key=lambda each: each.distance)
        strays = sum(each.in_gate for each in found[1:])
        hypotheses = [
            self._event(each, None if place else self._second(found), strays)
            for place, each in enumerate(found)
        ]
        models = [self._model(each) for each in detections]
        return MultipleHypothesis(
            [*hypotheses, self._miss(track, fit, models, timestamp, **kwargs)]
        )

    def _model(self, detection):
        return detection.measurement_model or self.updater.measurement_model

    def _radii(self, model):
        return [
            gating.gate_size(p, model.ndim_meas) ** 0.5
            for p in (self.prob_gate, self.prob_fit_gate)
        ]

    def _past(self, track, timestamp):
        """The latest state at each of the track's last times."""
        states = {}
        for state in reversed(track.states):
            if len(states) == self.window:
                break
            states.setdefault(state.timestamp, state)
        past = Past.empty(1, self.window, track.ndim)
        for place, (time, state) in enumerate(states.items()):
            past.mean[0, place] = np.ravel(state.state_vector)
            past.time[0, place], past.known[0, place] = (time - timestamp) // _TICK, True
        return past

    @staticmethod
    def _shift(model, fitted, prediction):
        aim = model.function(State(fitted[0], prediction.timestamp))
        return aim, np.array(aim - model.function(prediction), float).T

    def _gate(self, track, fit, detection, timestamp, **kwargs):
        model = self._model(detection)
        prediction = self.predictor.predict(track, timestamp=detection.timestamp, **kwargs)
        link = linked(prediction, model, detection.state_vector)
        ticks = np.array([(detection.timestamp - timestamp) // _TICK])
        fitted, gain = fit.at(link.row, ticks, link.predicted.mean)
        aim, shift = self._shift(model, fitted, prediction)
        residual = np.array(detection.state_vector - aim, float).T
        [fit_size] = kalman.squared_distance(residual, link.precision)
        radius, fit_radius = self._radii(model)
        in_gate = bool(link.size[0] < radius**2)
        in_fit_gate = bool(fit_size < fit_radius**2) if np.isfinite(gain[0]) else in_gate
        if not (in_gate or in_fit_gate):
            return None
        [distance] = events.distances(link.size, fit_size, in_gate, radius, fit_radius)
        return _Candidate(
            distance, detection, prediction, link, shift, fit_size, in_gate, in_fit_gate
        )

    def _second(self, found):
        """The detection nearest the fit, if that is another than the best."""
        best = found[0]
        alike = (e for e in found if self._model(e.detection) is self._model(best.detection))
        rivals = [each for each in alike if each.in_fit_gate and each.fit_size < best.fit_size]
        return min(rivals, key=lambda each: each.fit_size) if rivals and best.in_gate else None

    def _event(self, first, second, strays):
        model, link = self._model(first.detection), first.link
        flags = np.array([[first.in_gate], [first.in_fit_gate], [second is not None]])
        seconds = second.link.innovation if second else link.innovation[:0]
        [number], [innovation], [beta] = events.blended(link, first.shift, *flags, seconds)
        size = gating.gate_size(self.prob_gate, model.ndim_meas)
        [volume] = gating.gate_volume(size, link.innovation_covar, model.ndim_meas)
        return FiveEventHypothesis(
            first.prediction,
            first.detection,
            first.distance,
            self.updater.predict_measurement(first.prediction, model),
            clutter_spatial_density=strays / volume,
            event=f"M{number}",
            weights=(beta, 1 - beta),
            innovation=StateVector(innovation),
            second_measurement=second.detection if second else None,
            prob_gate=self.prob_gate,
        )

    def _miss(self, track, fit, models, timestamp, **kwargs):
        """M5, as the sensor of the track's last detection would have seen it."""
        prediction, shift = self.predictor.predict(track, timestamp=timestamp, **kwargs), None
        reasons = (getattr(state, "hypothesis", None) for state in reversed(track.states))
        last = next(filter(None, (getattr(each, "measurement", None) for each in reasons)), None)
        model = self._model(last) if last else self.updater.measurement_model
        if model is not None:
            link = linked(prediction, model)
            mean = link.predicted.mean
            fitted = events.trusted(*fit.at(link.row, link.predicted.time, mean), mean)
            shift = self._shift(model, fitted, prediction)[1]
            shift = events.coasting(link, shift, sum(self._radii(model)))
            dimensions = np.array([model.ndim_meas])
            [covar] = self.updater.weighing.empty_gate_covariance(link, dimensions, self.prob_gate)
            prediction = GaussianStatePrediction(
                mean[0] + link.gain()[0] @ shift[0], covar, timestamp
            )
        radius = max((self._radii(each)[0] for each in models), default=1)
        return FiveEventHypothesis(
            prediction,
            MissedDetection(timestamp=timestamp),
            events.miss_distance(radius),
            event="M5",
            innovation=None if shift is None else StateVector(shift[0]),
            prob_gate=self.prob_gate,
        )
