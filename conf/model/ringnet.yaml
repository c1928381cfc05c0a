# @package _global_
# Ours for identity across sessions: convolutions round the electrode ring.
defaults:
  - override /transform: covariance

model:
  _target_: emgbio.models.RingNet
  members: 4
  width: 64
  embedding: 256
  margin: 0.1
  dropout: 0.2

trainer:
  epochs: auto
  steps: 2400
  batch_size: 128
  lr: 0.003
  weight_decay: 0.5
  keep: last
  ring_turns: 0.2
