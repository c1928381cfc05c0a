# @package _global_
# Its ablation with a token per wavelet level and feature.
defaults:
  - channel_transformer
  - override /transform: dtcwt
  - override /model: paper/frequency_transformer

reported: null
