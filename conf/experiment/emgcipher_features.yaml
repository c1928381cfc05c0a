# @package _global_
# The same, explained by feature.
defaults:
  - emgcipher

reported: {metric: accuracy, value: 0.857, dataset: ninapro_db5, what: q is features}

only_with:
  model=svcnn:
    model: {bottleneck: features}
