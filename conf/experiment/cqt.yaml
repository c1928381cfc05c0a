# @package _global_
# The CQT paper: identity from whole trials of three DB2 gestures.
defaults:
  - override /paper: cqt
  - override /dataset: ninapro_db2
  - override /protocol: paper/cqt
  - override /window: trial
  - override /transform: cqt
  - override /model: cnn

reported: {metric: accuracy, value: 0.975, dataset: ninapro_db2, what: CQT}

task:
  calibrate: never
preprocess:
  notch_hz: 60
  bandpass_hz: [10, auto]
transform:
  layout: joined
trainer:
  epochs: 150
  batch_size: 128
  lr: 0.001
  weight_decay: 0.0
  schedule: constant
  keep: last
