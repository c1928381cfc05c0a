# @package transform
defaults:
  - /transform/paper/bilstm@_here_

names: [bilstm]
