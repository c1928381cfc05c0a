# @package _global_
# The CQT paper: identity from whole trials of three DB2 gestures.
defaults:
  - override /dataset: ninapro_db2
  - override /protocol: kfold
  - override /window: trial
  - override /transform: cqt
  - override /model: cnn

reported: {metric: accuracy, value: 0.975, dataset: ninapro_db2, what: CQT}

preprocess:
  remove_dc: false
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

only_with:
  task=identity:
    task: {calibrate: never}
  model=cnn:
    model: {batch_norm: false, dropout: 0.0}
  transform=cqt:
    transform: {fmin_hz: 10}
  protocol=kfold:
    protocol: {test_share: 0.3}
  dataset=ninapro_db2:
    dataset:
      exercises: [1]
      gestures: [2, 5, 6]  # the nearest to scissors, paper and rock
