# @package _global_
defaults:
  - /model/svcnn@_global_

model:
  bottleneck: features
