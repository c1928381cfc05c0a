# @package _global_
# A multilayer perceptron.
defaults:
  - override /transform: features

model:
  _target_: emgbio.models.MLP
  hidden: 256
  layers: 2
  dropout: 0.2

trainer:
  epochs: 30
  batch_size: 128
  threads: 1
