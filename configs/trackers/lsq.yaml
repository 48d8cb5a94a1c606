# The least-squares fit with five events, on the paper's "current statistical" motion model.
# Run it with `stonesoup-ext track FILE --config lsq.yaml --out tracks.csv`,
# or load it with `stonesoup.serialise.YAML().load` and call `update_tracker`.
!stonesoup_ext.BatchTracker
- detector: null  # or any Stone Soup detection reader
- history: null  # a number keeps only so many states of each track

# A track starts on 3 detections in 5 scans. The models are defined here and named for reuse.
- initiator: !stonesoup_ext.MofNInitiator
  - hits: 3
  - scans: 5
  - predictor: &predictor !stonesoup_ext.CurrentStatisticalPredictor
    - transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
      - model_list:  # the state is [x, vx, ax, y, vy, ay]
        - &axis !stonesoup_ext.CurrentStatistical
          - max_acceleration: 10  # m/s^2
          - manoeuvre_frequency: 0.05  # a manoeuvre lasts about 20 s
        - *axis
  - measurement_model: &sensor !stonesoup.models.measurement.linear.LinearGaussian
    - ndim_state: 6
    - mapping: [0, 3]
    - noise_covar: [[100, 0], [0, 100]]  # 10 m on each axis
  - prior_state: !stonesoup.types.state.GaussianState
    - state_vector: [0, 0, 0, 0, 0, 0]
    - covar:  # standard deviations of 15 m/s and 2 m/s^2 on each axis
      - [0, 0, 0, 0, 0, 0]
      - [0, 225, 0, 0, 0, 0]
      - [0, 0, 4, 0, 0, 0]
      - [0, 0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 225, 0]
      - [0, 0, 0, 0, 0, 4]

# A track ends after 3 scans with no detection.
- deleter: !stonesoup.deleter.time.UpdateTimeStepsDeleter
  - time_steps_since_update: 3

- updater: &updater !stonesoup_ext.FiveEventUpdater
  - measurement_model: *sensor
  - prob_detect: 0.9
  - clutter_spatial_density: null  # estimated from each gate

- data_associator: !stonesoup_ext.FiveEventAssociator
  - hypothesiser: !stonesoup_ext.LeastSquaresHypothesiser
    - predictor: *predictor
    - updater: *updater
    - window: 5  # states in the fit
    - degree: 2
    - prob_gate: 0.998  # about the filter's prediction
    - prob_fit_gate: 0.998  # about the fit
