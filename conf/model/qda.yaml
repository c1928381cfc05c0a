# @package _global_
# Ours for gestures: quadratic discriminants on amplitudes, linear on the rest.
defaults:
  - override /transform: covariance

model:
  _target_: emgbio.models.QDA
  quadratic: [MAV]
  linear_weight: 0.5
  ridge: 0.05
