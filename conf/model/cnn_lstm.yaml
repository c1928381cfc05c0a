# @package _global_
# X-MyoNET's convolutions followed by six LSTM layers.
defaults:
  - override /transform: stft

model:
  _target_: emgbio.models.CNNLSTM
  hidden: 92
  layers: 6

trainer:
  batch_size: 32
  lr: 0.001
