# @package _global_
# The CQT paper's STFT baseline.
defaults:
  - cqt
  - override /transform: paper/cqt_stft

reported: {metric: accuracy, value: 0.954, dataset: ninapro_db2, what: STFT}
