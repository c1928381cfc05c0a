# @package transform
defaults:
  - /transform/features@_here_

names: [emgcipher]
