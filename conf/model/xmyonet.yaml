# @package _global_
# X-MyoNET: four unpadded convolutions on a spectrogram.
defaults:
  - override /transform: stft

model:
  _target_: emgbio.models.XMyoNet
  dropout: 0.5

trainer:
  epochs: 8
  batch_size: 32
  lr: 0.002
  weight_decay: 0.3
  label_smoothing: 0.1
  borrowed_variation: 0.5
