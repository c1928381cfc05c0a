# @package _global_
# The EMGCipher paper: 41 DB5 classes, explained by sensor.
defaults:
  - override /dataset: ninapro_db5
  - override /task: gesture
  - override /preprocess: none
  - override /transform: features
  - override /model: svcnn
  - override /explainer: emgcipher

reported: {metric: accuracy, value: 0.875, dataset: ninapro_db5, what: q is sensors}

window:
  length_ms: 250
  step_ms: 50
  drop_short: true
trainer:
  epochs: 200
  batch_size: 512
  lr: 0.002
  weight_decay: 0.0
  schedule: step
  milestones: [15, 40, 60, 80]
  decay: 0.5
  keep: best
  patience: null

only_with:
  transform=features:
    transform: {names: [emgcipher], log: false}
  model=svcnn:
    model: {bottleneck: sensors}
  dataset=ninapro_db5:
    dataset: {exercises: [2, 3]}
