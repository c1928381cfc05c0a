# @package _global_
# Recommended for the gestures of people who were not trained on: a ring network on everybody else.
defaults:
  - override /task: gesture
  - override /protocol: cross_subject
  - override /transform: covariance
  - override /model: ringnet

trainer:
  steps: 1200
  balanced: true

only_with:
  transform=covariance:
    transform: {correlation: true, power_bands: 4, coherence_bands: 0, amplitude_parts: 2, waveform: false}
  model=ringnet:
    model: {members: 1, embedding: 128}
