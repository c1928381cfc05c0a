# @package _global_
# X-MyoNET, Problem 2: identity from unseen gestures.
defaults:
  - xmyonet
  - override /protocol: unseen_gesture

reported: {metric: accuracy, value: 0.8888, dataset: ninapro_db2, what: Problem 2}
