# @package transform
defaults:
  - /transform/dtcwt@_here_

merge: true
