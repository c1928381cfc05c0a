# @package _global_
defaults:
  - /model/mlp@_global_

model:
  hidden: 30
  layers: 1
  dropout: 0.0
