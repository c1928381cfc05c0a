# @package _global_
defaults:
  - /model/bilstm@_global_

model:
  hidden: 900
  dropout: 0.0
  readout: last
