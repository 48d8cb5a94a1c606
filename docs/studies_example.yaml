version: 1
title: How wide should the gate be?
runs: 20

sweep:
  clutter_per_target: [1, 20]  # a property of the scenario
  gate: [2, 3, 4]              # an anchor

scenario: !stonesoup_ext.TargetFieldSimulator {targets: 10, scans: 20}

metrics:
  - !stonesoup_ext.BatchGOSPA {c: 100, settle: 5}

shared:
  - &motion !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
    model_list: [&axis !stonesoup_ext.DiscreteWhiteAcceleration {acceleration: 1}, *axis]

trackers:
  saved: saved.yaml  # from track --save-config
  msmsda: !stonesoup_ext.BatchTracker
    detector: null
    updater: &updater !stonesoup_ext.MultirateHaarUpdater {}
    data_associator: !stonesoup_ext.MSMSDA
      predictor: !stonesoup_ext.MultirateHaarPredictor {transition_model: *motion}
      updater: *updater
      missed_distance: &gate 3.5
    deleter: !stonesoup.deleter.time.UpdateTimeStepsDeleter {time_steps_since_update: 3}
    initiator: !stonesoup_ext.MofNInitiator
      predictor: !stonesoup.predictor.kalman.KalmanPredictor {transition_model: *motion}
      prior_state: !stonesoup.types.state.GaussianState
        state_vector: [0, 0, 0, 0]
        covar: [[0, 0, 0, 0], [0, 400, 0, 0], [0, 0, 0, 0], [0, 0, 0, 400]]
