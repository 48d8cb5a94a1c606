# Whole trackers on 10 to 1,000 targets: what they cost, and how well they hold on.
version: 1
title: Scale
description: >-
  Constant-velocity targets, one to a square kilometre, with 10 m of noise and as many clutter points
  as targets. Trackers start and end their own tracks. GOSPA has a cut-off of 100 m, and leaves out
  the first five scans.
runs: 3
seed: 1

sweep:
  targets: [10, 100, 1000]

scenario: !stonesoup_ext.TargetFieldSimulator
  - scans: 15
  - prob_detect: &prob_detect 0.9

metrics:
  - !stonesoup_ext.BatchGOSPA
    - c: 100
    - settle: 5
  - !stonesoup_ext.RMSEMetric
    - cutoff: 100

headline: cpu_per_scan
baseline: gnn
optional: [nn, pda, jpda, jpda-lbp, mfa, gm-phd]  # run only when --trackers names them

# What the trackers have in common. Each tracker is built afresh for each run.
shared:
  prob_gate: &prob_gate 0.99781
  gate: &gate 3.5  # the same gate, as a Mahalanobis distance
  motion: &motion !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
    - model_list:
      - &axis !stonesoup_ext.DiscreteWhiteAcceleration [acceleration: 1]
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
  prior: &prior !stonesoup.types.state.GaussianState
    - state_vector: [0, 0, 0, 0]
    - covar: [[0, 0, 0, 0], [0, 178, 0, 0], [0, 0, 0, 0], [0, 0, 0, 178]]
  deleter: &deleter !stonesoup.deleter.time.UpdateTimeStepsDeleter [time_steps_since_update: 3]
  # Stone Soup at its fastest: a KD-tree in the tracker, and another in its initiator.
  tree_gnn: &tree_gnn !stonesoup.dataassociator.tree.DetectionKDTreeGNN2D
    - hypothesiser: *distances
    - predictor: *predictor
    - updater: *updater
    - max_distance: 100
  tree_nn: &tree_nn !stonesoup.dataassociator.tree.DetectionKDTreeNN
    - hypothesiser: *distances
    - predictor: *predictor
    - updater: *updater
    - max_distance: 100
  stock_initiator: &stock_initiator !stonesoup.initiator.simple.MultiMeasurementInitiator
    - prior_state: *prior
    - deleter: *deleter
    - data_associator: *tree_gnn
    - updater: *updater
    - min_points: 3
  gated_probabilities: &gated_probabilities !stonesoup_ext.PreGate [hypothesiser: *probabilities]
  initiator: &initiator !stonesoup_ext.MofNInitiator
    - prior_state: *prior
    - predictor: *predictor
    - hits: 3
    - scans: 5
    - missed_distance: *gate

# To add your own, give it a name here, with its YAML or the name of a file that holds it:
#   mine: mine.yaml
trackers:
  # Stone Soup's own.
  gnn: !stonesoup.tracker.simple.MultiTargetTracker
    - initiator: *stock_initiator
    - deleter: *deleter
    - detector: null
    - data_associator: *tree_gnn
    - updater: *updater

  nn: !stonesoup.tracker.simple.MultiTargetTracker
    - initiator: *stock_initiator
    - deleter: *deleter
    - detector: null
    - data_associator: *tree_nn
    - updater: *updater

  pda: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: *stock_initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.PDA
      - hypothesiser: *gated_probabilities
    - updater: *updater

  jpda: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: *stock_initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithEHM2
      - hypothesiser: *gated_probabilities
    - updater: *updater

  jpda-lbp: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: *stock_initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithLBP
      - hypothesiser: *gated_probabilities
    - updater: *updater

  mfa: &plain {noise: 10, acceleration: 1, max_speed: 40}  # it needs the 'mfa' extra
  gm-phd: *plain

  # This package's.
  pmbm: !stonesoup_ext.PMBMTracker
    - predictor: *predictor
    - updater: *updater
    - prob_detect: *prob_detect
    - prior_state: *prior

  batch-gnn: !stonesoup_ext.BatchTracker
    - initiator: *initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup_ext.BatchGNN
      - hypothesiser: *distances
    - updater: *updater

  pnnf: !stonesoup_ext.BatchTracker
    - initiator: *initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup_ext.BatchGNN
      - hypothesiser: !stonesoup_ext.PNNFHypothesiser
        - predictor: *predictor
        - updater: &pnnf !stonesoup_ext.PNNFUpdater
          - prob_detect: *prob_detect
        - prob_gate: *prob_gate
    - updater: *pnnf

  lsq: !stonesoup_ext.BatchTracker
    - initiator: *initiator
    - deleter: *deleter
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
    - initiator: *initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup_ext.MSMSDA
      - predictor: !stonesoup_ext.MultirateHaarPredictor
        - transition_model: *motion
      - updater: &haar !stonesoup_ext.MultirateHaarUpdater []
      - missed_distance: *gate
    - updater: *haar

  msmsda-joint: !stonesoup_ext.BatchTracker
    - initiator: *initiator
    - deleter: *deleter
    - detector: null
    - data_associator: !stonesoup_ext.JointMSMSDA
      - predictor: *predictor
      - updater: &sequence !stonesoup_ext.SequenceUpdater []
      - missed_distance: *gate
      - prob_detect: *prob_detect
    - updater: *sequence
