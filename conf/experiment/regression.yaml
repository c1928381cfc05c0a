# @package _global_
# Recommended for continuous outputs: amplitudes, two bands and the next sensor's coherence, into an MLP.
defaults:
  - override /task: regression
  - override /transform: covariance
  - override /model: mlp

trainer:
  epochs: 40
  lr: 0.003
  weight_decay: 0.3
  keep: last
  borrowed_variation: 0.7

only_with:
  transform=covariance:
    transform: {log_covariance: false, amplitude_parts: 3, power_bands: 2, coherence_bands: 1, neighbours: 1}
  model=mlp:
    model: {layers: 3, dropout: 0.1}
