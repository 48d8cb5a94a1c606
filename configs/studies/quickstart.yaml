# This package's trackers beside Stone Soup's own, in under a minute.
version: 1
title: Quickstart
description: >-
  Two targets cross at 3°, seen by two passive sensors. Every pair of bearings is triangulated, so
  each scan also has two ghosts. A run is retained if neither track is lost. RMSE covers each
  tracker's retained runs.
runs: 14
seed: 1

# Each is a property of the scenario, or an anchor (&name) below. List more values to add cases.
sweep:
  angle: [3]  # degrees between the paths
  clutter_density: [0]  # per square metre

scenario: !stonesoup_ext.PassiveCrossingSimulator
  - prob_detect: &prob_detect 0.9

metrics:
  # A track is lost when its own target's fix is outside its gate for 20 scans in a row.
  - &retention !stonesoup_ext.RetentionMetric
    - prob_gate: 0.99
    - scans: 20
  - !stonesoup_ext.RMSEMetric
    - only_if: *retention
  - !stonesoup_ext.BatchGOSPA
    - c: 1000

baseline: jpda
optional: [gnn, pda, pnnf]  # run only when --trackers names them

# What the trackers have in common. Each tracker is built afresh for each run.
shared:
  prob_gate: &prob_gate 0.99
  gate: &gate 3.035  # the same gate, as a Mahalanobis distance
  motion: &motion !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
    - model_list:
      - &axis !stonesoup_ext.DiscreteWhiteAcceleration [acceleration: 3]
      - *axis
  predictor: &predictor !stonesoup.predictor.kalman.KalmanPredictor
    - transition_model: *motion
  updater: &updater !stonesoup.updater.kalman.KalmanUpdater []
  distances: &distances !stonesoup.hypothesiser.distance.DistanceHypothesiser
    - predictor: *predictor
    - updater: *updater
    - measure: !stonesoup.measures.state.Mahalanobis []
    - missed_distance: *gate
  probabilities: &probabilities !stonesoup.hypothesiser.probability.PDAHypothesiser
    - predictor: *predictor
    - updater: *updater
    - prob_detect: *prob_detect
    - prob_gate: *prob_gate

# The scenario starts the tracks, so no initiator or deleter is used.
# To add your own, give it a name here, with its YAML or the name of a file that holds it:
#   mine: mine.yaml
trackers:
  # Stone Soup's own.
  nn: !stonesoup.tracker.simple.MultiTargetTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.neighbour.NearestNeighbour
      - hypothesiser: *distances
    - updater: *updater

  gnn: !stonesoup.tracker.simple.MultiTargetTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.neighbour.GNNWith2DAssignment
      - hypothesiser: *distances
    - updater: *updater

  pda: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.PDA
      - hypothesiser: *probabilities
    - updater: *updater

  jpda: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDA
      - hypothesiser: *probabilities
    - updater: *updater

  # This package's.
  batch-gnn: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.BatchGNN
      - hypothesiser: *distances
    - updater: *updater

  pnnf: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.BatchGNN
      - hypothesiser: !stonesoup_ext.PNNFHypothesiser
        - predictor: *predictor
        - updater: &pnnf !stonesoup_ext.PNNFUpdater
          - prob_detect: *prob_detect
        - prob_gate: *prob_gate
    - updater: *pnnf

  lsq: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.FiveEventAssociator
      - hypothesiser: !stonesoup_ext.LeastSquaresHypothesiser
        - predictor: *predictor
        - updater: &five_event !stonesoup_ext.FiveEventUpdater
          - prob_detect: *prob_detect
        - prob_gate: *prob_gate
        - prob_fit_gate: *prob_gate
    - updater: *five_event

  msmsda: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.MSMSDA
      - predictor: !stonesoup_ext.MultirateHaarPredictor
        - transition_model: *motion
      - updater: &haar !stonesoup_ext.MultirateHaarUpdater []
      - missed_distance: *gate
    - updater: *haar

  msmsda-joint: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.JointMSMSDA
      - predictor: *predictor
      - updater: &sequence !stonesoup_ext.SequenceUpdater []
      - missed_distance: *gate
      - prob_detect: *prob_detect
    - updater: *sequence
