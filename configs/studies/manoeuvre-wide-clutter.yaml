# The weaving target again, in clutter that is spread over the whole area.
version: 1
title: Manoeuvre in wide clutter
description: >-
  A radar follows a steady target and a weaving one through uniform clutter. A run is retained if
  neither track's error passes 400 m. RMSE covers each tracker's retained runs, and RMSE in x is
  the weaving target's.
runs: 100
seed: 1

sweep:
  clutter_density: [1.0e-6, 3.0e-6, 1.0e-5]  # per square metre

scenario: !stonesoup_ext.ManoeuvreSimulator
  - local_clutter: 0
  - prob_detect: &prob_detect 0.99

metrics:
  # A track is lost once its error passes 400 m.
  - &retention !stonesoup_ext.RetentionMetric
    - mapping: &position [0, 3]
    - max_error: 400
  - !stonesoup_ext.RMSEMetric
    - mapping: *position
    - x_target: "2"
    - only_if: *retention

# A lost run ends there: a lost PDA's gate swells, and can then take minutes.
stop_beyond: 400

baseline: pda
# These run only when --trackers names them.
optional: [gnn, jpda, jpda-ehm2, jpda-lbp, pda-tuned, mfa, joint-tuned, pmbm-tuned]

# Each of these tries as many settings as any other, on seeds of their own.
tune:
  runs: 10
  budget: 8
  trackers:
    pda-tuned: &choices {acceleration: [20, 12, 16, 28], prob_gate: [0.99, 0.9999]}
    mfa: *choices
    joint-tuned: &gates {acceleration: [20, 12, 16, 28], gate: [3.035, 4.292]}
    pmbm-tuned: *gates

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
  # These spare Stone Soup's trackers the points outside their gates, and change no result.
  gated_distances: &gated_distances !stonesoup_ext.PreGate [hypothesiser: *distances]
  gated_probabilities: &gated_probabilities !stonesoup_ext.PreGate [hypothesiser: *probabilities]
  # White acceleration, which suits this clutter better than the paper's model.
  white: &white !stonesoup.predictor.kalman.KalmanPredictor
    - transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
      - model_list:
        - &white_axis !stonesoup_ext.DiscreteWhiteAcceleration [acceleration: &acceleration 20]
        - *white_axis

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
      - hypothesiser: *gated_distances
    - updater: *updater

  gnn: !stonesoup.tracker.simple.MultiTargetTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.neighbour.GNNWith2DAssignment
      - hypothesiser: *gated_distances
    - updater: *updater

  pda: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.PDA
      - hypothesiser: *gated_probabilities
    - updater: *updater

  jpda: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDA
      - hypothesiser: *gated_probabilities
    - updater: *updater

  jpda-ehm2: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithEHM2
      - hypothesiser: *gated_probabilities
    - updater: *updater

  jpda-lbp: !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.JPDAwithLBP
      - hypothesiser: *gated_probabilities
    - updater: *updater

  # This package's.
  pmbm: &pmbm !stonesoup_ext.PMBMTracker
    - predictor: *white
    - updater: *updater
    - prob_detect: *prob_detect
    - missed_distance: *gate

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

  msmsda-joint: &joint !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.JointMSMSDA
      - predictor: *white
      - updater: &sequence !stonesoup_ext.SequenceUpdater []
      - missed_distance: *gate
      - prob_detect: *prob_detect
    - updater: *sequence

  # Stone Soup's PDA on the motion model of msmsda-joint.
  pda-white: &pda !stonesoup.tracker.simple.MultiTargetMixtureTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.probability.PDA
      - hypothesiser: !stonesoup_ext.PreGate
        - hypothesiser: !stonesoup.hypothesiser.probability.PDAHypothesiser
          - predictor: *white
          - updater: *updater
          - prob_detect: *prob_detect
          - prob_gate: *prob_gate
    - updater: *updater

  # And msmsda-joint on the paper's.
  joint-current: !stonesoup_ext.BatchTracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup_ext.JointMSMSDA
      - predictor: *predictor
      - updater: *sequence
      - missed_distance: *gate
      - prob_detect: *prob_detect
    - updater: *sequence

  pda-tuned: *pda
  joint-tuned: *joint
  pmbm-tuned: *pmbm

  # Multi-frame assignment, which needs the 'mfa' extra.
  mfa: !stonesoup_ext.MFATracker
    - initiator: null
    - deleter: null
    - detector: null
    - data_associator: !stonesoup.dataassociator.mfa.MFADataAssociator
      - slide_window: 3
      - hypothesiser: !stonesoup.hypothesiser.mfa.MFAHypothesiser
        - hypothesiser: !stonesoup_ext.PreGate
          - hypothesiser: !stonesoup.hypothesiser.probability.PDAHypothesiser
            - predictor: *white
            - updater: *updater
            - prob_detect: *prob_detect
            - prob_gate: *prob_gate
            - normalise: false
    - updater: *updater
