# Two targets cross among ghosts and clutter: the scene of the MSMSDA paper.
version: 1
title: Passive crossing
description: >-
  Two targets cross at a shallow angle, 50 to 100 km from two passive sensors. Every pair of
  bearings is triangulated, so each scan also has ghosts. A run is retained if neither track is
  lost. RMSE covers each tracker's retained runs; smoothed RMSE uses up to two later scans.
runs: 100
seed: 1

sweep:
  angle: [3, 6]  # degrees between the paths
  clutter_density: [0, 2.0e-7, 4.0e-7]  # per square metre

scenario: !stonesoup_ext.PassiveCrossingSimulator
  - prob_detect: &prob_detect 0.9

metrics:
  # A track is lost when its own target's fix is outside its gate for 20 scans in a row.
  - &retention !stonesoup_ext.RetentionMetric
    - prob_gate: 0.99
    - scans: 20
  - !stonesoup_ext.RMSEMetric
    - only_if: *retention
    - smoothed_block: 3
  - !stonesoup_ext.BatchGOSPA
    - c: 1000

baseline: jpda
# These run only when --trackers names them.
optional: [gnn, pnnf, lsq, jpda-gated, jpda-ehm2, jpda-lbp, jpda-bearings, mfa]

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
  # This spares Stone Soup's trackers the points outside their gates, and changes no result.
  gated: &gated !stonesoup_ext.PreGate [hypothesiser: *probabilities]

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

  jpda-gated: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDA
      - hypothesiser: *gated
    - updater: *updater

  jpda-ehm2: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithEHM2
      - hypothesiser: *gated
    - updater: *updater

  jpda-lbp: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithLBP
      - hypothesiser: *gated
    - updater: *updater

  # JPDA on each sensor's bearings, where there is no ghost.
  jpda-bearings: !stonesoup_ext.RawBearingTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithEHM2
      - hypothesiser: !stonesoup.hypothesiser.probability.PDAHypothesiser
        - predictor: *predictor
        - updater: &extended !stonesoup.updater.kalman.ExtendedKalmanUpdater []
        - prob_detect: *prob_detect
        - prob_gate: *prob_gate
    - updater: *extended

  # Multi-frame assignment, which needs the 'mfa' extra.
  mfa: {noise: 300, acceleration: 3, max_speed: 400, gate: *gate, prob_detect: *prob_detect}

  # This package's.
  pmbm: !stonesoup_ext.PMBMTracker
    - predictor: *predictor
    - updater: *updater
    - prob_detect: *prob_detect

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

  # The two halves of msmsda-joint, each alone.
  joint-sequences: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.JointMSMSDA
      - predictor: *predictor
      - updater: *sequence
      - missed_distance: *gate
      - prob_detect: *prob_detect
      - exclusive_sources: false
    - updater: *sequence

  joint-exclusion: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.JointMSMSDA
      - predictor: *predictor
      - updater: *sequence
      - missed_distance: *gate
      - prob_detect: *prob_detect
      - depth: 1
    - updater: *sequence

  # MSMSDA as its paper prints it, misprints and all.
  msmsda-printed: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.MSMSDA
      - predictor: !stonesoup_ext.MultirateHaarPredictor
        - transition_model: *motion
      - updater: &printed !stonesoup_ext.MultirateHaarUpdater
        - printed_misses: true
      - missed_distance: *gate
      - printed_gate: true
      - exclusive: false
    - updater: *printed

source: >-
  Tian, Jing and Hu, "Fast Multi-Scan Multi-Space Data Association for Multiple Targets Using
  Wavelet Transform", 2006, tables 1 to 6. The paper gives neither the targets' positions nor the
  process noise, so only the order of the trackers can be compared closely.
published:
  - metric: retention
    case: {angle: 3, clutter_density: 0}
    values: {nn: 24, pda: 4, jpda: 38, msmsda-printed: 56}
  - metric: retention
    case: {angle: 3, clutter_density: 2.0e-7}
    values: {nn: 14, pda: 3, jpda: 28, msmsda-printed: 52}
  - metric: retention
    case: {angle: 3, clutter_density: 4.0e-7}
    values: {nn: 8, pda: 3, jpda: 25, msmsda-printed: 37}
  - metric: retention
    case: {angle: 6, clutter_density: 0}
    values: {nn: 86, pda: 74, jpda: 90, msmsda-printed: 99}
  - metric: retention
    case: {angle: 6, clutter_density: 2.0e-7}
    values: {nn: 78, pda: 64, jpda: 79, msmsda-printed: 89}
  - metric: retention
    case: {angle: 6, clutter_density: 4.0e-7}
    values: {nn: 26, pda: 35, jpda: 45, msmsda-printed: 55}
  - metric: position_rmse
    case: {angle: 6, clutter_density: 0}
    values: {nn: 302.72, pda: 283.92, jpda: 283.73}
  - metric: position_rmse
    case: {angle: 6, clutter_density: 2.0e-7}
    values: {nn: 367.35, pda: 322.43, jpda: 321.8}
  - metric: position_rmse
    case: {angle: 6, clutter_density: 4.0e-7}
    values: {nn: 343.54, pda: 318.43, jpda: 318.18}
  - metric: smoothed_position_rmse
    case: {angle: 6, clutter_density: 0}
    values: {msmsda-printed: 221.04}
  - metric: smoothed_position_rmse
    case: {angle: 6, clutter_density: 2.0e-7}
    values: {msmsda-printed: 319.38}
  - metric: smoothed_position_rmse
    case: {angle: 6, clutter_density: 4.0e-7}
    values: {msmsda-printed: 307.85}
  - metric: velocity_rmse
    case: {angle: 6, clutter_density: 0}
    values: {nn: 14.51, pda: 14.08, jpda: 14.12}
  - metric: velocity_rmse
    case: {angle: 6, clutter_density: 2.0e-7}
    values: {nn: 16.17, pda: 13.68, jpda: 13.67}
  - metric: velocity_rmse
    case: {angle: 6, clutter_density: 4.0e-7}
    values: {nn: 10.82, pda: 8.58, jpda: 8.6}
  - metric: smoothed_velocity_rmse
    case: {angle: 6, clutter_density: 0}
    values: {msmsda-printed: 8.72}
  - metric: smoothed_velocity_rmse
    case: {angle: 6, clutter_density: 2.0e-7}
    values: {msmsda-printed: 10.68}
  - metric: smoothed_velocity_rmse
    case: {angle: 6, clutter_density: 4.0e-7}
    values: {msmsda-printed: 8.1}
  - metric: cpu_per_scan
    relative_to: nn
    case: {angle: 3, clutter_density: 0}
    values: {pda: 1.17, jpda: 14.32, msmsda-printed: 0.35}
  - metric: cpu_per_scan
    relative_to: nn
    case: {angle: 3, clutter_density: 2.0e-7}
    values: {pda: 1.2, jpda: 105.04, msmsda-printed: 0.35}
  - metric: cpu_per_scan
    relative_to: nn
    case: {angle: 3, clutter_density: 4.0e-7}
    values: {pda: 1.91, jpda: 1102.5, msmsda-printed: 0.35}
  - metric: cpu_per_scan
    relative_to: nn
    case: {angle: 6, clutter_density: 0}
    values: {pda: 1.15, jpda: 10.56, msmsda-printed: 0.35}
  - metric: cpu_per_scan
    relative_to: nn
    case: {angle: 6, clutter_density: 2.0e-7}
    values: {pda: 1.19, jpda: 63.67, msmsda-printed: 0.35}
  - metric: cpu_per_scan
    relative_to: nn
    case: {angle: 6, clutter_density: 4.0e-7}
    values: {pda: 1.89, jpda: 450.78, msmsda-printed: 0.35}
