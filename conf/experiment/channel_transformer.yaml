# @package _global_
# The channel-wise Transformer paper: 17 DB2 gestures, five folds.
defaults:
  - override /dataset: ninapro_db2
  - override /task: gesture
  - override /protocol: kfold
  - override /transform: dtcwt
  - override /model: channel_transformer

reported: {metric: accuracy, value: 0.856, dataset: ninapro_db2, what: channel tokens}

preprocess:
  bandpass_hz: [5, auto]
  order: 3
  remove_dc: false
window:
  length_ms: 200
  step_ms: 100
  drop_short: true

only_with:
  transform=dtcwt:
    transform: {merge: true}
  dataset=ninapro_db2:
    dataset: {exercises: [1]}
    task: {keep_rest: false}
