# @package _global_
defaults:
  - /model/xmyonet@_global_

model:
  dropout: 0.0
