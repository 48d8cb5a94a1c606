# A weaving target with clutter close about it: the scene of the least-squares paper.
version: 1
title: Manoeuvre
description: >-
  A radar follows a steady target and a weaving one, each with ten clutter points in a square of
  100 m about it. RMSE in x is the weaving target's, over all runs. This clutter gives the answer
  away, since its mean is the truth; manoeuvre-wide-clutter is the fair version.
runs: 100
seed: 1

scenario: !stonesoup_ext.ManoeuvreSimulator
  - local_clutter: 10
  - prob_detect: &prob_detect 0.99

metrics:
  # A track is lost once its error passes 400 m.
  - !stonesoup_ext.RetentionMetric
    - mapping: &position [0, 3]
    - max_error: 400
  - !stonesoup_ext.RMSEMetric
    - mapping: *position
    - x_target: "2"
  - !stonesoup_ext.BatchGOSPA
    - mapping: *position
    - c: 400

headline: x_rmse
baseline: jpda
optional: [gnn, pda, jpda-gated, jpda-ehm2, jpda-lbp, pnnf-full-step]  # run only when --trackers names them

# What the trackers have in common. Each tracker is built afresh for each run.
shared:
  prob_gate: &prob_gate 0.99
  gate: &gate 3.035  # the same gate, as a Mahalanobis distance
  motion: &motion !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
    - model_list:
      - &axis !stonesoup_ext.CurrentStatistical [max_acceleration: 100, manoeuvre_frequency: 0.05]
      - *axis
  predictor: &predictor !stonesoup_ext.CurrentStatisticalPredictor
    - transition_model: *motion
  updater: &updater !stonesoup.updater.kalman.ExtendedKalmanUpdater []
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

  # The update of lsq, which takes the whole Kalman step, with no fit.
  pnnf-full-step: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.BatchGNN
      - hypothesiser: !stonesoup_ext.PNNFHypothesiser
        - predictor: *predictor
        - updater: *five_event
        - prob_gate: *prob_gate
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

source: >-
  Wang, Wang and Xiong, "Data Association Algorithm Based on Least Square Fitting", table 2.
published:
  - metric: x_rmse
    values: {lsq: 38.1, jpda: 32.3, pnnf: 79.4}
  - metric: cpu_per_scan
    relative_to: jpda
    values: {lsq: 0.263, pnnf: 0.092}  # 0.083 s and 0.029 s against 0.316 s
