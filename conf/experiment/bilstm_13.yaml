# @package _global_
# The Bi-LSTM paper's baseline with all thirteen features.
defaults:
  - bilstm

reported: {metric: accuracy, value: 0.4555, dataset: myo50, what: 13 features}

only_with:
  transform=features:
    transform: {names: [bilstm]}
