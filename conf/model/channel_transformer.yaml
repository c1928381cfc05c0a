# @package _global_
# A Transformer with one token per sensor.
defaults:
  - override /transform: dtcwt

model:
  _target_: emgbio.models.ChannelTransformer
  tokens: channel
  width: 32
  heads: 4
  layers: 2
  dropout: 0.1

trainer:
  keep: last
  batch_size: 128
  lr: 0.005
