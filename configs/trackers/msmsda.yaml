# MSMSDA: nearest neighbour at each scan, and a Haar pattern update for each block of scans.
# Run it with `stonesoup-ext track FILE --config msmsda.yaml --out tracks.csv`,
# or load it with `stonesoup.serialise.YAML().load` and call `update_tracker`.
!stonesoup_ext.BatchTracker
- detector: null  # or any Stone Soup detection reader
- history: null  # a number keeps only so many states of each track

# A track starts on 3 detections in 5 scans. The models are defined here and named for reuse.
- initiator: !stonesoup_ext.MofNInitiator
  - hits: 3
  - scans: 5
  - predictor: &predictor !stonesoup.predictor.kalman.KalmanPredictor
    - transition_model: &motion
        !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
      - model_list:  # the state is [x, vx, y, vy]
        - &axis !stonesoup_ext.DiscreteWhiteAcceleration
          - acceleration: 1  # standard deviation, m/s^2
        - *axis
  - measurement_model: &sensor !stonesoup.models.measurement.linear.LinearGaussian
    - ndim_state: 4
    - mapping: [0, 2]
    - noise_covar: [[100, 0], [0, 100]]  # 10 m on each axis
  - prior_state: !stonesoup.types.state.GaussianState
    - state_vector: [0, 0, 0, 0]
    - covar:  # a new track's speed has a standard deviation of 15 m/s on each axis
      - [0, 0, 0, 0]
      - [0, 225, 0, 0]
      - [0, 0, 0, 0]
      - [0, 0, 0, 225]

# A track ends after 3 scans with no detection.
- deleter: !stonesoup.deleter.time.UpdateTimeStepsDeleter
  - time_steps_since_update: 3

- updater: &updater !stonesoup_ext.MultirateHaarUpdater
  - measurement_model: *sensor
  - printed_misses: false  # true counts the noise of a missed detection, as the paper does

- data_associator: !stonesoup_ext.MSMSDA
  - predictor: !stonesoup_ext.MultirateHaarPredictor
    - transition_model: *motion
    - block_length: 3
  - updater: *updater
  - missed_distance: 3.5  # the gate, in standard deviations
  - exclusive: true  # false lets each track take its nearest, as the paper does
  - printed_gate: false  # true narrows the gates, as the paper does
