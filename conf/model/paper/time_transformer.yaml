# @package _global_
defaults:
  - /model/channel_transformer@_global_

model:
  tokens: time
