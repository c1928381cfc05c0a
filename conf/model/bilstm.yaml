# @package _global_
# A bidirectional LSTM over a sequence of features.
defaults:
  - override /transform: features

model:
  _target_: emgbio.models.BiLSTM
  hidden: 128
  readout: mean
  dropout: 0.2

trainer:
  lr: 0.005
  label_smoothing: 0.1
  borrowed_variation: 0.7
