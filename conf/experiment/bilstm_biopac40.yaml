# @package _global_
# The Bi-LSTM paper's second dataset, with WL and EWL.
defaults:
  - bilstm
  - override /dataset: biopac40

reported: {metric: accuracy, value: 0.6525, dataset: biopac40, what: WL and EWL}

only_with:
  transform=features:
    transform: {names: [WL, EWL], segment_ms: 42.5}
