# @package _global_
# The single-view CNN with locally connected layers that EMGCipher explains.
defaults:
  - override /transform: features

model:
  _target_: emgbio.models.SVCNN
  bottleneck: both
  filters: 64
  local_kernel: 1

trainer:
  keep: last
  epochs: 15
  batch_size: 128
