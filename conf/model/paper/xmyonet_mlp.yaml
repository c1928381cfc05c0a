# @package _global_
# An option of release 0.1. It is not listed, since the experiments now hold the papers' settings.
defaults:
  - /model/mlp@_global_

model:
  hidden: 30
  layers: 1
  dropout: 0.0
