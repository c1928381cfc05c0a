# @package _global_
# Its ablation with a token per segment of time.
defaults:
  - channel_transformer
  - override /transform: paper/channel_transformer_time
  - override /model: paper/time_transformer

reported: null
