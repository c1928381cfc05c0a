# @package _global_
# The CQT paper's scattering baseline.
defaults:
  - cqt
  - override /transform: scattering

reported: {metric: accuracy, value: 0.968, dataset: ninapro_db2, what: scattering}
