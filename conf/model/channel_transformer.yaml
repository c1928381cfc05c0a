# @package _global_
# A Transformer with one token per sensor.
defaults:
  - override /transform: dtcwt

model:
  _target_: emgbio.models.ChannelTransformer
  tokens: channel
  width: 32
  heads: 4
  layers: 1
  dropout: 0.0

trainer:
  epochs: auto
  steps: 3000
  lr: 0.005
  weight_decay: 0.1
  keep: last
  label_smoothing: 0.1
  input_noise: 0.3
  borrowed_variation: 1.5
  threads: 1
