# @package transform
defaults:
  - /transform/dtcwt@_here_

segment_ms: auto
