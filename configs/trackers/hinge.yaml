# Hinge-angle association of passive sensors' angle tracks; for Python, not for the track command.
# It is a track-to-track associator, not a tracker. Load it with `stonesoup.serialise.YAML().load`
# and call `associate_tracks(set_1, set_2, ...)`, or `fuse_tracks(...)` for 3-D tracks and offsets.
!stonesoup_ext.MultiSensorHingeAssociator

# How pairs are tested. For two sensors, this part also works alone.
- associator: !stonesoup_ext.HingeAngleAssociator
  - method: likelihood  # gnn is the paper's method; nn and single are its baselines
  - confidence: 0.9999  # the share of true pairs that pass the chi-squared test
  - window: null  # a number compares only so many of the latest common instants
  # Position, rotation and noise come from each detection's CartesianToElevationBearing model.
  # Tracks without such models need `platforms` and `noise_covar` here.

# Offsets to search for, together with the groups. Zero trusts the sensors.
- max_bias: 0  # radians of pointing; 0.017 is one degree
- max_clock_offset: 0  # seconds
