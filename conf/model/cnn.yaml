# @package _global_
# Three convolutions and two linear layers, after the CQT paper.
defaults:
  - override /transform: cqt

model:
  _target_: emgbio.models.CNN
  widths: [32, 64, 64]
  hidden: 128
  time_steps: 1
  dropout: 0.2
  batch_norm: true
