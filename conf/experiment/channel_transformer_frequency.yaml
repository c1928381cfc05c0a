# @package _global_
# Its ablation with a token per wavelet level and feature.
defaults:
  - channel_transformer

reported: null

only_with:
  transform=dtcwt:
    transform: {merge: false}
  model=channel_transformer:
    model: {tokens: frequency}
