# The PMBM filter with the published models of the coalescence benchmark.
# Load it with `stonesoup.serialise.YAML().load` and call `update_tracker`.
!stonesoup_ext.PMBMTracker
- predictor: !stonesoup.predictor.kalman.KalmanPredictor
  - transition_model: !stonesoup.models.transition.linear.CombinedLinearGaussianTransitionModel
    - model_list:  # the state is [x, vx, y, vy]
      - &axis !stonesoup.models.transition.linear.ConstantVelocity [noise_diff_coeff: 0.01]
      - *axis
- updater: !stonesoup.updater.kalman.KalmanUpdater
  - measurement_model: !stonesoup.models.measurement.linear.LinearGaussian
    - ndim_state: 4
    - mapping: [0, 2]
    - noise_covar: [[1, 0], [0, 1]]
- initial_birth:  # three targets are expected at the first scan
  - !stonesoup.types.state.WeightedGaussianState
    - state_vector: &centre [100, 0, 100, 0]
    - covar: &spread [[22500, 0, 0, 0], [0, 1, 0, 0], [0, 0, 22500, 0], [0, 0, 0, 1]]
    - weight: 3
- birth:
  - !stonesoup.types.state.WeightedGaussianState
    - state_vector: *centre
    - covar: *spread
    - weight: 0.005
- prob_detect: 0.9
- prob_survive: 0.99
- clutter_spatial_density: 1.1111e-4  # ten points in a 300 m square
- max_hypotheses: 200
- min_weight: 1.0e-4
- min_existence: 1.0e-5
- report_existence: 0.4
