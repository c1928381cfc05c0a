# @package _global_
# The CQT paper's STFT baseline.
defaults:
  - cqt
  - override /transform: stft

reported: {metric: accuracy, value: 0.954, dataset: ninapro_db2, what: STFT}

only_with:
  transform=stft:
    transform: {frame_ms: 128, overlap: 0.0}
