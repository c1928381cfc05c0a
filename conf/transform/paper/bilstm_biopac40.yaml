# @package transform
defaults:
  - /transform/paper/bilstm@_here_

names: [WL, EWL]
segment_ms: 42.5
