# @package _global_
# Its ablation with a token per segment of time.
defaults:
  - channel_transformer

reported: null

only_with:
  transform=dtcwt:
    transform: {merge: false, segment_ms: auto}
  model=channel_transformer:
    model: {tokens: time}
