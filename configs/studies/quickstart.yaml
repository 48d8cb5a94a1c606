# This package's trackers beside Stone Soup's own, in under a minute.
version: 1
title: Quickstart
description: >-
  Two targets cross at 3°, seen by two passive sensors. Every pair of bearings is triangulated, so
  each scan also has two ghosts. A run is retained if neither track is lost, and RMSE covers those.
runs: 12
seed: 1
scenario: !stonesoup_ext.PassiveCrossingSimulator []
# Each is a property of the scenario. List more values to add cases.
sweep:
  angle: [3]  # degrees between the paths
  clutter_density: [0]  # per square metre
metrics:
  - &retention !stonesoup_ext.RetentionMetric {prob_gate: 0.99, scans: 20}
  - !stonesoup_ext.RMSEMetric {only_if: *retention}
  - !stonesoup_ext.BatchGOSPA {c: 1000}

# Each tracker is a method of `track`, with these settings. The detections have their own noise.
settings: {noise: 300, acceleration: 3, max_speed: 400, gate: 3.035}
trackers: [nn, gnn, pda, jpda, batch-gnn, pnnf, lsq, msmsda, msmsda-joint, pmbm]
optional: [gnn, pda, pnnf, pmbm]  # run only when --trackers names them
baseline: jpda
