# @package _global_
# An option of release 0.1. It is not listed, since the experiments now hold the papers' settings.
defaults:
  - /model/bilstm@_global_

model:
  hidden: 900
  dropout: 0.0
  readout: last
