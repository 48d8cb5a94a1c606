# Four targets meet and part in clutter: the usual benchmark of PMBM filters.
version: 1
title: Coalescence
description: >-
  Four targets come together at the middle of 101 scans, where one ends, among ten clutter points a
  scan. Trackers start and end their own tracks. GOSPA has c = 10 and p = 2.
runs: 200
seed: 1

scenario: !stonesoup_ext.CoalescenceSimulator []

metrics:
  - !stonesoup_ext.BatchGOSPA {c: 10, rms: true}

headline: rms_gospa
baseline: jpda
optional: [nn, pda, jpda-lbp, mfa, link]  # run only when --trackers names them

# The scenario's own models, for every tracker that is only named.
settings: {noise: 1, acceleration: 0.1, max_speed: 3, prob_detect: 0.9, clutter_density: 1.1111e-4}

shared:
  updater: &updater !stonesoup.updater.kalman.KalmanUpdater []
  predictor: &predictor !stonesoup.predictor.kalman.KalmanPredictor
    - transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
      - model_list:
        - &axis !stonesoup.models.transition.linear.ConstantVelocity [noise_diff_coeff: 0.01]
        - *axis

trackers:
  # Stone Soup's own.
  nn:
  gnn:
  pda:
  jpda:
  jpda-lbp:
  mfa:
  gm-phd: !stonesoup_ext.PHDTracker
    - detector: null
    - updater: !stonesoup.updater.pointprocess.PHDUpdater
      - updater: *updater
      - clutter_spatial_density: 1.1111e-4
      - prob_detection: 0.9
      - prob_survival: 0.99
    - hypothesiser: !stonesoup.hypothesiser.gaussianmixture.GaussianMixtureHypothesiser
      - order_by_detection: true
      - hypothesiser: !stonesoup_ext.PreGate
        - hypothesiser: !stonesoup.hypothesiser.distance.DistanceHypothesiser
          - predictor: *predictor
          - updater: *updater
          - measure: !stonesoup.measures.state.Mahalanobis []
          - missed_distance: 4.5
    - reducer: !stonesoup.mixturereducer.gaussianmixture.GaussianMixtureReducer
      - prune_threshold: 1.0e-3
      - merge_threshold: &merge 1
      - max_number_components: 30
    - extraction_threshold: &extraction 0.5
    - birth_component: !stonesoup.types.state.TaggedWeightedGaussianState
      - state_vector: &centre [100, 0, 100, 0]
      - covar: &spread [[22500, 0, 0, 0], [0, 1, 0, 0], [0, 0, 22500, 0], [0, 0, 0, 1]]
      - weight: &birth 0.05

  # This package's. PMBM has the published settings, and is not tuned.
  batch-gnn:
  pnnf:
  lsq:
  msmsda:
  msmsda-joint:
  link:
  pmbm: !stonesoup_ext.PMBMTracker
    - predictor: *predictor
    - updater: *updater
    - initial_birth:
      - !stonesoup.types.state.WeightedGaussianState
        [state_vector: *centre, covar: *spread, weight: 3]
    - birth:
      - !stonesoup.types.state.WeightedGaussianState
        [state_vector: *centre, covar: *spread, weight: 0.005]
    - clutter_spatial_density: 1.1111e-4
    - min_weight: 1.0e-4
    - min_existence: 1.0e-5

# Each tries as many settings as any other, on seeds of their own.
tune:
  runs: 5
  budget: 8
  trackers:
    nn: &choices {max_speed: [1.5, 3], gate: [3.5, 3], hits: [3, 4]}
    gnn: *choices
    pda: *choices
    jpda: *choices
    jpda-lbp: *choices
    mfa: *choices
    gm-phd: {birth: [0.05, 0.3], merge: [1, 4], extraction: [0.5, 0.3]}
    batch-gnn: *choices
    pnnf: *choices
    lsq: *choices
    msmsda: *choices
    msmsda-joint: *choices
