version: 1
title: Two saved trackers
runs: 2
sweep:
  clutter_per_target: [1, 3]
scenario: !stonesoup_ext.TargetFieldSimulator {targets: 3, scans: 8}
metrics:
  - !stonesoup_ext.BatchGOSPA {c: 100, settle: 3}
trackers:
  joint: msmsda-joint.yaml
  lsq: lsq.yaml
