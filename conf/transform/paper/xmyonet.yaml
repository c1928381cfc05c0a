# @package transform
defaults:
  - /transform/stft@_here_

frame_ms: 500
overlap: 0.95
