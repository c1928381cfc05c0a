# @package _global_
# The CQT paper's CWT baseline.
defaults:
  - cqt
  - override /transform: cwt

reported: {metric: accuracy, value: 0.917, dataset: ninapro_db2, what: CWT}
