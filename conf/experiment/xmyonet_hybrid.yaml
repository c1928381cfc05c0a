# @package _global_
# X-MyoNET's CNN and LSTM baseline, in the reduced set-up.
defaults:
  - xmyonet_reduced
  - override /model: cnn_lstm

reported: {metric: accuracy, value: 0.7475, dataset: ninapro_db2, what: CNN and LSTM}
