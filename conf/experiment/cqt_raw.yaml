# @package _global_
# The CQT paper's raw signal baseline.
defaults:
  - cqt
  - override /transform: raw

reported: {metric: accuracy, value: 0.821, dataset: ninapro_db2, what: raw signal}

trainer:
  batch_size: 16  # 128 joined trials would take some 30 GB
