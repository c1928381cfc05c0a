# @package protocol
defaults:
  - /protocol/kfold@_here_

test_share: 0.3
