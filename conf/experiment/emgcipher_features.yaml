# @package _global_
# The same, explained by feature.
defaults:
  - emgcipher
  - override /model: paper/svcnn_features

reported: {metric: accuracy, value: 0.857, dataset: ninapro_db5, what: q is features}
