# @package _global_
# A bidirectional LSTM over a sequence of features.
defaults:
  - override /transform: features

model:
  _target_: emgbio.models.BiLSTM
  hidden: 300
  readout: last
  dropout: 0.2

trainer:
  epochs: 30
  lr: 0.005
