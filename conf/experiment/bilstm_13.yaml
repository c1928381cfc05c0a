# @package _global_
# The Bi-LSTM paper's baseline with all thirteen features.
defaults:
  - bilstm
  - override /transform: paper/bilstm_13

reported: {metric: accuracy, value: 0.4555, dataset: myo50, what: 13 features}
