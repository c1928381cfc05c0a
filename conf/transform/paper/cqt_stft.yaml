# @package transform
defaults:
  - /transform/stft@_here_

frame_ms: 128
overlap: 0.0
