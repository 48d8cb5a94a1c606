# Two satellites pair their angle tracks of 36 objects: the scene of the hinge-angle paper.
version: 1
title: Dense cluster
description: >-
  Two satellites watch a grid of 36 objects for five minutes, and their angle tracks must be paired.
  Each method answers five times, evenly through the watch, from the tracks so far; the share of
  correct pairs is the mean of those answers. CPU time is that of one answer.
runs: 100
seed: 1

# Two grids, one after the other. Spacing is in metres, and noise in radians.
sweep:
  - spacing: [500, 1000, 1500, 2000]
    angle_noise: 1.0e-4
  - spacing: 2000
    angle_noise: [5.0e-5, 2.0e-4]

scenario: !stonesoup_ext.DenseClusterSimulator []

baseline: gnn

# The paper's three methods, and this package's default.
trackers:
  gnn: !stonesoup_ext.HingeAngleAssociator [method: gnn]
  nn: !stonesoup_ext.HingeAngleAssociator [method: nn]
  single: !stonesoup_ext.HingeAngleAssociator [method: single]
  likelihood: !stonesoup_ext.HingeAngleAssociator [method: likelihood]

source: >-
  Sheng, Lin, An and Zhou, "A Passive Multisensor Multitarget Track Association Algorithm Based on
  Global Optimization", 2010, section 4. The level depends on geometry that the paper does not give,
  so only the order of the methods can be compared closely.
published:
  - metric: correct
    case: {spacing: 500, angle_noise: 1.0e-4}
    values: {gnn: 65, nn: 57, single: 40}
  - metric: correct
    case: {spacing: 1500, angle_noise: 1.0e-4}
    values: {gnn: 87, nn: 80, single: 60}
  - metric: correct
    case: {spacing: 2000, angle_noise: 5.0e-5}
    values: {gnn: 96, nn: 95, single: 80}
  - metric: correct
    case: {spacing: 2000, angle_noise: 2.0e-4}
    values: {gnn: 70, nn: 60, single: 45}
