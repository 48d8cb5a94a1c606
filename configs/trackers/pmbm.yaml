# The Poisson multi-Bernoulli mixture filter, which weighs births and deaths too.
# Run it with `stonesoup-ext track FILE --config pmbm.yaml --out tracks.csv`,
# or load it with `stonesoup.serialise.YAML().load` and call `update_tracker`.
!stonesoup_ext.PMBMTracker
- predictor: !stonesoup.predictor.kalman.KalmanPredictor
  - transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
    - model_list:  # the state is [x, vx, y, vy]
      - &axis !stonesoup_ext.DiscreteWhiteAcceleration
        - acceleration: 1  # standard deviation, m/s^2
      - *axis
- updater: !stonesoup.updater.kalman.ExtendedKalmanUpdater
  - measurement_model: !stonesoup.models.measurement.linear.LinearGaussian
    - ndim_state: 4
    - mapping: [0, 2]
    - noise_covar: [[100, 0], [0, 100]]  # 10 m on each axis

# A target may appear at any detection. For a Gaussian mixture of births, see pmbm-coalescence.
- prior_state: !stonesoup.types.state.GaussianState
  - state_vector: [0, 0, 0, 0]
  - covar:  # its speed has a standard deviation of 15 m/s on each axis
    - [0, 0, 0, 0]
    - [0, 225, 0, 0]
    - [0, 0, 0, 0]
    - [0, 0, 0, 225]
- prob_detect: 0.9
- prob_survive: 0.99
- clutter_spatial_density: null  # learned, place by place
- hits: 3  # the fewest detections of a reported track
- history: null  # a number keeps only so many states of each track
