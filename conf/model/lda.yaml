# @package _global_
# Linear discriminant analysis, the standard baseline.
defaults:
  - override /transform: features

model:
  _target_: emgbio.models.LDA
  shrinkage: null
  balanced: false
