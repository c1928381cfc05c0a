# @package _global_
# The Bi-LSTM paper: identity from sequences of AAC and RMS on myo50.
defaults:
  - override /dataset: myo50
  - override /preprocess: none
  - override /window: trial
  - override /transform: features
  - override /model: bilstm

reported: {metric: accuracy, value: 0.8525, dataset: myo50, what: AAC and RMS}

task:
  keep_rest: true
trainer:
  epochs: 300
  batch_size: 300
  lr: 0.01
  weight_decay: 0.0
  schedule: step
  milestones: 100
  decay: 0.2
  keep: last
  label_smoothing: 0.0
  borrowed_variation: 0.0

only_with:
  task=identity:
    task: {calibrate: never}
  transform=features:
    transform:
      names: [AAC, RMS]
      log: false
      segment_ms: 425  # 85 samples of the Myo
      segment_overlap: 0.1412  # 12 of them
  model=bilstm:
    model: {hidden: 900, dropout: 0.0, readout: last}
