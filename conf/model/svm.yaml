# @package _global_
# A support vector machine with a Gaussian kernel.
defaults:
  - override /transform: features

model:
  _target_: emgbio.models.SVM
  c: 10.0
  max_windows: 20000
