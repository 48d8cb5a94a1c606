# Joint multi-scan association, for clutter, crossing targets and ghosts.
# Run it with `stonesoup-ext track FILE --config msmsda-joint.yaml --out tracks.csv`,
# or load it with `stonesoup.serialise.YAML().load` and call `update_tracker`.
!stonesoup_ext.BatchTracker
- detector: null  # or any Stone Soup detection reader
- history: null  # a number keeps only so many states of each track

# A track starts on 3 detections in 5 scans. The models are defined here and named for reuse.
- initiator: !stonesoup_ext.MofNInitiator
  - hits: 3
  - scans: 5
  - exclusive_sources: true  # a bearing starts one track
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

- updater: &updater !stonesoup_ext.SequenceUpdater
  - measurement_model: *sensor

- data_associator: !stonesoup_ext.JointMSMSDA
  - predictor: *predictor
  - updater: *updater
  - missed_distance: 3.5  # the gate, in standard deviations
  - prob_detect: 0.9
  - depth: 2  # scans in a block
  - exclusive_sources: true  # a bearing serves one track
  - robust: true  # decide at once where the probabilities cannot be trusted
  - clutter_spatial_density: null  # estimated about each track
